//! Takes noise and echo off a voice with a small neural network, helped by Kalman filters.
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
//! # A recording of any length
//!
//! An [`OfflineDenoiser`] takes blocks of any size in flat memory, and its output lines up with its input.
//!
//! ```
//! use kalmer::{Config, Controls, OfflineDenoiser};
//!
//! # let recording = vec![0.0_f32; 48_000];
//! let mut controls = Controls::default();
//! controls.dereverb = 0.5;
//! let mut denoiser = OfflineDenoiser::new(Config::new(48_000, 1), controls)?;
//! let mut cleaned = Vec::new();
//! for block in recording.chunks(4096) {
//!     cleaned.extend_from_slice(denoiser.push(block)?);
//! }
//! cleaned.extend_from_slice(denoiser.finish());
//! assert_eq!(cleaned.len(), recording.len());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # A stream in real time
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
//! # Quality
//!
//! [`Quality::Best`] cleans better than the default, for up to twice the CPU time. It has the default's latency.
//!
//! ```
//! use kalmer::{Config, Denoiser, Quality};
//!
//! let best = Denoiser::with_config(Config::new(48_000, 1).with_quality(Quality::Best))?;
//! assert_eq!(best.latency(), Denoiser::with_config(Config::new(48_000, 1))?.latency());
//! # Ok::<(), kalmer::SetupError>(())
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

#![warn(missing_docs)]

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
#[cfg(feature = "internals")]
#[doc(hidden)]
pub use kalmer_engine as internals;
pub use kalmer_engine::controls::{ChannelLink, Controls, Method, Mode, Music, NoiseModel, NoiseSource, Quality};
pub use kalmer_engine::denoiser::Denoiser;
pub use kalmer_engine::denoiser::config::Config;
pub use kalmer_engine::denoiser::offline::OfflineDenoiser;
pub use kalmer_engine::error::{BlockError, SetupError};
pub use kalmer_engine::noise::profile::{Profile, ProfileError};
