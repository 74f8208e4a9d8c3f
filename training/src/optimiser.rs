//! The weights and how they move: orthogonalised momentum (Muon) for the matrices, and Adam for the rest.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use kalmer_engine::network::design::Design;
use kalmer_engine::network::graph::{Parameter, Role};
use rayon::prelude::*;

use crate::autodiff::backward::dot;
use crate::autodiff::products::{Precision, Products, transposed};
use crate::random::{Draw, seeded};

/// Adam's rate, against Muon's.
const ADAM_RATE_SHARE: f32 = 0.3;
const WEIGHT_DECAY: f32 = 0.04;
const MOMENTUM: f32 = 0.93;
const SQUARE_MEMORY: f32 = 0.99;
/// The running average covers this share of the steps so far, up to a limit.
const AVERAGED_SHARE: f32 = 0.03;
const MOST_AVERAGED_STEPS: f32 = 2000.0;

/// All that a checkpoint holds.
pub struct Optimiser {
    pub weights: Vec<f32>,
    /// The weights of the recent steps, whose noise cancels in the mean. These are what is shipped.
    pub average: Vec<f32>,
    pub step: u32,
    momentum: Vec<f32>,
    squares: Vec<f32>,
}

/// Random first weights.
pub fn initial_weights(design: &Design, seed: u64) -> Vec<f32> {
    let random = &mut seeded(seed);
    let mut weights = Vec::new();
    for parameter in &design.parameters {
        for index in 0..parameter.rows * parameter.columns {
            let row = index / parameter.columns;
            let column = index % parameter.columns;
            weights.push(match parameter.role {
                Role::Bias => 0.0,
                Role::TimeTaps => 0.5 * random.gaussian(),
                Role::RowMixing => initial_mixing(row / parameter.columns, row % parameter.columns, column),
                _ => parameter.initial_scale * random.gaussian() / (parameter.rows as f32).sqrt(),
            });
        }
    }
    weights
}

/// The heads start by looking at the group below, the group above, all groups, and the group itself.
fn initial_mixing(head: usize, group: usize, other: usize) -> f32 {
    match head % 4 {
        0 => f32::from(other + 1 == group),
        1 => f32::from(other == group + 1),
        2 => 0.2 * 0.85_f32.powi(group.abs_diff(other) as i32),
        _ => f32::from(other == group),
    }
}

impl Optimiser {
    pub fn new(weights: Vec<f32>, step: u32) -> Self {
        Self {
            average: weights.clone(),
            momentum: vec![0.0; weights.len()],
            squares: vec![0.0; weights.len()],
            weights,
            step,
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let values = [&self.weights, &self.average, &self.momentum, &self.squares]
            .into_iter()
            .flatten();
        values
            .flat_map(|value| value.to_le_bytes())
            .chain(self.step.to_le_bytes())
            .collect()
    }

    pub fn load(path: &Path, design: &Design) -> Result<Self> {
        let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let count = design.weight_count();
        let words = bytes.as_chunks::<4>().0;
        ensure!(
            words.len() == 4 * count + 1,
            "{} belongs to another network",
            path.display()
        );
        let part = |index: usize| {
            words[index * count..][..count]
                .iter()
                .map(|word| f32::from_le_bytes(*word))
                .collect()
        };
        Ok(Self {
            weights: part(0),
            average: part(1),
            momentum: part(2),
            squares: part(3),
            step: u32::from_le_bytes(words[4 * count]),
        })
    }

    /// Takes one step against `gradient`, and returns that gradient's norm. A gradient that is not finite is ignored.
    pub fn update(&mut self, design: &Design, gradient: &[f32], rate: f32, precision: Precision) -> f32 {
        self.step += 1;
        let norm = dot(gradient, gradient).sqrt();
        if !norm.is_normal() {
            return norm;
        }
        let mut rest = [
            &mut self.weights,
            &mut self.average,
            &mut self.momentum,
            &mut self.squares,
        ]
        .map(|all| &mut all[..]);
        let mut states = Vec::new();
        for parameter in &design.parameters {
            let [weights, average, momentum, squares] = rest
                .each_mut()
                .map(|rest| rest.split_off_mut(..parameter.range().len()).unwrap_or_default());
            states.push(ParameterState {
                parameter,
                weights,
                average,
                momentum,
                squares,
            });
        }
        let average_share = (AVERAGED_SHARE * self.step as f32)
            .clamp(1.0, MOST_AVERAGED_STEPS)
            .recip();
        states.par_iter_mut().for_each_init(
            || Products::new(precision),
            |products, state| {
                // Only the direction counts, so one wild batch cannot undo the others.
                let slopes: Vec<f32> = gradient[state.parameter.range()]
                    .iter()
                    .map(|slope| slope / norm)
                    .collect();
                state.update(slopes, rate, products);
                for (mean, weight) in state.average.iter_mut().zip(&*state.weights) {
                    *mean += average_share * (weight - *mean);
                }
            },
        );
        norm
    }
}

/// One parameter's part of the optimiser.
struct ParameterState<'a> {
    parameter: &'a Parameter,
    weights: &'a mut [f32],
    average: &'a mut [f32],
    momentum: &'a mut [f32],
    squares: &'a mut [f32],
}

