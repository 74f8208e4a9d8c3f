//! Short-time spectra, and the way back.
//!
//! The analysis window rises slowly and falls over the last hop. The synthesis window covers only the last two hops
//! (after Mauler and Martin), so a short hop gives a short delay while the long window keeps harmonics apart. With a
//! hop of half the window, both are the usual sine window.
//!
//! A sound has the same spectrum at every rate, and white noise of unit variance at the core rate has unit power in
//! each bin.

use std::f32::consts::FRAC_PI_2;

use super::fourier::Fourier;
use super::{CORE_HOP, CORE_RATE, Complex32};

/// How a signal is cut into frames. Both lengths are in samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    /// The length of a frame; even.
    pub window: usize,
    /// From one frame to the next; at most half the window.
    pub hop: usize,
}

impl Framing {
    /// Half-overlapping frames of 32 ms at the core rate.
    pub const CORE: Self = Self {
        window: 2 * CORE_HOP,
        hop: CORE_HOP,
    };

    pub fn bins(self) -> usize {
        self.window / 2 + 1
    }

    /// The time from one frame to the next. It is nominal: at some rates the core runs a little faster.
    pub fn hop_seconds(self) -> f32 {
        (2 * CORE_HOP) as f32 / CORE_RATE as f32 * (self.hop as f32 / self.window as f32)
    }

    /// The weight of each sample of a frame before its transform.
    pub fn analysis_window(self) -> Box<[f32]> {
        let scale = (CORE_HOP as f32).sqrt() / (self.window / 2) as f32;
        (0..self.window).map(|index| scale * self.taper(index)).collect()
    }

    /// The weight of each sample of a frame's last two hops after the inverse transform.
    pub fn synthesis_window(self) -> Box<[f32]> {
        let scale = 0.5 / (CORE_HOP as f32).sqrt();
        let start = self.window - 2 * self.hop;
        // The two windows multiply to a Hann window, which overlaps by half to a constant.
        let weight = |index: usize| {
            let hann = (FRAC_PI_2 * index as f32 / self.hop as f32).sin().powi(2);
            scale * hann / self.taper(start + index).max(f32::MIN_POSITIVE)
        };
        (0..2 * self.hop).map(weight).collect()
    }

    fn taper(self, index: usize) -> f32 {
        let rising = index as f32 / (self.window - self.hop) as f32;
        let falling = (self.window - index) as f32 / self.hop as f32;
        (FRAC_PI_2 * rising.min(falling)).sin()
    }
}

/// Turns frames into spectra.
pub struct Analysis {
    fourier: Fourier,
    window: Box<[f32]>,
}

impl Analysis {
    pub fn new(framing: Framing) -> Self {
        Self {
            fourier: Fourier::new(framing.window),
            window: framing.analysis_window(),
        }
    }

    pub fn spectrum(&mut self, frame: &[f32]) -> &[Complex32] {
        self.fourier.forward_windowed(frame, &self.window);
        &self.fourier.bins
    }
}

/// Turns spectra back into a signal, by overlap-add.
pub struct Synthesis {
    fourier: Fourier,
    window: Box<[f32]>,
    /// The finished hop, then the one that waits for the next frame.
    overlap: Box<[f32]>,
}

impl Synthesis {
    pub fn new(framing: Framing) -> Self {
        Self {
            fourier: Fourier::new(framing.window),
            window: framing.synthesis_window(),
            overlap: vec![0.0; 2 * framing.hop].into(),
        }
    }

    pub fn reset(&mut self) {
        self.overlap.fill(0.0);
    }

    /// As [`Self::add`] for a spectrum of zeros, without the transform.
    pub fn add_silence(&mut self) -> &[f32] {
        let hop = self.overlap.len() / 2;
        self.overlap.copy_within(hop.., 0);
        self.overlap[hop..].fill(0.0);
        &self.overlap[..hop]
    }

    /// Adds a frame, and returns the hop that this completes: the frame's last but one.
    pub fn add(&mut self, spectrum: impl IntoIterator<Item = Complex32>) -> &[f32] {
        for (bin, value) in self.fourier.bins.iter_mut().zip(spectrum) {
            *bin = value;
        }
        self.fourier.inverse();
        let hop = self.add_silence().len();
        let last_hops = &self.fourier.samples[self.fourier.samples.len() - 2 * hop..];
        for ((sum, sample), weight) in self.overlap.iter_mut().zip(last_hops).zip(&self.window) {
            *sum += sample * weight;
        }
        &self.overlap[..hop]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unchanged_spectra_give_back_the_signal_at_either_hop() {
        let mut random = fastrand::Rng::with_seed(1);
        let signal: Vec<f32> = (0..2000).map(|_| random.f32() - 0.5).collect();
        for hop in [128, 80] {
            let framing = Framing { window: 256, hop };
            let mut analysis = Analysis::new(framing);
            let mut synthesis = Synthesis::new(framing);
            for (index, frame) in signal.windows(framing.window).step_by(hop).enumerate() {
                let output = synthesis.add(analysis.spectrum(frame).iter().copied());
                let input = &frame[framing.window - 2 * hop..];
                let error = output.iter().zip(input).map(|(output, input)| (output - input).abs());
                assert!(
                    index == 0 || error.fold(0.0, f32::max) < 1e-5,
                    "frame {index} at hop {hop}"
                );
            }
        }
    }
}
