//! Kalmer's signal processing: samples in, cleaned samples out. It knows no file, thread, host or front end.
//!
//! Programs use it through the crate `kalmer`, which holds the guide. Only what that crate exports is stable; the rest
//! is public for Kalmer's own front ends and its trainer.

pub mod analysis;
pub mod controls;
pub mod denoiser;
pub mod dsp;
pub mod error;
pub mod estimate;
pub mod filters;
pub mod methods;
pub mod network;
pub mod noise;
pub mod pipeline;
mod repair;
mod shaping;
pub mod spectral;
pub mod synthetic;
pub mod timing;
