//! Tells whether a profile still describes the noise, or is stale.

use super::bands::core_ratios;
use crate::dsp::TINY_POWER;
use crate::dsp::mean;
use crate::dsp::simd::log2;

/// The mean distance of a frame's bands from a spectrum, as a binary logarithm (2.4 dB), within which it is that noise.
const MATCH_DISTANCE: f32 = 0.8;
/// The most by which a pause exceeds the tracked noise, as a mean over the bands.
const PAUSE_RATIO: f32 = 1.6;
/// Seconds of unlike pauses that make a profile stale. A tracker that starts in a word takes less for a pause.
const STALE_SECONDS: f32 = 0.4;
/// How much more a frame that matches counts than one that does not.
const MATCH_WEIGHT: f32 = 3.0;

/// Compares the pauses with a profile.
#[derive(Default)]
pub struct ProfileFit {
    /// From zero to [`STALE_SECONDS`].
    mismatch_seconds: f32,
    is_stale: bool,
}

impl ProfileFit {
    pub fn is_stale(&self) -> bool {
        self.is_stale
    }

    /// Takes in a frame that stands for `seconds` of input.
    pub fn update(&mut self, powers: &[f32], profile: &[f32], tracked: &[f32], seconds: f32) {
        let distances = core_ratios(powers, profile).map(|ratio| log2(ratio + TINY_POWER).abs());
        if mean(distances.into_iter()) < MATCH_DISTANCE {
            self.mismatch_seconds = (self.mismatch_seconds - MATCH_WEIGHT * seconds).max(0.0);
            self.is_stale &= self.mismatch_seconds > 0.0;
        } else if mean(core_ratios(powers, tracked).into_iter()) < PAUSE_RATIO {
            self.mismatch_seconds = (self.mismatch_seconds + seconds).min(STALE_SECONDS);
            self.is_stale |= self.mismatch_seconds == STALE_SECONDS;
        }
    }
}
