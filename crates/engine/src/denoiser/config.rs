//! What is fixed for the life of an engine.

use crate::controls::{Mode, Quality};
use crate::error::SetupError;
use crate::network::design::Architecture;
use crate::noise::profile::MAX_CHANNELS;
use crate::timing::Timing;

/// The wide network looks as far ahead as this many iterations.
pub const BEST_ITERATIONS: u8 = 3;

/// The settings that a [`Denoiser`](super::Denoiser) is built with. Together they set its latency.
///
/// ```
/// # use kalmer_engine::denoiser::{Denoiser, config::Config};
/// let denoiser = Denoiser::with_config(Config::new(48_000, 2).with_max_iterations(1))?;
/// assert_eq!(denoiser.latency(), 4254);
/// # Ok::<(), kalmer_engine::error::SetupError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    pub(crate) sample_rate: u32,
    pub(crate) channels: usize,
    pub(crate) mode: Mode,
    pub(crate) quality: Quality,
    pub(crate) max_iterations: u8,
}

impl Config {
    /// The full mode at the fast quality, with up to three iterations, for `sample_rate` in Hz and 1 to 64 channels.
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        Self {
            sample_rate,
            channels,
            mode: Mode::Full,
            quality: Quality::Fast,
            max_iterations: 3,
        }
    }

    /// Chooses between looking ahead and a short delay.
    #[must_use]
    pub fn with_mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Chooses between less CPU time and better sound. [`Quality::Best`] has the latency of three iterations, whatever
    /// their maximum. The live mode ignores it.
    #[must_use]
    pub fn with_quality(self, quality: Quality) -> Self {
        Self { quality, ..self }
    }

    /// Sets the most iterations that can be used, from 1 to 6. Each adds 52.6 ms of latency in the full mode.
    #[must_use]
    pub fn with_max_iterations(self, max_iterations: u8) -> Self {
        Self { max_iterations, ..self }
    }

    pub(crate) fn architecture(self) -> Architecture {
        Architecture::of(self.mode, self.quality)
    }

    pub(crate) fn timing(self) -> Result<Timing, SetupError> {
        let mut timing = Timing::new(self.sample_rate, self.mode, self.max_iterations)?;
        if self.architecture() == Architecture::Best {
            timing.max_iterations = BEST_ITERATIONS;
        }
        if !(1..=MAX_CHANNELS).contains(&self.channels) {
            return Err(SetupError::Channels(self.channels));
        }
        Ok(timing)
    }
}

/// Refuses what no engine can be built with.
pub fn check(config: Config) -> Result<(), SetupError> {
    config.timing().map(drop)
}
