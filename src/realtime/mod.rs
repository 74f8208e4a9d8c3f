//! The engine on a worker thread, behind a callback that never locks, allocates or frees.
//!
//! The callback pushes samples into one ring, each stamped with its time and controls, and pops finished ones from
//! another as they fall due. Whoever holds the one flag of the [`shared_engine::SharedEngine`] runs the engine: usually
//! the worker, but the callback itself when the samples that it needs are not ready. Either way the engine sees the same
//! stream, and so gives the same output. No other thread takes the flag; profiles go in and out through [`profiles`].
//!
//! The live mode has no time for a hand-over. It has no worker, so the callback always finds the flag free.

pub mod callback;
mod fallback;
mod host_clock;
pub mod profiles;
pub mod shared_engine;
mod switching;
pub mod telemetry;
#[cfg(test)]
mod tests;
pub mod worker;

/// The most channels that the hand-over carries.
pub const MAX_CHANNELS: usize = 8;

/// One sample of each channel. Channels that the engine lacks are zero.
type Samples = [f32; MAX_CHANNELS];
