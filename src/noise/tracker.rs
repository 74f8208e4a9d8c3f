//! A noise spectrum that follows the input, weighted by the probability that speech is absent (after Gerkmann and
//! Hendriks).

use crate::dsp::simd::sigmoid;
use crate::dsp::{CORE_BINS, TINY_POWER};

/// The signal-to-noise ratio that speech is taken to have where it is present (15 dB).
const SPEECH_RATIO: f32 = 31.6;
/// Frames that are simply averaged at the start, when there is nothing to compare with.
const OPENING_FRAMES: u32 = 6;
/// Frames in which the estimate moves most of the way to the input, at normal speed.
const MEMORY_FRAMES: f32 = 20.0;
/// Frames in each half of the search for the quietest moment, at normal speed.
const MINIMUM_FRAMES: f32 = 32.0;
/// An input this far (30 dB) below a settled estimate is another scene, or the end of a fault.
const COLLAPSE_RATIO: f32 = 1e-3;
/// 60 dB: more than a voice stays above any real noise.
const STALE_RATIO: f32 = 1e6;

pub struct Tracker {
    noise: Box<[f32]>,
    smoothed: Box<[f32]>,
    /// The lowest smoothed power in the current stretch, and in the one before.
    minima: [Box<[f32]>; 2],
    stretch_frames: f32,
    frames: u32,
}

impl Tracker {
    pub fn new(bins: usize) -> Self {
        let zeros = || vec![0.0; bins].into_boxed_slice();
        Self {
            noise: zeros(),
            smoothed: zeros(),
            minima: [zeros(), zeros()],
            stretch_frames: 0.0,
            frames: 0,
        }
    }

    pub fn reset(&mut self) {
        self.noise.fill(0.0);
        self.smoothed.fill(0.0);
        self.minima.iter_mut().for_each(|minimum| minimum.fill(0.0));
        (self.stretch_frames, self.frames) = (0.0, 0);
    }

    pub fn noise(&self) -> &[f32] {
        &self.noise
    }

    /// Whether the last frame was the first of a new start.
    pub fn has_just_started(&self) -> bool {
        self.frames == 1
    }

    /// Takes in a frame's powers. `pace` is 1 at normal speed.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], pace: f32) {
        let total = |powers: &[f32]| powers[..CORE_BINS].iter().sum::<f32>();
        if self.frames as f32 > 2.0 * MINIMUM_FRAMES && total(powers) < COLLAPSE_RATIO * total(&self.noise) {
            self.reset();
        }
        self.frames = self.frames.saturating_add(1);
        if self.frames <= OPENING_FRAMES {
            // The first frame is half silence.
            let (weight, scale) = (1.0 / self.frames as f32, if self.frames == 1 { 2.0 } else { 1.0 });
            for (noise, power) in self.noise.iter_mut().zip(powers) {
                *noise += weight * (scale * power - *noise);
            }
            self.smoothed.copy_from_slice(&self.noise);
            return;
        }
        // An estimate far below the quietest recent moment is plainly stale, so the search for that moment hurries.
        let is_stale = STALE_RATIO * total(&self.noise) < total(&self.minima[0]);
        self.stretch_frames += if is_stale { 2.0 * pace } else { pace };
        if self.stretch_frames >= MINIMUM_FRAMES {
            self.stretch_frames = 0.0;
            self.minima.swap(0, 1);
            self.minima[0].copy_from_slice(&self.smoothed);
        }
        let (rate, prior_odds) = (pace / MEMORY_FRAMES, (1.0 + SPEECH_RATIO).ln());
        let [current, earlier] = &mut self.minima;
        let bins = self
            .noise
            .iter_mut()
            .zip(&mut self.smoothed)
            .zip(current.iter_mut().zip(earlier.iter()));
        for (((noise, smoothed), (current, &earlier)), &power) in bins.zip(powers) {
            let absence = sigmoid(prior_odds - power / (*noise + TINY_POWER) * (SPEECH_RATIO / (1.0 + SPEECH_RATIO)));
            *noise += rate * absence * (power.min(SPEECH_RATIO * *noise) - *noise);
            *smoothed += 0.3 * (power - *smoothed);
            *current = current.min(*smoothed);
            // Noise that jumps up looks like speech for ever; what never falls below a level is noise at that level.
            // And noise cannot stay far above the input, so a drop is followed at once.
            *noise = noise.min(6.0 * *smoothed).max(1.5 * current.min(earlier));
        }
    }
}
