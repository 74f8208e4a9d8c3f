//! What is known of one frame of the noisy input.

use crate::dsp::Complex32;
use crate::noise::estimator::NoiseEstimate;

/// What was taken out of a frame for good, where Reduction only lowers the noise.
pub struct Flaws {
    /// A DC offset, as a factor on its [`leakage`](crate::dsp::offset::leakage).
    pub offset: f32,
    /// The spectrum of the errors that Repair has found; empty if there are none.
    pub errors: Vec<Complex32>,
    /// In the frame's last hop, whether or not they were repaired.
    pub clipped_samples: usize,
}

impl Flaws {
    pub fn new(bins: usize) -> Self {
        Self {
            offset: 0.0,
            errors: Vec::with_capacity(bins),
            clipped_samples: 0,
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.offset = other.offset;
        self.errors.clone_from(&other.errors);
        self.clipped_samples = other.clipped_samples;
    }
}

/// A spectrum of the input, with the noise that was estimated at its time.
pub struct Frame {
    pub spectrum: Box<[Complex32]>,
    /// The steady tones that have been taken out of `spectrum`.
    pub tones: Box<[Complex32]>,
    pub flaws: Flaws,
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
            flaws: Flaws::new(bins),
            powers: vec![0.0; bins].into(),
            noise: NoiseEstimate::new(bins),
            fresh_start: false,
            has_gap: true,
        }
    }

    pub fn clear(&mut self) {
        self.spectrum.fill(Complex32::ZERO);
        self.tones.fill(Complex32::ZERO);
        self.flaws.copy_from(&Flaws::new(0));
        self.powers.fill(0.0);
        self.noise.clear();
        self.fresh_start = false;
        self.has_gap = true;
    }
}
