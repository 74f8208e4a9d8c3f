//! The H∞ filter of Shen and Deng (eq. 17-20), as a fixed-lag smoother of the oldest sample in its state.
//!
//! The Riccati equation's inverse is two updates of rank one: Kalman's for the observation, then one that inflates
//! the covariance against the worst disturbance. Without the second (γ = ∞) this is the Kalman filter of eq. 7-10.

use std::array::from_fn;

use crate::dsp::TINY_POWER;
use crate::dsp::lpc::Autoregression;

/// The paper's n.
pub const ORDER: usize = 10;
/// Samples by which the estimate trails the observation.
pub const LAG: usize = ORDER - 1;
/// The theorem asks for a variance below its bound. One that came closer than this would inflate without limit.
const FEASIBLE_SHARE: f64 = 0.95;

/// What one observation showed.
pub struct Outcome {
    /// The speech [`LAG`] samples back.
    pub estimate: f32,
    pub innovation: f64,
    pub innovation_variance: f64,
}

/// The last [`ORDER`] speech samples, and the solution of the Riccati equation.
#[derive(Clone, Default)]
pub struct HInfinity {
    /// Newest first.
    state: [f64; ORDER],
    covariance: [[f64; ORDER]; ORDER],
}

impl HInfinity {
    /// The weights are W = `speech.variance`, V = `noise_weight` and Q = 1 / V, so that `gamma` has no unit.
    /// Where `gamma` is infeasible, the step is a Kalman step.
    pub fn step(&mut self, speech: &Autoregression<ORDER>, noise_weight: f32, gamma: f64, noisy: f32) -> Outcome {
        self.predict(speech);
        let noise_weight = f64::from(noise_weight + TINY_POWER);
        let innovation = f64::from(noisy) - self.state[0];
        let innovation_variance = self.covariance[0][0] + noise_weight;
        let mut gain = self.covariance[0].map(|entry| entry / innovation_variance);
        self.add_outer(self.covariance[0], -1.0 / innovation_variance);

        let oldest = self.covariance[LAG];
        let bound = gamma * gamma * noise_weight;
        if oldest[LAG] < FEASIBLE_SHARE * bound {
            let inflation = 1.0 / (bound - oldest[LAG]);
            let oldest_gain = gain[LAG];
            for (gain, entry) in gain.iter_mut().zip(oldest) {
                *gain += inflation * entry * oldest_gain;
            }
            self.add_outer(oldest, inflation);
        }
        // Eq. 19 corrects a filtered state, so the gain is eq. 20 without its leading A.
        for (state, gain) in self.state.iter_mut().zip(gain) {
            *state += gain * innovation;
        }
        Outcome {
            estimate: self.state[LAG] as f32,
            innovation,
            innovation_variance,
        }
    }

    fn predict(&mut self, speech: &Autoregression<ORDER>) {
        let advance = |values: &[f64; ORDER]| -> [f64; ORDER] {
            let prediction = speech
                .coefficients
                .iter()
                .zip(values)
                .map(|(&weight, value)| f64::from(weight) * value)
                .sum();
            from_fn(|index| if index == 0 { prediction } else { values[index - 1] })
        };
        self.state = advance(&self.state);
        let rows = self.covariance.each_ref().map(advance);
        self.covariance[0] = advance(&rows.map(|row| row[0]));
        self.covariance[1..].copy_from_slice(&rows[..LAG]);
        self.covariance[0][0] += f64::from(speech.variance);
    }

    fn add_outer(&mut self, vector: [f64; ORDER], scale: f64) {
        for (row, own) in self.covariance.iter_mut().zip(vector) {
            for (entry, other) in row.iter_mut().zip(vector) {
                *entry += scale * (own * other);
            }
        }
    }
}
