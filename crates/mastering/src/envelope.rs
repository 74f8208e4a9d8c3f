//! A recording's power in steps of a tenth of a second, and what follows from that.

use ebur128::{EbuR128, Mode};
use kalmer_engine::dsp::simd::sum_of;

use crate::format::Format;

pub const STEPS_PER_SECOND: usize = 10;
/// BS.1770 measures in blocks of so many steps. The noise floor is the quietest of those.
const BLOCK_STEPS: usize = 4;
/// Its gates: −70 LUFS, and 10 LU under the mean.
const ABSOLUTE_GATE: f32 = 1.172e-7;
const RELATIVE_GATE: f64 = 0.1;
/// The blocks that odd moments may fill: 2 s, but no more than a fifth of all, and no fewer than a hundredth.
const ODD_BLOCKS: usize = 20;
/// They count as no more than 3 dB over the rest.
const MOST_OVER_REST: f32 = 2.0;
/// The share of a recording that is expected to be room tone, at least.
const PAUSE_SHARE: f32 = 0.1;

pub fn step_frames(sample_rate: u32) -> usize {
    (sample_rate as usize / STEPS_PER_SECOND).max(1)
}

pub fn lufs_of(power: f64) -> f64 {
    10.0 * power.log10() - 0.691
}

fn blocks(steps: &[f32]) -> impl Iterator<Item = f32> {
    steps
        .windows(BLOCK_STEPS)
        .map(|block| block.iter().sum::<f32>() / BLOCK_STEPS as f32)
}

fn gated_mean(blocks: &[f32]) -> Option<f64> {
    let mean_over = |gate: f64| {
        let passing = blocks
            .iter()
            .map(|&block| f64::from(block))
            .filter(|&block| block > gate);
        let (sum, count) = passing.fold((0.0, 0.0), |(sum, count), block| (sum + block, count + 1.0));
        (count > 0.0).then(|| sum / count)
    };
    mean_over(RELATIVE_GATE * mean_over(0.0)?)
}

/// The gated mean of some weighted `steps`, however faint they are. No bang or cough sets it.
pub fn usual_power(steps: &[f32]) -> Option<f64> {
    let mut blocks: Vec<f32> = blocks(steps).filter(|&block| block > 0.0).collect();
    let odd = ODD_BLOCKS.clamp(blocks.len() / 100, blocks.len() / 5);
    blocks.sort_by(|left, right| right.total_cmp(left));
    let most = MOST_OVER_REST * blocks.get(odd)?;
    blocks[..odd].iter_mut().for_each(|block| *block = block.min(most));
    gated_mean(&blocks)
}

/// Mean squares.
#[derive(Default)]
pub struct Envelope {
    /// As BS.1770 weights the frequencies and the channels.
    pub weighted: Vec<f32>,
    /// Of all channels alike.
    pub plain: Vec<f32>,
}

impl Envelope {
    /// By BS.1770.
    pub fn loudness_lufs(&self) -> Option<f64> {
        let audible: Vec<f32> = blocks(&self.weighted).filter(|&block| block > ABSOLUTE_GATE).collect();
        gated_mean(&audible).map(lufs_of)
    }

    /// Of the quietest block that holds no digital silence.
    pub fn least_power(&self) -> Option<f32> {
        let stretches = self.plain.split(|&step| step == 0.0);
        stretches.flat_map(blocks).min_by(f32::total_cmp)
    }

    /// A step that holds the usual room tone. The quietest may lie in a fade.
    pub fn room_tone_step(&self) -> Option<usize> {
        let mut steps: Vec<usize> = (0..self.plain.len()).filter(|&step| self.plain[step] > 0.0).collect();
        steps.sort_by(|&left, &right| self.plain[left].total_cmp(&self.plain[right]));
        steps.get((PAUSE_SHARE * steps.len() as f32) as usize).copied()
    }

    /// From the first step to the last that is within `range_db` of the usual loudness.
    pub fn sounding_steps(&self, range_db: f64) -> Option<std::ops::Range<usize>> {
        let least = usual_power(&self.weighted)? * 10.0_f64.powf(-range_db / 10.0);
        let sounds = |step: &f32| f64::from(*step) > least;
        Some(self.weighted.iter().position(sounds)?..self.weighted.iter().rposition(sounds)? + 1)
    }
}

/// Makes the envelope of a stream of interleaved samples, which must be finite.
pub struct EnvelopeMeter {
    pub envelope: Envelope,
    /// `None` at a rate that it cannot take.
    weighting: Option<EbuR128>,
    /// Of all channels: in a step, and in the one that has begun.
    step_samples: usize,
    begun_samples: usize,
    begun_energy: f64,
}

impl EnvelopeMeter {
    pub fn new(format: Format) -> Self {
        let mut weighting = EbuR128::new(format.channels as u32, format.sample_rate, Mode::M).ok();
        if let Some(weighting) = &mut weighting {
            weighting
                .set_channel_map(&format.weights())
                .expect("each channel has a weight");
        }
        Self {
            envelope: Envelope::default(),
            weighting,
            step_samples: step_frames(format.sample_rate) * format.channels,
            begun_samples: 0,
            begun_energy: 0.0,
        }
    }

    pub fn add(&mut self, mut samples: &[f32]) {
        while !samples.is_empty() {
            let part;
            (part, samples) = samples.split_at(samples.len().min(self.step_samples - self.begun_samples));
            if let Some(weighting) = &mut self.weighting {
                weighting.add_frames_f32(part).expect("every channel has its samples");
            }
            self.begun_energy += f64::from(sum_of(part, part, |left, right| left * right));
            self.begun_samples = (self.begun_samples + part.len()) % self.step_samples;
            if self.begun_samples == 0 {
                self.end_step();
            }
        }
    }

    /// The sum of the squares of all samples.
    pub fn energy(&self) -> f64 {
        let steps: f64 = self.envelope.plain.iter().copied().map(f64::from).sum();
        steps * self.step_samples as f64 + self.begun_energy
    }

    fn end_step(&mut self) {
        let energy = std::mem::take(&mut self.begun_energy);
        self.envelope.plain.push((energy / self.step_samples as f64) as f32);
        let lufs = |weighting: &EbuR128| weighting.loudness_window(1000 / STEPS_PER_SECOND as u32).ok();
        let power = |lufs: f64| 10.0_f64.powf((lufs - lufs_of(1.0)) / 10.0) as f32;
        self.envelope
            .weighted
            .push(self.weighting.as_ref().and_then(lufs).map_or(0.0, power));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bang_sets_the_standards_loudness_but_not_the_usual_one() {
        let mut envelope = Envelope {
            weighted: vec![1e-4; 150],
            plain: Vec::new(),
        };
        envelope.weighted[70..75].fill(1.0);
        assert!(envelope.loudness_lufs().unwrap() > -10.0);
        assert!((lufs_of(usual_power(&envelope.weighted).unwrap()) - lufs_of(1e-4)).abs() < 0.5);
    }
}
