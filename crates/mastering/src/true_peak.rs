//! The true peak by ITU-R BS.1770. Most of a recording is too quiet to hold it, and is passed over.

use ebur128::{EbuR128, Mode};

/// The wave between samples stays within this factor of the largest sample near it.
pub const MOST_OVERSHOOT: f32 = 2.5;
/// Instants that are judged together.
const PIECE_INSTANTS: usize = 128;
/// Those on each side of a loud piece that are measured with it: more than the standard's filter reaches.
const MARGIN_INSTANTS: usize = 32;

/// Measures a stream of interleaved samples, which must be finite.
pub struct TruePeak {
    standard: EbuR128,
    channels: usize,
    largest_sample: f32,
    /// The margin before the next piece, as far as it has been passed over.
    passed_over: Vec<f32>,
    /// Samples of the margin after the last loud piece that have yet to come.
    owed_samples: usize,
}

impl TruePeak {
    /// `None` at a rate that the standard's filter cannot take.
    pub fn new(sample_rate: u32, channels: usize) -> Option<Self> {
        Some(Self {
            standard: EbuR128::new(channels as u32, sample_rate, Mode::TRUE_PEAK).ok()?,
            channels,
            largest_sample: 0.0,
            passed_over: Vec::new(),
            owed_samples: 0,
        })
    }

    pub fn add(&mut self, samples: &[f32]) {
        let margin = MARGIN_INSTANTS * self.channels;
        for piece in samples.chunks(PIECE_INSTANTS * self.channels) {
            // Sizes compare as their bits do, and integers are compared in vectors.
            let largest = f32::from_bits(piece.iter().fold(0, |bits, sample| bits.max(sample.abs().to_bits())));
            self.largest_sample = self.largest_sample.max(largest);
            let is_loud = MOST_OVERSHOOT * largest > self.largest_sample;
            self.passed_over.extend(piece);
            if is_loud || self.owed_samples > 0 {
                let measured = self.standard.add_frames_f32(&self.passed_over);
                measured.expect("every channel has its samples");
                self.passed_over.clear();
            }
            self.passed_over.drain(..self.passed_over.len().saturating_sub(margin));
            self.owed_samples = if is_loud {
                margin
            } else {
                self.owed_samples.saturating_sub(piece.len())
            };
        }
    }

    /// Of all channels so far, as an amplitude.
    pub fn get(&self) -> f64 {
        let peaks = (0..self.channels as u32).filter_map(|channel| self.standard.true_peak(channel).ok());
        peaks.fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use kalmer_engine::synthetic::{hiss, sum, voice};

    use super::*;

    #[test]
    fn passing_over_quiet_stretches_never_changes_the_result() {
        for seed in 0..12 {
            let samples = sum(
                &voice(48_000, 96_000, 0.1, seed),
                &hiss(96_000, 0.002 * seed as f32, seed),
            );
            let channels = 1 + seed as usize % 2;
            let mut whole = EbuR128::new(channels as u32, 48_000, Mode::TRUE_PEAK).unwrap();
            whole.add_frames_f32(&samples).unwrap();
            let peaks = (0..channels as u32).map(|channel| whole.true_peak(channel).unwrap());
            let mut meter = TruePeak::new(48_000, channels).unwrap();
            samples
                .chunks([2, 14, 4096][seed as usize % 3])
                .for_each(|block| meter.add(block));
            assert_eq!(meter.get(), peaks.fold(0.0, f64::max), "seed {seed}");
        }
    }
}
