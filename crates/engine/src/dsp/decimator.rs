//! Conversion from the host's rate to the core's.

use std::f32::consts::PI;

use super::history::History;
use super::simd::{Arch, WIDEST, dot, vectorized};
use super::{CORE_HOP, TICK, TICKS_PER_HOP, Tick};

/// The delay, in core samples: half the low-pass filter's length.
pub const DELAY: usize = TICK;
/// Core bins (up to 3.4 kHz) that come through with neither loss nor aliases.
pub const FLAT_BINS: usize = 110;

/// The filter for one of a tick's core samples.
struct Phase {
    /// Of the newest host sample that it reads.
    age_samples: usize,
    /// In time order.
    taps: Box<[f32]>,
}

/// A polyphase windowed sinc. A tick is a whole number of host samples, so there is one phase for each of its samples.
pub struct Decimator {
    arch: Arch,
    phases: Box<[Phase]>,
}

impl Decimator {
    /// `hop` is the number of host samples in [`CORE_HOP`] core samples.
    pub fn new(hop: usize) -> Self {
        let ratio = hop as f32 / CORE_HOP as f32;
        let host_tick = hop / TICKS_PER_HOP;
        let length = (2 * host_tick).next_multiple_of(2 * WIDEST);
        let phase = |index: usize| {
            let newest = (index as f32 * ratio) as usize;
            let centre = (index as f32 - DELAY as f32) * ratio;
            let tap = |tap: usize| {
                let distance = ((newest + tap + 1) as f32 - length as f32 - centre) / ratio;
                let angle = PI * distance / DELAY as f32;
                let blackman = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
                let sinc = if distance == 0.0 {
                    1.0
                } else {
                    (PI * distance).sin() / (PI * distance)
                };
                if angle.abs() < PI { sinc * blackman / ratio } else { 0.0 }
            };
            Phase {
                age_samples: host_tick - 1 - newest,
                taps: (0..length).map(tap).collect(),
            }
        };
        Self {
            arch: Arch::new(),
            phases: (0..TICK).map(phase).collect(),
        }
    }

    /// The core samples for the tick that `input` has just completed, [`DELAY`] late.
    pub fn tick(&self, input: &History) -> Tick {
        let mut core = [0.0; TICK];
        vectorized!(
            self.arch,
            |simd| for (sample, Phase { age_samples, taps }) in core.iter_mut().zip(&self.phases) {
                *sample = dot(simd, input.window(*age_samples, taps.len()), taps);
            }
        );
        core
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_in_the_flat_band_comes_through_with_the_stated_delay() {
        for hop in [128, 176, 704, 768, 3072] {
            let tone = |core_time: f32| (PI * core_time * (FLAT_BINS - 1) as f32 / CORE_HOP as f32).sin();
            let mut input = History::new(hop);
            for index in 0..hop {
                input.push(tone(index as f32 * CORE_HOP as f32 / hop as f32));
            }
            for (index, sample) in Decimator::new(hop).tick(&input).iter().enumerate() {
                assert!(
                    (sample - tone((CORE_HOP - TICK - DELAY + index) as f32)).abs() < 0.01,
                    "hop {hop}"
                );
            }
        }
    }
}
