//! The weights and how they move: orthogonalised momentum (Muon) for the hidden matrices, Adam for the rest.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use kalmer::internals::matrix::{Shape, View, add_product};
use kalmer::internals::network::{BLOCK_LAYOUT, GROUPS, Matrix, READOUT, WEIGHT_COUNT};
use kalmer::internals::simd::{Aligned, Arch, vectorized, zeros};

use crate::backward::{matrices, transpose};
use crate::canvas::gaussian;

const MATRIX_RATE: f32 = 0.009;
const ADAM_RATE: f32 = 0.003;
const WEIGHT_DECAY: f32 = 0.03;
const MOMENTUM: f32 = 0.92;
const SQUARE_MEMORY: f32 = 0.99;
const AVERAGED_STEPS: f32 = 300.0;
/// The most that one chunk's gradient may count, against the median of its batch. With less, the rare chunk in which
/// loud noise gets through counts too little.
const CLIP_FACTOR: f32 = 3.0;

pub struct Optimiser {
    pub weights: Aligned,
    /// The weights of the last few hundred steps, whose noise cancels in the mean.
    pub average: Aligned,
    pub step: u32,
    momentum: Vec<f32>,
    squares: Vec<f32>,
}

/// Writes through a neighbouring file, so that an interrupt leaves the old contents.
pub fn write_floats<'a>(path: &Path, values: impl Iterator<Item = &'a f32>) -> Result<()> {
    let partial = path.with_extension("partial");
    std::fs::write(
        &partial,
        values.flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>(),
    )?;
    std::fs::rename(partial, path).with_context(|| format!("cannot write {}", path.display()))
}

pub fn read_floats(path: &Path, count: usize) -> Result<Vec<f32>> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() == 4 * count,
        "{} belongs to another network",
        path.display()
    );
    Ok(bytes
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f32::from_le_bytes(*bytes))
        .collect())
}

fn norm(values: &[f32]) -> f32 {
    values.iter().map(|value| value * value).sum::<f32>().sqrt() + 1e-12
}

/// The gradient of a batch. Unclipped, one or two of its chunks would drown all the others.
pub fn clipped_sum(gradients: &[Aligned]) -> Vec<f32> {
    let norms: Vec<f32> = gradients.iter().map(|gradient| norm(gradient)).collect();
    let limit = CLIP_FACTOR * *norms.clone().select_nth_unstable_by(norms.len() / 2, f32::total_cmp).1;
    let mut sum = vec![0.0; WEIGHT_COUNT];
    for (gradient, norm) in gradients.iter().zip(norms) {
        let scale = (limit / norm).min(1.0);
        sum.iter_mut()
            .zip(gradient.iter())
            .for_each(|(sum, slope)| *sum += scale * slope);
    }
    sum
}

