//! The noise as an autoregressive process, and the filter that makes it white (Goh et al., section VII).

use crate::dsp::fourier::Fourier;
use crate::dsp::history::History;
use crate::dsp::lpc::Autoregression;
use crate::dsp::{CORE_HOP, TICK, Tick};

/// The longest noise model of any method.
pub const MAX_ORDER: usize = 40;

/// Noise that can be predicted by less than this (1 dB) is taken as white: such a model would fit mostly the errors
/// of the estimate, and cost more than it gains.
const LEAST_PREDICTION_GAIN: f32 = 1.25;

/// Eq. 42.
pub type NoiseProcess = Autoregression<MAX_ORDER>;

/// Fits an autoregressive model to a spectrum of noise.
pub struct NoiseFitter(Fourier);

impl Default for NoiseFitter {
    fn default() -> Self {
        Self(Fourier::new(2 * CORE_HOP))
    }
}

impl NoiseFitter {
    /// The process of `order` that has the core band of this power spectrum. Order zero is white.
    pub fn fit(&mut self, powers: &[f32], order: usize) -> NoiseProcess {
        let lags = self
            .0
            .autocorrelation(powers.iter().map(|power| power / (2 * CORE_HOP) as f32));
        let process = NoiseProcess::from_autocorrelation(&lags[..=order]);
        if lags[0] < LEAST_PREDICTION_GAIN * process.variance {
            NoiseProcess::white(lags[0])
        } else {
            process
        }
    }
}

/// Eq. 43, for the last tick of `signal`.
pub fn whiten(signal: &History, noise: &NoiseProcess) -> Tick {
    std::array::from_fn(|index| noise.residual(signal.window(TICK - 1 - index, MAX_ORDER + 1)))
}

/// Eq. 45: appends to `signal` the sample that would whiten to `whitened`.
pub fn colour(signal: &mut History, noise: &NoiseProcess, whitened: f32) {
    signal.push(whitened + noise.predict(signal.window(0, MAX_ORDER)));
}