impl ParameterState<'_> {
    fn update(&mut self, mut slopes: Vec<f32>, rate: f32, products: &mut Products) {
        for (momentum, slope) in self.momentum.iter_mut().zip(&slopes) {
            *momentum += (1.0 - MOMENTUM) * (slope - *momentum);
        }
        let Parameter {
            role, rows, columns, ..
        } = *self.parameter;
        if !matches!(role, Role::SharedMatrix | Role::DenseMatrix) {
            return self.adam(&slopes, ADAM_RATE_SHARE * rate);
        }
        // Nesterov's look ahead.
        for (slope, momentum) in slopes.iter_mut().zip(&*self.momentum) {
            *slope += MOMENTUM * (momentum - *slope);
        }
        let scale = (columns as f32 / rows as f32).max(1.0).sqrt();
        for (weight, direction) in self.weights.iter_mut().zip(orthogonalised(slopes, columns, products)) {
            *weight -= rate * (scale * direction + WEIGHT_DECAY * *weight);
        }
    }

    fn adam(&mut self, slopes: &[f32], rate: f32) {
        for (((weight, momentum), square), slope) in self
            .weights
            .iter_mut()
            .zip(&*self.momentum)
            .zip(&mut *self.squares)
            .zip(slopes)
        {
            *square += (1.0 - SQUARE_MEMORY) * (slope * slope - *square);
            *weight -= rate * (momentum / (square.sqrt() + 1e-9) + WEIGHT_DECAY * *weight);
        }
    }
}

/// Brings every singular value near 1, by five quintic Newton-Schulz steps (Jordan et al.).
fn orthogonalised(mut matrix: Vec<f32>, columns: usize, products: &mut Products) -> Vec<f32> {
    let rows = matrix.len() / columns;
    if columns > rows {
        return transposed(&orthogonalised(transposed(&matrix, columns), rows, products), rows);
    }
    let scaled = |values: &[f32], factor: f32| values.iter().map(|value| value * factor).collect::<Vec<f32>>();
    matrix = scaled(&matrix, (dot(&matrix, &matrix).sqrt() + 1e-12).recip());
    for _ in 0..5 {
        let mut gram = vec![0.0; columns * columns];
        products.add_transposed_product(&matrix, &matrix, columns, &mut gram);
        let mut polynomial = scaled(&gram, -4.775);
        products.add_transposed_product(&scaled(&gram, 2.0315), &gram, columns, &mut polynomial);
        let mut next = scaled(&matrix, 3.4445);
        products.add_product(&matrix, &products.precision.factor(&polynomial, columns), &mut next);
        matrix = next;
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_orthogonalised_matrix_has_rows_of_about_unit_length_at_right_angles() {
        let random = &mut seeded(1);
        let matrix = (0..16 * 48)
            .map(|index| (1 + index / 48) as f32 * random.gaussian())
            .collect();
        let result = orthogonalised(matrix, 48, &mut Products::new(Precision::fastest()));
        for (index, row) in result.chunks(48).enumerate() {
            assert!((0.45..1.5).contains(&dot(row, row)), "row {index}");
            assert!(index == 0 || dot(row, &result[..48]).abs() < 0.3, "row {index}");
        }
    }
}
