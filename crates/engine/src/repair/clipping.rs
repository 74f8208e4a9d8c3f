//! Finds the level at which a signal was clipped, for each polarity.
//!
//! A clipped peak is the highest there is, and far flatter than its flanks would have it. A change of rate or a lossy
//! codec leaves a ripple on it, so several such peaks must then agree.

use crate::dsp::stft::Framing;

/// How a top is judged. Sizes are shares of its height.
struct Top {
    /// It is all that lies this near the highest sample.
    depth: f32,
    /// The least by which a parabola with its flanks would rise. A smooth peak gives about the depth.
    least_rise: f32,
    /// Tops at one level must add up to 1. Each is seen in two frames.
    evidence: f32,
}

const FLAT: Top = Top {
    depth: 0.002,
    least_rise: 0.03,
    evidence: 1.0,
};
const RIPPLED: Top = Top {
    depth: 0.1,
    least_rise: 0.4,
    evidence: 0.125,
};
const LEAST_TOP_SAMPLES: usize = 3;
/// Samples over which a flank's slope is taken.
const FLANK_SAMPLES: usize = 2;
/// Tops agree if their levels are this near, and a sample this far above them disproves them.
const AGREEMENT: f32 = 0.04;
const MOST_OVERSHOOT: f32 = 0.2;
/// The time in which the highest sample is forgotten, in seconds. An edit may bring a take that was clipped lower.
const PEAK_SECONDS: f32 = 20.0;
/// Under this (−60 dBFS), the steps of 16-bit samples make flat tops.
const LOWEST_LEVEL: f32 = 1e-3;
/// A sample counts as clipped from so many standard deviations of the ripple under the level.
const RIPPLE_MARGIN: f32 = 1.5;
/// The weight of the newest top in the level and the ripple.
const RATE: f32 = 0.2;

/// What is known of one polarity.
#[derive(Clone, Copy, Default)]
struct Ceiling {
    peak: f32,
    level: f32,
    ripple: f32,
    evidence: f32,
}

impl Ceiling {
    fn update(&mut self, frame: &[f32], sign: f32, framing: Framing) {
        // Positive numbers compare as their bits do, and integers are compared in vectors.
        let bits = frame.iter().map(|sample| (sign * sample).to_bits().cast_signed());
        let highest = f32::from_bits(bits.fold(0, i32::max).cast_unsigned());
        self.peak = highest.max(self.peak * (1.0 - framing.hop_seconds() / PEAK_SECONDS));
        if highest > self.level * (1.0 + MOST_OVERSHOOT).min(1.0 + AGREEMENT + 10.0 * self.ripple / self.level) {
            self.evidence = 0.0;
        }
        if highest < LOWEST_LEVEL.max(self.peak / (1.0 + MOST_OVERSHOOT)) {
            return;
        }
        if !self.find_tops(frame, sign, highest, &FLAT)
            && (self.evidence < 1.0 || self.ripple > FLAT.depth * self.level)
        {
            self.find_tops(&frame[frame.len() - 2 * framing.hop..], sign, highest, &RIPPLED);
        }
    }

    /// Returns whether there were any.
    fn find_tops(&mut self, frame: &[f32], sign: f32, highest: f32, top: &Top) -> bool {
        let edge = highest * (1.0 - top.depth);
        let (mut start, mut has_found) = (0, false);
        for run in frame.chunk_by(|left, right| (sign * left >= edge) == (sign * right >= edge)) {
            let end = start + run.len();
            let is_whole = start >= FLANK_SAMPLES && end + FLANK_SAMPLES <= frame.len();
            if is_whole && sign * run[0] >= edge && run.len() >= LEAST_TOP_SAMPLES {
                let entry = run[0] - frame[start - FLANK_SAMPLES];
                let exit = frame[end - 1] - frame[end - 1 + FLANK_SAMPLES];
                let slope = (sign * entry).min(sign * exit) / FLANK_SAMPLES as f32;
                if slope * run.len() as f32 / 4.0 > top.least_rise * highest {
                    self.add_top(run, top.evidence);
                    has_found = true;
                }
            }
            start = end;
        }
        has_found
    }

    fn add_top(&mut self, samples: &[f32], evidence: f32) {
        let count = samples.len() as f32;
        let level = samples.iter().sum::<f32>().abs() / count;
        let ripple = (samples.iter().map(|sample| (sample.abs() - level).powi(2)).sum::<f32>() / count).sqrt();
        if self.evidence > 0.0 && (level - self.level).abs() < AGREEMENT * level {
            self.level += RATE * (level - self.level);
            self.ripple += RATE * (ripple - self.ripple);
            self.evidence += evidence;
        } else if self.evidence < 1.0 || evidence == FLAT.evidence {
            (self.level, self.ripple, self.evidence) = (level, ripple, evidence);
        }
    }

    /// The least size of a clipped sample.
    fn threshold(&self) -> f32 {
        if self.evidence < 1.0 {
            return f32::INFINITY;
        }
        self.level - (RIPPLE_MARGIN * self.ripple).max(FLAT.depth * self.level)
    }
}

/// Watches one channel.
#[derive(Default)]
pub struct ClippingDetector {
    upper: Ceiling,
    lower: Ceiling,
}

impl ClippingDetector {
    pub fn update(&mut self, frame: &[f32], framing: Framing) {
        self.upper.update(frame, 1.0, framing);
        self.lower.update(frame, -1.0, framing);
    }

    /// The places of those `samples` that are clipped.
    pub fn clipped(&self, samples: &[f32]) -> impl Iterator<Item = usize> {
        let (upper, lower) = (self.upper.threshold(), -self.lower.threshold());
        let length = if upper.is_finite() || lower.is_finite() {
            samples.len()
        } else {
            0
        };
        (0..length).filter(move |&index| samples[index] >= upper || samples[index] <= lower)
    }
}
