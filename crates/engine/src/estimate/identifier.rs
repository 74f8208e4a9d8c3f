//! Shen and Deng's estimates: the H∞ identifier of the tap gains (eq. 30-33), and the excitation's weight.

use std::array::from_fn;

use crate::dsp::TINY_POWER;
use crate::dsp::lpc::Autoregression;
use crate::filters::hinf::{HInfinity, ORDER};

/// The paper's ξ, by which γ exceeds its least feasible value. The paper asks for "very close to one", but then each
/// step discards nearly all that is known in the weakest direction, and the taps never settle.
const MARGIN: f64 = 8.0;
/// What is known before a segment, in samples' worth of information: the paper's 1 / μ₀.
const PRIOR_INFORMATION: f64 = 1.0;
const WEIGHT_PASSES: usize = 3;

/// One value for each tap.
type Vector = [f64; ORDER];
/// One value for each pair of taps.
type Matrix = [Vector; ORDER];

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// The Cholesky factor of a positive definite matrix.
struct Cholesky(Matrix);

impl Cholesky {
    fn new(matrix: &Matrix) -> Option<Self> {
        let mut lower = [[0.0; ORDER]; ORDER];
        for row in 0..ORDER {
            for column in 0..row {
                lower[row][column] =
                    (matrix[row][column] - dot(&lower[row][..column], &lower[column])) / lower[column][column];
            }
            let pivot = matrix[row][row] - dot(&lower[row], &lower[row]);
            lower[row][row] = (pivot > 0.0).then(|| pivot.sqrt())?;
        }
        Some(Self(lower))
    }

    fn solve(&self, mut vector: Vector) -> Vector {
        for row in 0..ORDER {
            vector[row] = (vector[row] - dot(&self.0[row][..row], &vector)) / self.0[row][row];
        }
        for row in (0..ORDER).rev() {
            let later: f64 = (row + 1..ORDER).map(|other| self.0[other][row] * vector[other]).sum();
            vector[row] = (vector[row] - later) / self.0[row][row];
        }
        vector
    }
}

/// The model of a segment. `samples` starts with the [`ORDER`] samples before it.
pub fn identify(samples: &[f32]) -> Autoregression<ORDER> {
    identify_with(samples, MARGIN)
}

fn identify_with(samples: &[f32], margin: f64) -> Autoregression<ORDER> {
    let power = samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / samples.len() as f64;
    let scale = (power + f64::from(TINY_POWER)).sqrt().recip();
    // M⁻¹, and the direction in which it knows least.
    let mut information: Matrix = from_fn(|row| from_fn(|column| if row == column { PRIOR_INFORMATION } else { 0.0 }));
    let mut weakest: Vector = from_fn(|index| if index == 0 { 1.0 } else { 0.0 });
    let mut taps = [0.0; ORDER];
    for window in samples.windows(ORDER + 1) {
        let past: Vector = from_fn(|lag| scale * f64::from(window[ORDER - 1 - lag]));
        for (row, own) in information.iter_mut().zip(past) {
            for (entry, other) in row.iter_mut().zip(past) {
                *entry += own * other;
            }
        }
        let Some(factor) = Cholesky::new(&information) else {
            break;
        };
        // Eq. 30 is (M⁻¹ + α αᵀ)⁻¹ α, by the inversion lemma.
        let error = scale * f64::from(window[ORDER]) - dot(&past, &taps);
        for (tap, gain) in taps.iter_mut().zip(factor.solve(past)) {
            *tap += gain * error;
        }
        // Eq. 33, with one step of power iteration a sample for the largest eigenvalue.
        let image = factor.solve(weakest);
        let largest = dot(&image, &image).sqrt();
        weakest = image.map(|entry| entry / largest);
        for (index, row) in information.iter_mut().enumerate() {
            row[index] -= 1.0 / (margin * margin * largest);
        }
    }
    let mut model = Autoregression {
        coefficients: taps.map(|tap| tap as f32),
        variance: 0.0,
    };
    let squares = samples.windows(ORDER + 1).map(|window| model.residual(window).powi(2));
    model.variance = squares.sum::<f32>() / (samples.len() - ORDER) as f32;
    model
}

/// Refines the weight W of `model` by expectation and maximisation, on trial runs of `filter` over `noisy`.
pub fn refine_weight(model: &mut Autoregression<ORDER>, filter: &HInfinity, noise_weight: f32, noisy: &[f32]) {
    for _ in 0..WEIGHT_PASSES {
        let mut trial = filter.clone();
        let weight = f64::from(model.variance);
        let expected_square = |&sample: &f32| {
            let outcome = trial.step(model, noise_weight, f64::INFINITY, sample);
            let share = weight / outcome.innovation_variance;
            (share * outcome.innovation).powi(2) + weight * (1.0 - share).max(0.0)
        };
        model.variance = (noisy.iter().map(expected_square).sum::<f64>() / noisy.len() as f64) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_taps_and_weight_of_a_known_process() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut unit_noise = || (random.f32() - 0.5) * 12.0_f32.sqrt();
        let mut speech = vec![0.0; 2];
        for n in 2..400 {
            speech.push(1.2 * speech[n - 1] - 0.5 * speech[n - 2] + unit_noise());
        }
        let mut model = identify(&speech);
        assert!((model.coefficients[0] - 1.2).abs() < 0.2, "{model:?}");
        assert!((model.coefficients[1] + 0.5).abs() < 0.2, "{model:?}");
        assert!(identify_with(&speech, 1.05).variance > 1.5 * model.variance);

        let noisy: Vec<f32> = speech.iter().map(|sample| sample + 0.3 * unit_noise()).collect();
        model.variance = 4.0;
        refine_weight(&mut model, &HInfinity::default(), 0.09, &noisy);
        assert!((model.variance - 1.0).abs() < 0.3, "{model:?}");
    }
}
