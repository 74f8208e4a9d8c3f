//! Short-time spectra of half-overlapping frames, and the way back.
//!
//! A sound has the same spectrum at every rate, and white noise of unit variance at the core rate has unit power in
//! each bin.

use super::fourier::{Fourier, sine_window};
use super::{CORE_HOP, Complex32};

fn scaled_window(hop: usize, scale: f32) -> Box<[f32]> {
    sine_window(2 * hop).iter().map(|weight| weight * scale).collect()
}

pub struct Analysis {
    fourier: Fourier,
    window: Box<[f32]>,
}

impl Analysis {
    pub fn new(hop: usize) -> Self {
        Self {
            fourier: Fourier::new(2 * hop),
            window: scaled_window(hop, (CORE_HOP as f32).sqrt() / hop as f32),
        }
    }

    /// The `hop + 1` bins of a frame of two hops.
    pub fn spectrum(&mut self, frame: &[f32]) -> &[Complex32] {
        self.fourier.forward_windowed(frame, &self.window);
        &self.fourier.bins
    }
}

pub struct Synthesis {
    fourier: Fourier,
    window: Box<[f32]>,
    /// The finished hop, then the half frame that waits for the next one.
    overlap: Box<[f32]>,
}

impl Synthesis {
    pub fn new(hop: usize) -> Self {
        let window = scaled_window(hop, 0.5 / (CORE_HOP as f32).sqrt());
        Self {
            fourier: Fourier::new(2 * hop),
            window,
            overlap: vec![0.0; 2 * hop].into(),
        }
    }

    pub fn reset(&mut self) {
        self.overlap.fill(0.0);
    }

    /// Adds a frame, and returns the hop that this completes: the frame's first half.
    pub fn add(&mut self, spectrum: impl IntoIterator<Item = Complex32>) -> &[f32] {
        for (bin, value) in self.fourier.bins.iter_mut().zip(spectrum) {
            *bin = value;
        }
        self.fourier.inverse();
        let hop = self.overlap.len() / 2;
        self.overlap.copy_within(hop.., 0);
        self.overlap[hop..].fill(0.0);
        for ((sum, sample), weight) in self.overlap.iter_mut().zip(&self.fourier.samples).zip(&self.window) {
            *sum += sample * weight;
        }
        &self.overlap[..hop]
    }
}
