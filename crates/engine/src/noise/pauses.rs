//! The noise as the papers take it: the plain average of the frames that hold no speech.
//!
//! The tracker is quicker, but weak speech leaks into its bins, and the papers' filters cannot make up for that.

use crate::dsp::simd::sum_of;
use crate::dsp::{CORE_BINS, TINY_POWER};

/// The most by which a pause exceeds the tracked noise, as a mean over the bins.
const PAUSE_RATIO: f32 = 1.6;
/// Pauses are picked for being quiet, so their plain mean is a little low.
const SELECTION_BIAS: f32 = 1.08;
/// Pauses that are averaged, at normal speed.
const MEMORY_FRAMES: f32 = 40.0;
/// Frames of speech over which the average drifts to the tracker, so that it follows even with no pause.
const DRIFT_FRAMES: f32 = 400.0;
/// A factor between the two estimates that shows that the noise has changed.
const CHANGE_RATIO: f32 = 2.5;

#[inline(always)]
fn mean_ratio(upper: &[f32], lower: &[f32]) -> f32 {
    sum_of(upper, lower, |upper, lower| upper / (lower + TINY_POWER)) / upper.len() as f32
}

/// The mean spectrum of the frames that were taken for pauses.
pub struct PauseAverage {
    noise: Box<[f32]>,
    frames: f32,
}

impl PauseAverage {
    pub fn new(bins: usize) -> Self {
        Self {
            noise: vec![0.0; bins].into(),
            frames: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.noise.fill(0.0);
        self.frames = 0.0;
    }

    pub fn noise(&self) -> &[f32] {
        &self.noise
    }

    /// Passes over a frame. Until one has been heard, the tracker's guess stands in.
    pub fn skip(&mut self, tracked: &[f32]) {
        if self.frames == 0.0 {
            self.noise.copy_from_slice(tracked);
        }
    }

    /// Takes in a frame's powers, and the tracker's estimate after it.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], tracked: &[f32], speed: f32) {
        let core_ratio = |upper: &[f32], lower: &[f32]| mean_ratio(&upper[..CORE_BINS], &lower[..CORE_BINS]);
        // Vowels show in the core band, and fricatives above it.
        let is_pause = core_ratio(powers, tracked).max(mean_ratio(powers, tracked)) < PAUSE_RATIO;
        let (source, weight) = if core_ratio(tracked, &self.noise).max(core_ratio(&self.noise, tracked)) > CHANGE_RATIO
        {
            self.frames = 1.0;
            (tracked, 1.0)
        } else if is_pause {
            self.frames = (self.frames + 1.0).min(MEMORY_FRAMES / speed);
            (powers, 1.0 / self.frames)
        } else {
            (tracked, speed / DRIFT_FRAMES)
        };
        for (noise, source) in self.noise.iter_mut().zip(source) {
            *noise = (1.0 - weight) * *noise + weight * SELECTION_BIAS * source;
        }
    }
}
