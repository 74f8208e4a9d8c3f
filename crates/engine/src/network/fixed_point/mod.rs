//! Matrix products in 16-bit integers, for AVX2 and WebAssembly.
//!
//! There one instruction multiplies twice as many integers as floats. The rounding is finer than that of the bfloat16
//! in which the weights are trained and stored.

#[cfg_attr(target_arch = "x86_64", path = "avx2.rs")]
#[cfg_attr(target_arch = "wasm32", path = "wasm.rs")]
mod target;

use std::array::from_fn;

use bytemuck::{Zeroable, cast};

use self::target::{Instructions, Words};
use crate::dsp::simd::{Arch, Simd, load, once, store};

/// The most rows that a matrix can have; a deeper one stays in floats. Each product first clears room for that many, so
/// it is just the depth of the first stage's encoder.
const MAX_DEPTH: usize = 160;
const LANES: usize = Instructions::F32_LANES;
/// The shape of the part of a product whose sums stay in registers.
const TILE_ROWS: usize = 4;
const TILE_VECTORS: usize = 2;
const TILE_COLUMNS: usize = TILE_VECTORS * LANES;
/// The integer that the largest input becomes.
const INPUT_PEAK: f32 = 16_383.0;
/// The most that a column's absolute weights may add up to, so that no sum overflows. Rounding adds up to a half to each.
const COLUMN_SUM_LIMIT: f32 = i32::MAX as f32 / INPUT_PEAK - MAX_DEPTH as f32;
/// Smaller peaks count as this, so that their scales stay finite.
const LEAST_PEAK: f32 = 1e-10;

/// Two rows of [`TILE_COLUMNS`] columns, with each column's two weights side by side.
type RowPair = [Words; TILE_VECTORS];
/// A row of the input as integers, two to a word.
type InputRow = [i32; MAX_DEPTH / 2];

/// The right-hand matrix of a product.
pub struct FixedPointMatrix {
    simd: Instructions,
    /// Strip after strip of [`TILE_COLUMNS`] columns, each from top to bottom.
    strips: Box<[RowPair]>,
    depth: usize,
    columns: usize,
    /// From a weight to its integer.
    scale: f32,
}

impl FixedPointMatrix {
    /// `None` where floats are as fast, or the shape does not fit.
    pub fn new(arch: Arch, weights: &[f32], columns: usize) -> Option<Self> {
        let simd = target::instructions(arch)?;
        let depth = weights.len() / columns;
        if depth > MAX_DEPTH || !depth.is_multiple_of(2 * LANES) {
            return None;
        }
        let column_sum = |column: usize| {
            weights[column..]
                .iter()
                .step_by(columns)
                .map(|weight| weight.abs())
                .sum()
        };
        let largest_sum = (0..columns).map(column_sum).fold(LEAST_PEAK, f32::max);
        let scale = (COLUMN_SUM_LIMIT / largest_sum).min(f32::from(i16::MAX) / peak(simd, weights));
        let mut strips = Vec::new();
        for first_column in (0..columns).step_by(TILE_COLUMNS) {
            for two_rows in weights.chunks_exact(2 * columns) {
                let integer = |row: usize, column: usize| (two_rows[row * columns + column] * scale).round() as i16;
                let pairs: [[i16; 2]; TILE_COLUMNS] =
                    from_fn(|column| from_fn(|row| integer(row, first_column + column)));
                strips.push(cast(pairs));
            }
        }
        Some(Self {
            simd,
            strips: strips.into(),
            depth,
            columns,
            scale,
        })
    }

    /// Writes `input · self + bias` to `output`. All three have the same multiple of [`TILE_ROWS`] rows.
    pub fn multiply(&self, input: &[f32], bias: Option<&[f32]>, output: &mut [f32]) {
        debug_assert!(input.len().is_multiple_of(TILE_ROWS * self.depth));
        self.simd.vectorize(once(
            #[inline(always)]
            || self.write_tiles(input, bias, output),
        ));
    }

