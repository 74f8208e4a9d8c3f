//! Where a frame's harmonics would lie, judged from all of them together. It shows those that the noise hides.

use super::frame::Frame;
use crate::dsp::fourier::Fourier;
use crate::dsp::{CORE_BINS, CORE_HOP};

/// The period of 500 Hz, in core samples. Higher voices show at multiples of their period.
const SHORTEST_LAG: usize = 16;

/// Sharpens the autocorrelation of a frame, and turns it back into a spectrum.
pub struct HarmonicComb(Fourier);

impl Default for HarmonicComb {
    fn default() -> Self {
        Self(Fourier::new(2 * CORE_HOP))
    }
}

impl HarmonicComb {
    /// For each core bin: positive on a harmonic, negative between two, and near zero if the frame has no pitch.
    #[inline(always)]
    pub fn find(&mut self, frame: &Frame) -> [f32; CORE_BINS] {
        let fourier = &mut self.0;
        let ratios = frame
            .powers
            .iter()
            .zip(&frame.noise.best)
            .map(|(power, noise)| (power / noise).min(1e8));
        // Amplitudes, not powers, so that one formant does not decide alone.
        let lags = fourier.autocorrelation(ratios.map(|ratio| (ratio - 0.5).max(0.0).sqrt()));
        let scale = (lags[0] + 1e-6).recip();
        for lag in &mut fourier.samples {
            *lag = (scale * *lag).max(0.0).powi(3);
        }
        fourier.samples[..SHORTEST_LAG].fill(0.0);
        fourier.samples[CORE_HOP..].fill(0.0);
        fourier.forward();
        std::array::from_fn(|bin| fourier.bins[bin].re / (0.05 + fourier.bins[0].re))
    }
}
