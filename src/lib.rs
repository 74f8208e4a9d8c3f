//! A voice denoiser built on cascaded Kalman smoothers.
//!
//! A [`Denoiser`] cleans interleaved samples in place, in blocks of any size, a fixed [latency](Denoiser::latency)
//! behind its input. It gives the same samples as the plugin and the command.
//!
//! ```
//! use kalmer::{Controls, Denoiser};
//!
//! let mut denoiser = Denoiser::new(48_000, 1, 3)?;
//! let mut controls = Controls::default();
//! controls.reduction = 18.0;
//! denoiser.set_controls(controls);
//!
//! let mut track = vec![0.0_f32; 48_000];
//! track.resize(track.len() + denoiser.latency(), 0.0);
//! for block in track.chunks_mut(512) {
//!     denoiser.process(block);
//! }
//! let cleaned = &track[denoiser.latency()..];
//! # assert_eq!(cleaned.len(), 48_000);
//! # Ok::<(), kalmer::SetupError>(())
//! ```
//!
//! With `default-features = false`, none of the command's or the plugin's dependencies is built.

#![cfg_attr(not(feature = "internals"), warn(missing_docs))]

mod dsp;
mod engine;
mod estimate;
mod filters;
mod network;
mod noise;
mod spectral;

#[cfg(any(feature = "cli", feature = "plugin", feature = "internals"))]
mod atomic_file;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "plugin")]
mod plugin;
#[cfg(feature = "plugin")]
mod realtime;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as run_command;
#[cfg(not(feature = "internals"))]
use dsp::simd::once;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub use dsp::simd::once;
pub use engine::config::Config;
pub use engine::controls::{ChannelLink, Controls, Method, Mode, NoiseModel, NoiseSource};
pub use engine::error::SetupError;
pub use engine::stream::Denoiser;
pub use noise::profile::{Profile, ProfileError};

/// The engine's parts, for the trainer and the benchmarks. They may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::atomic_file::replace as replace_file;
    pub use crate::dsp::*;
    pub use crate::engine::*;
    pub use crate::filters::*;
    pub use crate::network::*;
    pub use crate::noise::*;
    pub use crate::spectral::*;
}
