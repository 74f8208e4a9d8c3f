//! Gains for each bin or band of a spectrum.

pub mod bands;
pub mod classical;
pub mod features;
pub mod frame;
pub mod network;
pub mod opinion;
