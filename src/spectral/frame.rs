//! What is known of one frame of the noisy input.

use crate::dsp::{Complex32, TINY_POWER};

/// A spectrum of the input, with the noise that was estimated at its time.
pub struct Frame {
    pub spectrum: Box<[Complex32]>,
    pub powers: Box<[f32]>,
    /// The estimated power of the noise in each bin; never zero.
    pub noise: Box<[f32]>,
    /// The same, as the papers estimate it.
    pub pause_noise: Box<[f32]>,
    /// Whether the noise comes from a profile.
    pub learned: bool,
    /// Whether what came before says nothing about this frame.
    pub fresh_start: bool,
    /// Whether some of it is digital silence.
    pub has_gap: bool,
}

impl Frame {
    pub fn new(bins: usize) -> Self {
        let mut frame = Self {
            spectrum: vec![Complex32::ZERO; bins].into(),
            powers: vec![0.0; bins].into(),
            noise: vec![0.0; bins].into(),
            pause_noise: vec![0.0; bins].into(),
            learned: false,
            fresh_start: false,
            has_gap: true,
        };
        frame.clear();
        frame
    }

    pub fn clear(&mut self) {
        self.spectrum.fill(Complex32::ZERO);
        self.powers.fill(0.0);
        self.noise.fill(TINY_POWER);
        self.pause_noise.fill(TINY_POWER);
        self.learned = false;
        self.fresh_start = false;
        self.has_gap = true;
    }
}
