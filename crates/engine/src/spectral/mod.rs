//! Gains for each bin or band of a spectrum, and what they are worked out from.

pub mod activity;
pub mod bands;
pub mod classical;
pub mod decoded;
pub mod events;
pub mod features;
pub mod frame;
mod harmonics;
pub mod mask;
pub mod octaves;
pub mod parts;
pub mod projection;
pub mod shares;
pub mod wide;
