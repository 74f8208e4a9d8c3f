//! Plays a signal at another speed, which may change from sample to sample.

use std::f32::consts::PI;
use std::sync::OnceLock;

use fastrand::Rng;
use kalmer_engine::dsp::simd::{Arch, dot, vectorized};

use super::signal::RATE;
use crate::corpus::index::Recording;
use crate::corpus::sampler::Corpus;

const PHASES: usize = 512;
/// Filters, each a quarter of an octave below the one before.
const FILTERS: usize = 16;

/// A polyphase windowed sinc.
struct Filter {
    length: usize,
    /// Phase after phase.
    taps: Vec<f32>,
}

impl Filter {
    /// One that leaves no aliases at up to `step` input samples for each output sample.
    fn for_step(step: f32) -> &'static Self {
        static CACHE: [OnceLock<Filter>; FILTERS] = [const { OnceLock::new() }; FILTERS];
        let index = ((4.0 * step.log2()).round() as usize).min(FILTERS - 1);
        CACHE[index].get_or_init(|| Self::new((index as f32 / 4.0).exp2()))
    }

    fn new(step: f32) -> Self {
        let length = ((48.0 * step) as usize).next_multiple_of(16);
        let cutoff = 0.95 / step;
        let tap = |index: usize| {
            let distance = (index % length) as f32 - (length / 2) as f32 - (index / length) as f32 / PHASES as f32;
            let angle = 2.0 * PI * distance / length as f32;
            let blackman = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
            let sinc = if distance == 0.0 {
                cutoff
            } else {
                (PI * cutoff * distance).sin() / (PI * distance)
            };
            sinc * blackman
        };
        Self {
            length,
            taps: (0..PHASES * length).map(tap).collect(),
        }
    }
}

/// Reads `samples` in strides of `step` times each of `bends`, until either runs out.
pub fn resample(samples: &[f32], step: f32, bends: impl IntoIterator<Item = f32>) -> Vec<f32> {
    let filter = Filter::for_step(step);
    let margin = vec![0.0; filter.length / 2];
    let padded = [&margin, samples, &margin].concat();
    let mut output = Vec::new();
    let mut position = 0.0_f64;
    vectorized!(Arch::new(), |simd| for bend in bends {
        let fine = (position * PHASES as f64) as usize;
        if fine / PHASES >= samples.len() {
            break;
        }
        let taps = &filter.taps[fine % PHASES * filter.length..][..filter.length];
        output.push(dot(simd, &padded[fine / PHASES..][..filter.length], taps));
        position += f64::from(step * bend);
    });
    output
}

/// A random stretch of a recording at `speed`, of at most `length` samples at the mixes' rate.
pub fn excerpt(corpus: &Corpus, recording: &Recording, speed: f32, length: usize, random: &mut Rng) -> Vec<f32> {
    let step = speed * recording.rate as f32 / RATE;
    let needed = recording.length.min((length as f32 * step) as usize + 1);
    let start = random.usize(..=recording.length - needed);
    resample(
        &corpus.read(recording, start..start + needed),
        step,
        std::iter::repeat_n(1.0, length),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_shape_and_its_place_in_time() {
        let tone = |time: f32| (0.3 * time).sin();
        let input: Vec<f32> = (0..2000).map(|time| tone(time as f32)).collect();
        for step in [0.43, 1.5, 4.0] {
            let output = resample(&input, step, std::iter::repeat(1.0));
            for (index, sample) in output.iter().enumerate().take(400).skip(100) {
                assert!(
                    (sample - tone(step * index as f32)).abs() < 2e-3,
                    "at {index} with a step of {step}"
                );
            }
        }
    }
}
