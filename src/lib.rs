//! A voice denoiser: cascaded Kalman smoothers, and a small network that weighs what they find.
//!
//! A [`Denoiser`] gives the same samples as the plugin and the command. A [`Config`] holds what is fixed for its life,
//! and [`Controls`] what may change at any time.
//!
//! # A whole clip
//!
//! ```
//! use kalmer::{Config, Denoiser};
//!
//! let mut clip = vec![0.0_f32; 2 * 48_000]; // a second of interleaved stereo
//! Denoiser::with_config(Config::new(48_000, 2))?.process_clip(&mut clip);
//! # Ok::<(), kalmer::SetupError>(())
//! ```
//!
//! # A stream
//!
//! [`process`](Denoiser::process) and [`process_planar`](Denoiser::process_planar) clean blocks of any size in place,
//! and never allocate. The output is [`latency`](Denoiser::latency) samples late, so that much silence flushes the end.
//!
//! ```
//! use kalmer::{Config, Controls, Denoiser};
//!
//! let mut denoiser = Denoiser::with_config(Config::new(48_000, 2))?;
//! let mut controls = Controls::default();
//! controls.reduction = 18.0;
//! denoiser.set_controls(controls);
//!
//! let mut left = [0.0_f32; 512];
//! let mut right = [0.0_f32; 512];
//! denoiser.process_planar(&mut [&mut left, &mut right]);
//! # Ok::<(), kalmer::SetupError>(())
//! ```
//!
//! # Learn and profiles
//!
//! The denoiser finds the noise by itself. If a stretch of the recording holds nothing but noise, it can learn from
//! that instead. The result is a [`Profile`], which can be stored and used at any sample rate.
//!
//! ```
//! use kalmer::{Config, Controls, Denoiser, Profile};
//!
//! # let mut room_tone: Vec<f32> = (0..48_000).map(|time| 0.01 * (time as f32).powi(2).sin()).collect();
//! let mut denoiser = Denoiser::with_config(Config::new(48_000, 1))?;
//! let mut controls = Controls::default();
//! controls.learn = true;
//! denoiser.set_controls(controls);
//! denoiser.process(&mut room_tone);
//! let stored = denoiser.profile().ok_or("nothing was heard")?.to_bytes();
//!
//! let mut another = Denoiser::with_config(Config::new(44_100, 2))?;
//! another.set_profile(Some(Profile::from_bytes(&stored)?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Live mode
//!
//! The full mode looks about 200 ms ahead. For a call or for monitoring, [`Mode::Live`] needs at most 20 ms, and is
//! cheap enough to run in an audio callback.
//!
//! ```
//! use kalmer::{Config, Denoiser, Mode};
//!
//! let denoiser = Denoiser::with_config(Config::new(48_000, 1).with_mode(Mode::Live))?;
//! assert_eq!(denoiser.latency(), 960);
//! # Ok::<(), kalmer::SetupError>(())
//! ```
//!
//! # Features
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
mod ladspa;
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
pub use engine::controls::{ChannelLink, Controls, Method, Mode, Music, NoiseModel, NoiseSource};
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
