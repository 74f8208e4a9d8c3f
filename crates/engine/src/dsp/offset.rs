//! Takes a steady DC offset out of a stream of spectra. Through the window, it would leak over the voice's bins.

use super::Complex32;
use super::stft::{Analysis, Framing};

/// The share of each frame in the running means.
const RATE: f32 = 0.15;
/// The steadiness at which removal starts, and how much more it takes to be complete.
const LEAST_STEADINESS: f32 = 0.6;
const STEADINESS_RANGE: f32 = 0.25;

/// The spectrum of a constant, scaled to 1 in its first bin.
pub fn leakage(framing: Framing) -> Box<[Complex32]> {
    let mut analysis = Analysis::new(framing);
    let constant = analysis.spectrum(&vec![1.0; framing.window]);
    constant.iter().map(|bin| bin / constant[0].re).collect()
}

/// Watches the first bin, and takes out the spectrum of a constant while that bin is steady.
pub struct OffsetRemover {
    leakage: Box<[Complex32]>,
    /// Of the first bin.
    mean: f32,
    mean_square: f32,
}

impl OffsetRemover {
    pub fn new(framing: Framing) -> Self {
        Self {
            leakage: leakage(framing),
            mean: 0.0,
            mean_square: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.mean = 0.0;
        self.mean_square = 0.0;
    }

    /// Takes in the next frame.
    pub fn update(&mut self, spectrum: &[Complex32]) {
        self.mean += RATE * (spectrum[0].re - self.mean);
        self.mean_square += RATE * (spectrum[0].re * spectrum[0].re - self.mean_square);
    }

    /// Returns how much of [`leakage`] it took out.
    pub fn remove(&self, spectrum: &mut [Complex32]) -> f32 {
        // Near 1 for an offset and near 0 for rumble, which a high-pass would shift in phase.
        let steadiness = self.mean * self.mean / self.mean_square;
        if steadiness.is_nan() || steadiness <= LEAST_STEADINESS {
            return 0.0;
        }
        // The ratio, since the mean alone is still on its way up.
        let offset = self.mean_square / self.mean * ((steadiness - LEAST_STEADINESS) / STEADINESS_RANGE).min(1.0);
        for (bin, leakage) in spectrum.iter_mut().zip(&self.leakage) {
            *bin -= leakage * offset;
        }
        offset
    }
}
