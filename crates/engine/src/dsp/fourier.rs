//! A real Fourier transform that owns its working memory.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::Complex32;

/// Transforms between `samples` and `bins`, spoiling the source. A round trip multiplies by the length.
pub struct Fourier {
    pub samples: Box<[f32]>,
    pub bins: Box<[Complex32]>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    scratch: Box<[Complex32]>,
}

impl Fourier {
    /// `length` must be even.
    pub fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(length);
        let inverse = planner.plan_fft_inverse(length);
        Self {
            samples: forward.make_input_vec().into(),
            bins: forward.make_output_vec().into(),
            scratch: vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())].into(),
            forward,
            inverse,
        }
    }

    pub fn forward(&mut self) {
        let result = self
            .forward
            .process_with_scratch(&mut self.samples, &mut self.bins, &mut self.scratch);
        debug_assert!(result.is_ok());
    }

    /// Transforms `signal` under `window`, padded with zeros.
    pub fn forward_windowed(&mut self, signal: &[f32], window: &[f32]) {
        for ((sample, value), weight) in self.samples.iter_mut().zip(signal).zip(window) {
            *sample = value * weight;
        }
        self.samples[window.len()..].fill(0.0);
        self.forward();
    }

    pub fn inverse(&mut self) {
        self.bins[0].im = 0.0;
        self.bins[self.bins.len() - 1].im = 0.0;
        let result = self
            .inverse
            .process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch);
        debug_assert!(result.is_ok());
    }

    /// The circular autocorrelation that belongs to a power spectrum, times the length.
    pub fn autocorrelation(&mut self, powers: impl IntoIterator<Item = f32>) -> &[f32] {
        for (bin, power) in self.bins.iter_mut().zip(powers) {
            *bin = power.into();
        }
        self.inverse();
        &self.samples
    }
}

/// The window whose square overlaps by half to a constant.
pub fn sine_window(length: usize) -> Box<[f32]> {
    (0..length)
        .map(|index| (PI * index as f32 / length as f32).sin())
        .collect()
}

pub fn hamming_window(length: usize) -> Box<[f32]> {
    (0..length)
        .map(|index| 0.54 - 0.46 * (2.0 * PI * index as f32 / (length - 1) as f32).cos())
        .collect()
}
