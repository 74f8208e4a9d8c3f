//! The limits of an engine, as errors.

use crate::controls::MAX_ITERATIONS;
use crate::noise::profile::MAX_CHANNELS;

/// In Hz.
pub const MAX_RATE: u32 = 384_000;

/// Why an engine cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// The sample rate, in Hz, is out of range.
    #[error("a sample rate of {0} Hz is outside the supported 8000 to {MAX_RATE} Hz")]
    SampleRate(u32),
    /// The number of channels is out of range.
    #[error("{0} channels are outside the supported 1 to {MAX_CHANNELS}")]
    Channels(usize),
    /// The most iterations is out of range.
    #[error("{0} iterations are outside the supported 1 to {MAX_ITERATIONS}")]
    Iterations(u8),
}

/// Why a block of samples cannot be cleaned.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BlockError {
    /// The number of interleaved samples is not a multiple of the number of channels.
    #[error("{samples} samples cannot be shared evenly among {channels} channels")]
    UnevenChannels {
        /// In the block.
        samples: usize,
        /// Of the denoiser.
        channels: usize,
    },
}

/// Refuses interleaved samples that do not end on the last channel.
pub fn check_block(samples: &[f32], channels: usize) -> Result<(), BlockError> {
    let samples = samples.len();
    if samples.is_multiple_of(channels) {
        Ok(())
    } else {
        Err(BlockError::UnevenChannels { samples, channels })
    }
}
