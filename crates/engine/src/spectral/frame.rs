//! What is known of one frame of the noisy input.

use crate::dsp::Complex32;
use crate::noise::estimator::NoiseEstimate;

/// A spectrum of the input, with the noise that was estimated at its time.
pub struct Frame {
    pub spectrum: Box<[Complex32]>,
    /// The steady tones that have been taken out of `spectrum`.
    pub tones: Box<[Complex32]>,
    pub powers: Box<[f32]>,
    pub noise: NoiseEstimate,
    /// Whether what came before says nothing about this frame.
    pub fresh_start: bool,
    /// Whether some of it is digital silence.
    pub has_gap: bool,
}

impl Frame {
    pub fn new(bins: usize) -> Self {
        Self {
            spectrum: vec![Complex32::ZERO; bins].into(),
            tones: vec![Complex32::ZERO; bins].into(),
            powers: vec![0.0; bins].into(),
            noise: NoiseEstimate::new(bins),
            fresh_start: false,
            has_gap: true,
        }
    }

    pub fn clear(&mut self) {
        self.spectrum.fill(Complex32::ZERO);
        self.tones.fill(Complex32::ZERO);
        self.powers.fill(0.0);
        self.noise.clear();
        self.fresh_start = false;
        self.has_gap = true;
    }
}
