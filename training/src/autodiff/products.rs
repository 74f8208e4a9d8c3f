//! The matrix products of training, in the fastest format that the processor has: bfloat16, integers or floats.

use kalmer_engine::dsp::matrix::{Addend, Product};
use kalmer_engine::dsp::simd::{AlignedBuffer, Arch, zeros};
use kalmer_engine::network::forward::Multiplier;
use kalmer_engine::network::graph::{Parameter, Role};
use rayon::prelude::*;

#[cfg(target_arch = "x86_64")]
use super::bfloat::{Bfloat, Left};
#[cfg(target_arch = "x86_64")]
use super::fixed_point::{self, FixedPoint};
#[cfg(target_arch = "x86_64")]
use super::prefetch::Prefetch;

/// Rows that are packed and multiplied at a time, so that they stay in the cache.
pub const BLOCK_ROWS: usize = 64;
/// The widest matrix of any network.
const MAX_COLUMNS: usize = 3 * 512;

/// The number format of the factors. Sums are always floats.
#[derive(Clone, Copy)]
pub enum Precision {
    Float,
    #[cfg(target_arch = "x86_64")]
    Bfloat(Bfloat),
    #[cfg(target_arch = "x86_64")]
    FixedPoint(FixedPoint),
}

impl Precision {
    pub fn fastest() -> Self {
        #[cfg(target_arch = "x86_64")]
        match (Bfloat::detect(), FixedPoint::detect(), Arch::new()) {
            (Some(bfloat), ..) => return Self::Bfloat(bfloat),
            // The floats of AVX-512 are as fast as these integers.
            (_, Some(integers), Arch::V3(_)) => return Self::FixedPoint(integers),
            _ => {}
        }
        Self::Float
    }

    /// Prepares a matrix to be multiplied from the left.
    pub fn factor(self, matrix: &[f32], columns: usize) -> Factor {
        let rows = matrix.len() / columns;
        let (values, unit) = match self {
            Self::Float => {
                let mut values = zeros(matrix.len());
                values.copy_from_slice(matrix);
                (values, 1.0)
            }
            #[cfg(target_arch = "x86_64")]
            Self::Bfloat(bfloat) => (bfloat.packed_rows(matrix, columns), 1.0),
            #[cfg(target_arch = "x86_64")]
            Self::FixedPoint(integers) => {
                let mut words = zeros(rows.div_ceil(2) * columns);
                let unit = integers.pack_rows(matrix, columns, &mut words);
                (words, unit)
            }
        };
        Factor {
            values,
            unit,
            rows,
            columns,
        }
    }
}

/// A right-hand factor in one [`Precision`].
pub struct Factor {
    values: AlignedBuffer,
    /// What a value of 1 stands for.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only integers are scaled"))]
    unit: f32,
    rows: usize,
    columns: usize,
}

/// Writes the transpose of a matrix that has `columns`, and a multiple of four rows.
pub fn transpose_into(matrix: &[f32], columns: usize, output: &mut [f32]) {
    const STRIP_ROWS: usize = 4;
    let rows = matrix.len() / columns;
    assert!(rows.is_multiple_of(STRIP_ROWS), "cannot transpose {rows} rows");
    for (strip, values) in matrix.chunks_exact(STRIP_ROWS * columns).enumerate() {
        let strip_rows: [&[f32]; STRIP_ROWS] = std::array::from_fn(|row| &values[row * columns..][..columns]);
        for (column, target) in (0..columns).zip(output.chunks_exact_mut(rows)) {
            target[strip * STRIP_ROWS..][..STRIP_ROWS].copy_from_slice(&strip_rows.map(|row| row[column]));
        }
    }
}

pub fn transposed(matrix: &[f32], columns: usize) -> Vec<f32> {
    let mut output = vec![0.0; matrix.len()];
    transpose_into(matrix, columns, &mut output);
    output
}

/// One thread's means of multiplying.
pub struct Products {
    pub arch: Arch,
    pub precision: Precision,
    scratch: [AlignedBuffer; 2],
}

impl Products {
    pub fn new(precision: Precision) -> Self {
        Self {
            arch: Arch::new(),
            precision,
            scratch: [(); 2].map(|()| zeros(BLOCK_ROWS * MAX_COLUMNS)),
        }
    }

    /// Adds `left · right` to `sum`.
    pub fn add_product(&mut self, left: &[f32], right: &Factor, sum: &mut [f32]) {
        for (left, sum) in left
            .chunks(BLOCK_ROWS * right.rows)
            .zip(sum.chunks_mut(BLOCK_ROWS * right.columns))
        {
            match self.precision {
                Precision::Float => {
                    Product::dense(left, &right.values, right.rows).write(self.arch, Addend::Output, sum, right.columns)
                }
                #[cfg(target_arch = "x86_64")]
                Precision::Bfloat(bfloat) => {
                    bfloat.pack_columns(left, &mut self.scratch[0]);
                    let left = Left {
                        words: &self.scratch[0],
                        row_stride: right.rows / 2,
                        pair_stride: 1,
                    };
                    bfloat.add_product(left, &right.values, right.columns, sum, Prefetch::after(sum));
                }
                #[cfg(target_arch = "x86_64")]
                Precision::FixedPoint(integers) => {
                    let unit = right.unit * integers.pack_columns(left, right.rows, &mut self.scratch[0]);
                    let upcoming = [Prefetch::after(left), Prefetch::after(sum)];
                    let left = fixed_point::Left::Plain(&self.scratch[0]);
                    integers.add_product(left, &right.values, right.columns, unit, sum, upcoming);
                }
            }
        }
    }

