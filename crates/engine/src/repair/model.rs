//! The papers' autoregressive model of speech, fitted to one frame at the host's rate.

use std::f32::consts::FRAC_PI_2;

use super::PEAK_ORDER;
use crate::dsp::lpc::Autoregression;
use crate::dsp::simd::{Arch, CORRELATED, correlate, vectorized};
use crate::dsp::stft::Framing;

const MOST_LAGS: usize = (PEAK_ORDER + 1).next_multiple_of(CORRELATED);
/// White noise (50 dB down) that the model is told of. It hides the rounding in the lags.
const FLOOR: f32 = 1e-5;
/// At a low rate a frame has few samples, and each coefficient needs so many.
const SAMPLES_PER_COEFFICIENT: usize = 16;

/// A prediction-error filter, and what it leaves of the newest samples.
pub struct SpeechModel {
    arch: Arch,
    /// Its peak lies in the middle of the frame.
    taper: Box<[f32]>,
    padded: Box<[f32]>,
    /// The weight of each sample in the prediction error, from the newest, which has 1.
    pub taps: Vec<f32>,
    pub residual: Vec<f32>,
}

impl SpeechModel {
    pub fn new(Framing { window, hop }: Framing, longest_residual: usize) -> Self {
        let length = window * 4 / 3;
        let weight = |index: usize| {
            let rising = index as f32 / (length - hop) as f32;
            (FRAC_PI_2 * rising.min((length - index) as f32 / hop as f32))
                .sin()
                .powi(2)
        };
        Self {
            arch: Arch::new(),
            taper: (0..length).map(weight).collect(),
            padded: vec![0.0; longest_residual + 2 * MOST_LAGS].into(),
            taps: Vec::with_capacity(PEAK_ORDER + 1),
            residual: Vec::with_capacity(longest_residual + CORRELATED),
        }
    }

    /// To the end of `signal`.
    pub fn fit<const ORDER: usize>(&mut self, signal: &[f32]) {
        let span = self.taper.len();
        for ((place, sample), weight) in self
            .padded
            .iter_mut()
            .zip(&signal[signal.len() - span..])
            .zip(&self.taper)
        {
            *place = sample * weight;
        }
        self.padded[span..][..MOST_LAGS].fill(0.0);
        let lags = &mut [0.0; MOST_LAGS][..(ORDER + 1).next_multiple_of(CORRELATED)];
        vectorized!(self.arch, |simd| correlate(
            simd,
            &self.padded[..span],
            &self.padded,
            lags
        ));
        lags[0] *= 1.0 + FLOOR;
        let order = ORDER.min(span / SAMPLES_PER_COEFFICIENT);
        let model = Autoregression::<ORDER>::from_autocorrelation(&lags[..=order]);
        self.taps.clear();
        self.taps.push(1.0);
        self.taps
            .extend(model.coefficients[..order].iter().map(|weight| -weight));
    }

    /// Finds the residual of the last `length` samples of `signal`.
    pub fn filter(&mut self, signal: &[f32], length: usize) {
        let reach = self.taps.len() - 1 + length;
        self.padded[..reach].copy_from_slice(&signal[signal.len() - reach..]);
        self.residual.resize(length.next_multiple_of(CORRELATED), 0.0);
        self.taps.reverse();
        vectorized!(self.arch, |simd| correlate(
            simd,
            &self.taps,
            &self.padded,
            &mut self.residual
        ));
        self.taps.reverse();
        self.residual.truncate(length);
    }
}
