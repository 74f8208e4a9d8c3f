//! The Kalman filter whose state holds both speech and noise (Gibson et al., eq. 24-35; George et al., eq. 10-18).
//!
//! With a white noise model it is their white-noise filter. Both transition matrices only shift and predict, so a step
//! costs a square of the state's size, not a cube.

use std::array::from_fn;

use crate::dsp::TINY_POWER;
use crate::dsp::lpc::Autoregression;

/// Speech samples in the state: the papers' p.
pub const SPEECH_ORDER: usize = 10;

/// The model of the speech.
pub type Speech = Autoregression<SPEECH_ORDER>;

/// How the filter is about to behave (George et al., eq. 43 and 44).
#[derive(Clone, Copy, Debug)]
pub struct Metrics {
    /// J₁: the share of the innovation that is due to the noise.
    #[cfg_attr(
        not(test),
        allow(dead_code, reason = "the paper defines both metrics, and tunes by J₂ alone")
    )]
    pub sensitivity: f64,
    /// J₂: the share of the speech's uncertainty that is new in this step.
    pub robustness: f64,
}

/// A state of `SIZE` samples: the speech, newest first, then the noise, newest first.
#[derive(Clone)]
pub struct Augmented<const SIZE: usize> {
    state: [f64; SIZE],
    covariance: [[f64; SIZE]; SIZE],
}

fn weighted(weights: &[f32], values: &[f64]) -> f64 {
    weights
        .iter()
        .zip(values)
        .map(|(&weight, value)| f64::from(weight) * value)
        .sum()
}

/// Multiplies by the transition matrix, given the two predictions.
fn shift<T: Copy, const SIZE: usize>(values: &mut [T; SIZE], speech: T, noise: T) {
    values.copy_within(..SIZE - 1, 1);
    values[0] = speech;
    values[SPEECH_ORDER] = noise;
}

impl<const SIZE: usize> Augmented<SIZE> {
    pub const SILENT: Self = Self {
        state: [0.0; SIZE],
        covariance: [[0.0; SIZE]; SIZE],
    };

    /// The estimate of the speech `age` samples before the last observation.
    pub fn speech(&self, age: usize) -> f32 {
        self.state[age] as f32
    }

    /// Moves on by one sample (George et al., eq. 14 and 16).
    pub fn predict<const ORDER: usize>(&mut self, speech: &Speech, noise: &Autoregression<ORDER>) -> Metrics {
        let advance = |values: &mut [f64; SIZE]| {
            let next_speech = weighted(&speech.coefficients, values);
            let next_noise = weighted(&noise.coefficients, &values[SPEECH_ORDER..]);
            shift(values, next_speech, next_noise);
        };
        let combine = |weights: &[f32], rows: &[[f64; SIZE]]| {
            let mut sum = [0.0; SIZE];
            for (&weight, row) in weights.iter().zip(rows) {
                for (sum, entry) in sum.iter_mut().zip(row) {
                    *sum += f64::from(weight) * entry;
                }
            }
            advance(&mut sum);
            sum
        };
        advance(&mut self.state);
        let speech_row = combine(&speech.coefficients, &self.covariance);
        let noise_row = combine(&noise.coefficients, &self.covariance[SPEECH_ORDER..]);
        shift(&mut self.covariance, speech_row, noise_row);
        for (index, row) in self.covariance.iter_mut().enumerate() {
            if index != 0 && index != SPEECH_ORDER {
                shift(row, speech_row[index], noise_row[index]);
            }
        }
        self.covariance[SPEECH_ORDER][0] = speech_row[SPEECH_ORDER];
        let excitation = f64::from(speech.variance + TINY_POWER);
        self.covariance[0][0] += excitation;
        self.covariance[SPEECH_ORDER][SPEECH_ORDER] += f64::from(noise.variance + TINY_POWER);

        let speech_part = self.covariance[0][0];
        let noise_part = self.covariance[SPEECH_ORDER][SPEECH_ORDER];
        Metrics {
            sensitivity: noise_part / (speech_part + noise_part),
            robustness: excitation / speech_part,
        }
    }

    /// Observes the sum of speech and noise (George et al., eq. 15, 17 and 18), with the gain scaled by `gain_scale`.
    ///
    /// Their eq. 24 takes the errors of speech and noise as uncorrelated. After one observation they are not, so the
    /// cross terms are kept.
    pub fn observe(&mut self, noisy: f32, gain_scale: f64) {
        let column: [f64; SIZE] = from_fn(|index| self.covariance[0][index] + self.covariance[SPEECH_ORDER][index]);
        let scale = gain_scale / (column[0] + column[SPEECH_ORDER]).max(f64::from(TINY_POWER));
        let innovation = f64::from(noisy) - self.state[0] - self.state[SPEECH_ORDER];
        for ((state, row), own) in self.state.iter_mut().zip(&mut self.covariance).zip(column) {
            *state += scale * own * innovation;
            for (entry, other) in row.iter_mut().zip(column) {
                *entry -= scale * (own * other);
            }
        }
    }
}
