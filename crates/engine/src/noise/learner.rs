//! Learn: the mean spectrum of the frames that hold nothing but noise.
//!
//! Nothing is known of the noise at first, and the stretch may start in a word. So frames well above the mean so far are
//! left out, and a stretch well below it starts the mean again.

use super::bands::{core_ratios, ratios};
use crate::dsp::mean;

/// A frame this far (4 dB) above the mean holds more than noise.
const LOUDER_RATIO: f32 = 2.5;
/// A mean this far (5 dB) above the frames was not noise alone.
const QUIETER_RATIO: f32 = 3.2;
/// How long they must stay so. Anything shorter is a dropout.
const QUIETER_SECONDS: f32 = 0.06;

/// How far one spectrum stands above another. Vowels show in the core band, and fricatives above it.
fn excess(upper: &[f32], lower: &[f32]) -> f32 {
    mean(core_ratios(upper, lower).into_iter()).max(mean(ratios(upper, lower)))
}

/// One pass of Learn, on one channel.
pub struct Learner {
    hop_seconds: f32,
    /// Those in the mean.
    frames: u32,
    quieter_seconds: f32,
}

impl Learner {
    pub fn new(hop_seconds: f32) -> Self {
        Self {
            hop_seconds,
            frames: 0,
            quieter_seconds: 0.0,
        }
    }

    /// Each pass starts afresh, so that playing a passage twice learns the same as once.
    pub fn reset(&mut self) {
        *self = Self::new(self.hop_seconds);
    }

    /// Frames of noise that this pass has found.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// Takes a frame's powers into `learned`, unless it holds more than noise.
    pub fn update(&mut self, powers: &[f32], learned: &mut [f32]) {
        if self.frames > 0 {
            let is_quieter = excess(learned, powers) > QUIETER_RATIO && excess(powers, learned) < LOUDER_RATIO;
            self.quieter_seconds = if is_quieter {
                self.quieter_seconds + self.hop_seconds
            } else {
                0.0
            };
            if self.quieter_seconds > QUIETER_SECONDS {
                self.reset();
            } else if is_quieter || excess(powers, learned) > LOUDER_RATIO {
                return;
            }
        }
        self.frames = self.frames.saturating_add(1);
        let weight = 1.0 / self.frames as f32;
        for (learned, power) in learned.iter_mut().zip(powers) {
            *learned = (1.0 - weight) * *learned + weight * power;
        }
    }
}