    #[inline(always)]
    fn write_tiles(&self, input: &[f32], bias: Option<&[f32]>, output: &mut [f32]) {
        let simd = self.simd;
        let input_scale = INPUT_PEAK / peak(simd, input);
        let unit = simd.splat_f32s((input_scale * self.scale).recip());
        let mut integers = [[0; MAX_DEPTH / 2]; TILE_ROWS];
        for (block, rows) in input.chunks_exact(TILE_ROWS * self.depth).enumerate() {
            for (row, integers) in integers.iter_mut().enumerate() {
                round_row(simd, &rows[row * self.depth..][..self.depth], input_scale, integers);
            }
            for strip in 0..self.columns / TILE_COLUMNS {
                let pairs = self.depth / 2;
                let tile = tile_sums(simd, &integers, &self.strips[strip * pairs..][..pairs]);
                for (row, sums) in tile.into_iter().enumerate() {
                    let start = (block * TILE_ROWS + row) * self.columns + strip * TILE_COLUMNS;
                    let bias = bias.map_or(&[0.0; TILE_COLUMNS][..], |bias| &bias[start..][..TILE_COLUMNS]);
                    let output = &mut output[start..][..TILE_COLUMNS];
                    for (vector, sum) in sums.into_iter().enumerate() {
                        let sum = target::to_floats(simd, sum);
                        let result = simd.mul_add_e_f32s(sum, unit, load::<Instructions>(bias, vector * LANES));
                        store::<Instructions>(output, vector * LANES, result);
                    }
                }
            }
        }
    }
}

/// The largest absolute value.
#[inline(always)]
fn peak(simd: Instructions, values: &[f32]) -> f32 {
    let mut peaks = [simd.splat_f32s(LEAST_PEAK); TILE_VECTORS];
    for values in values.as_chunks::<TILE_COLUMNS>().0 {
        for (vector, peak) in peaks.iter_mut().enumerate() {
            *peak = simd.max_f32s(*peak, simd.abs_f32s(load::<Instructions>(values, vector * LANES)));
        }
    }
    simd.reduce_max_f32s(simd.max_f32s(peaks[0], peaks[1]))
}

#[inline(always)]
fn round_row(simd: Instructions, row: &[f32], scale: f32, integers: &mut InputRow) {
    let scale = simd.splat_f32s(scale);
    for (values, words) in row.chunks_exact(2 * LANES).zip(integers.as_chunks_mut::<LANES>().0) {
        let low = simd.mul_f32s(scale, load::<Instructions>(values, 0));
        let high = simd.mul_f32s(scale, load::<Instructions>(values, LANES));
        *words = cast(target::rounded(simd, low, high));
    }
}

#[inline(always)]
fn tile_sums(
    simd: Instructions,
    rows: &[InputRow; TILE_ROWS],
    strip: &[RowPair],
) -> [[Words; TILE_VECTORS]; TILE_ROWS] {
    let mut tile = [[Words::zeroed(); TILE_VECTORS]; TILE_ROWS];
    for (pair, weights) in (0..MAX_DEPTH / 2).zip(strip) {
        for (sums, row) in tile.iter_mut().zip(rows) {
            for (sum, &weights) in sums.iter_mut().zip(weights) {
                *sum = target::add_products(simd, *sum, row[pair], weights);
            }
        }
    }
    tile
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::matrix::{Addend, Product};

    /// The largest difference from the product in floats, against that product's peak. `None` without AVX2.
    fn error(input: &[f32], weights: &[f32], columns: usize) -> Option<f32> {
        let simd = Instructions::try_new()?;
        let depth = weights.len() / columns;
        let bias: Vec<f32> = (0..input.len() / depth * columns)
            .map(|index| (index as f32).cos())
            .collect();
        let mut expected = bias.clone();
        Product::dense(input, weights, depth).write(Arch::Scalar, Addend::Output, &mut expected, columns);
        let mut found = vec![f32::NAN; bias.len()];
        let matrix = FixedPointMatrix::new(Arch::V3(simd), weights, columns).unwrap();
        matrix.multiply(input, Some(&bias), &mut found);
        let errors = found
            .iter()
            .zip(&expected)
            .map(|(found, expected)| (found - expected).abs());
        Some(errors.max_by(f32::total_cmp).unwrap() / peak(simd, &expected))
    }

    #[test]
    fn every_shape_is_close_to_the_product_in_floats() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, depth, columns) in [(4, 16, 16), (32, 48, 144), (8, 128, 48)] {
            let mut values = |count: usize| -> Vec<f32> { (0..count).map(|_| random.f32() - 0.5).collect() };
            let error = error(&values(rows * depth), &values(depth * columns), columns);
            assert!(
                error.is_none_or(|error| error < 5e-4),
                "{rows} × {depth} × {columns}: {error:?}"
            );
        }
    }

    #[test]
    fn the_largest_sums_do_not_overflow_and_zeros_give_the_bias() {
        for (input, weight) in [(300.0, 2.0), (-300.0, 2.0), (0.0, 2.0), (1.0, 0.0), (0.0, 0.0)] {
            let error = error(&[input; TILE_ROWS * MAX_DEPTH], &[weight; MAX_DEPTH * 16], 16);
            assert!(
                error.is_none_or(|error| error < 2e-3),
                "{input} times {weight}: {error:?}"
            );
        }
    }
}
