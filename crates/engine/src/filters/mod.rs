//! The recursions: a model and a noisy sample in, an estimate out.

pub mod augmented;
pub mod block;
pub mod fast;
pub mod hinf;
pub mod predictor;
pub mod smoother;
mod triangle;
pub mod voiced;
