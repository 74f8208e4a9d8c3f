//! The recursions: a model and a noisy sample in, an estimate out.

pub mod augmented;
pub mod fast;
pub mod hinf;
pub mod predictor;
pub mod smoother;
pub mod voiced;