    /// Adds `leftᵀ · right` to `sum`. The two factors have the same rows, and `right` has `columns`.
    pub fn add_transposed_product(&mut self, left: &[f32], right: &[f32], columns: usize, sum: &mut [f32]) {
        let left_columns = sum.len() / columns;
        let [left_scratch, right_scratch] = &mut self.scratch;
        for (left, right) in left
            .chunks(BLOCK_ROWS * left_columns)
            .zip(right.chunks(BLOCK_ROWS * columns))
        {
            let rows = right.len() / columns;
            match self.precision {
                Precision::Float => {
                    transpose_into(left, left_columns, left_scratch);
                    Product::dense(&left_scratch[..left.len()], right, rows).write(
                        self.arch,
                        Addend::Output,
                        sum,
                        columns,
                    );
                }
                #[cfg(target_arch = "x86_64")]
                Precision::Bfloat(bfloat) => {
                    bfloat.pack_rows(left, left_columns, left_scratch);
                    bfloat.pack_rows(right, columns, right_scratch);
                    let upcoming = Prefetch::after(left);
                    let left = Left {
                        words: left_scratch,
                        row_stride: 1,
                        pair_stride: left_columns,
                    };
                    bfloat.add_product(
                        left,
                        &right_scratch[..rows.div_ceil(2) * columns],
                        columns,
                        sum,
                        upcoming,
                    );
                }
                #[cfg(target_arch = "x86_64")]
                Precision::FixedPoint(integers) => {
                    let unit = integers.pack_rows(left, left_columns, left_scratch)
                        * integers.pack_rows(right, columns, right_scratch);
                    let upcoming = [Prefetch::after(left), Prefetch::after(right)];
                    let left = fixed_point::Left::Transposed(left_scratch);
                    integers.add_product(
                        left,
                        &right_scratch[..rows.div_ceil(2) * columns],
                        columns,
                        unit,
                        sum,
                        upcoming,
                    );
                }
            }
        }
    }
}

/// The weights of one step, with each matrix prepared for both directions.
pub struct PreparedWeights<'a> {
    values: &'a [f32],
    /// A matrix's start among the weights, the matrix, and its transpose.
    matrices: Vec<(usize, Factor, Factor)>,
}

impl<'a> PreparedWeights<'a> {
    pub fn new(parameters: &[Parameter], values: &'a [f32], precision: Precision) -> Self {
        let prepare = |matrix: &Parameter| {
            let weights = &values[matrix.range()];
            let transpose = precision.factor(&transposed(weights, matrix.columns), matrix.rows);
            (matrix.start, precision.factor(weights, matrix.columns), transpose)
        };
        let is_matrix = |parameter: &&Parameter| matches!(parameter.role, Role::SharedMatrix | Role::DenseMatrix);
        Self {
            values,
            matrices: parameters.par_iter().filter(is_matrix).map(prepare).collect(),
        }
    }

    fn find(&self, matrix: &Parameter) -> &(usize, Factor, Factor) {
        &self.matrices[self.matrices.partition_point(|(start, ..)| *start < matrix.start)]
    }

    pub fn transpose(&self, matrix: &Parameter) -> &Factor {
        &self.find(matrix).2
    }
}

/// Shared weights in the hands of one thread.
pub struct ThreadWeights<'a> {
    pub weights: &'a PreparedWeights<'a>,
    pub products: &'a mut Products,
}

impl Multiplier for ThreadWeights<'_> {
    fn values(&self, parameter: &Parameter) -> &[f32] {
        &self.weights.values[parameter.range()]
    }

    fn multiply(&mut self, input: &[f32], matrix: &Parameter, bias: Option<&Parameter>, output: &mut [f32]) {
        match bias.map(|bias| self.values(bias)) {
            Some(bias) => output
                .chunks_exact_mut(bias.len())
                .for_each(|frame| frame.copy_from_slice(bias)),
            None => output.fill(0.0),
        }
        self.products.add_product(input, &self.weights.find(matrix).1, output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_products_equal_the_plain_sums_in_each_precision() {
        let mut random = fastrand::Rng::with_seed(1);
        for precision in [Precision::Float, Precision::fastest()] {
            for (rows, depth, columns) in [(1, 32, 64), (67, 16, 16), (96, 48, 144), (33, 64, 32)] {
                let left: Vec<f32> = (0..rows * depth).map(|_| random.f32() - 0.5).collect();
                let right: Vec<f32> = (0..depth * columns).map(|_| random.f32() - 0.5).collect();
                let mut products = Products::new(precision);
                let mut direct = vec![1.0; rows * columns];
                let mut by_transpose = direct.clone();
                products.add_product(&left, &precision.factor(&right, columns), &mut direct);
                let padded_rows = rows.next_multiple_of(16);
                let mut padded = left.clone();
                padded.resize(padded_rows * depth, 0.0);
                by_transpose.resize(padded_rows * columns, 1.0);
                products.add_transposed_product(&transposed(&padded, depth), &right, columns, &mut by_transpose);
                for (index, found) in direct.iter().enumerate() {
                    let term = |step| left[index / columns * depth + step] * right[step * columns + index % columns];
                    let expected = 1.0 + (0..depth).map(term).sum::<f32>();
                    assert!((found - expected).abs() < 0.01, "{rows} × {depth} × {columns}");
                    assert!(
                        (by_transpose[index] - expected).abs() < 0.01,
                        "{rows} × {depth} × {columns}, transposed"
                    );
                }
            }
        }
    }
}