impl Optimiser {
    pub fn new(seed: u64) -> Self {
        let (random, mut weights) = (&mut Rng::with_seed(seed), zeros(WEIGHT_COUNT));
        for matrix in matrices() {
            let scale = if matrix.start == READOUT.matrix.start { 0.1 } else { 0.6 } / (matrix.rows as f32).sqrt();
            weights[matrix.range()].fill_with(|| scale * gaussian(random));
        }
        // The heads start by looking at the group below, the group above, and all groups.
        for [below, above, all] in BLOCK_LAYOUT.map(|block| block.heads) {
            for group in 1..GROUPS {
                weights[below.start + group * GROUPS + group - 1] = 1.0;
                weights[above.start + (group - 1) * GROUPS + group] = 1.0;
            }
            weights[all.range()].fill(1.0 / GROUPS as f32);
        }
        Self {
            average: weights.clone(),
            weights,
            step: 0,
            momentum: vec![0.0; WEIGHT_COUNT],
            squares: vec![0.0; WEIGHT_COUNT],
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let parts = [
            &self.weights[..],
            &self.average,
            &self.momentum,
            &self.squares,
            &[self.step as f32],
        ];
        write_floats(path, parts.into_iter().flatten())
    }

    pub fn load(path: &Path) -> Result<Self> {
        let values = read_floats(path, 4 * WEIGHT_COUNT + 1)?;
        let mut optimiser = Self {
            step: values[4 * WEIGHT_COUNT] as u32,
            ..Self::new(0)
        };
        let Self {
            weights,
            average,
            momentum,
            squares,
            ..
        } = &mut optimiser;
        for (part, values) in [&mut weights[..], average, momentum, squares]
            .into_iter()
            .zip(values.chunks(WEIGHT_COUNT))
        {
            part.copy_from_slice(values);
        }
        Ok(optimiser)
    }

    /// Takes one step at `pace` times the full rate.
    pub fn update(&mut self, gradient: &[f32], pace: f32) {
        self.step += 1;
        // Only the direction counts, so one wild batch cannot undo the others.
        let norm = norm(gradient);
        let warm = 1.0 - SQUARE_MEMORY.powi(self.step as i32);
        let (mut ahead, mut moves) = (vec![0.0; WEIGHT_COUNT], vec![0.0; WEIGHT_COUNT]);
        for (index, slope) in gradient.iter().map(|slope| slope / norm).enumerate() {
            self.momentum[index] = MOMENTUM * self.momentum[index] + (1.0 - MOMENTUM) * slope;
            self.squares[index] = SQUARE_MEMORY * self.squares[index] + (1.0 - SQUARE_MEMORY) * slope * slope;
            ahead[index] = MOMENTUM * self.momentum[index] + (1.0 - MOMENTUM) * slope;
            moves[index] = ADAM_RATE * self.momentum[index] / ((self.squares[index] / warm).sqrt() + 1e-9);
        }
        for matrix in matrices()
            .into_iter()
            .filter(|matrix| matrix.start != READOUT.matrix.start)
        {
            let scale = (matrix.columns as f32 / matrix.rows as f32).max(1.0).sqrt();
            for (index, direction) in matrix.range().zip(orthogonalised(&ahead[matrix.range()], matrix)) {
                moves[index] = MATRIX_RATE * (scale * direction + WEIGHT_DECAY * self.weights[index]);
            }
        }
        self.weights
            .iter_mut()
            .zip(moves)
            .for_each(|(weight, movement)| *weight -= pace * movement);
        let share = AVERAGED_STEPS.min(self.step as f32).recip();
        self.average
            .iter_mut()
            .zip(self.weights.iter())
            .for_each(|(mean, weight)| *mean += share * (weight - *mean));
    }
}

/// Adds `left · right` to `sum`, which has `rows`.
fn product(left: &[f32], right: &[f32], mut sum: Vec<f32>, rows: usize) -> Vec<f32> {
    let shape = Shape {
        rows,
        depth: left.len() / rows,
        columns: sum.len() / rows,
    };
    let factors = (View::new(left, shape.depth), View::new(right, shape.columns));
    vectorized!(
        Arch::new(),
        wide | simd | add_product::<_, false>(simd, shape, factors, &mut sum, shape.columns)
    );
    sum
}

/// Brings every singular value near 1, by five quintic Newton-Schulz steps.
fn orthogonalised(values: &[f32], Matrix { rows, columns, .. }: Matrix) -> Vec<f32> {
    if rows > columns {
        return transpose(
            &orthogonalised(
                &transpose(values, rows),
                Matrix {
                    start: 0,
                    rows: columns,
                    columns: rows,
                },
            ),
            columns,
        );
    }
    let scaled = |values: &[f32], factor: f32| values.iter().map(|value| value * factor).collect::<Vec<f32>>();
    let mut values = scaled(values, 1.0 / norm(values));
    for _ in 0..5 {
        let gram = product(&values, &transpose(&values, rows), vec![0.0; rows * rows], rows);
        let polynomial = product(&scaled(&gram, 2.0315), &gram, scaled(&gram, -4.775), rows);
        values = product(&polynomial, &values, scaled(&values, 3.4445), rows);
    }
    values
}
