//! Matrix products in 16-bit integers, for x86 and WebAssembly.
//!
//! There one instruction multiplies twice as many integers as floats. The rounding is finer than that of the bfloat16
//! in which the weights are trained and stored.

#[cfg(target_arch = "wasm32")]
mod wasm;
#[cfg(target_arch = "x86_64")]
mod x86;

use aligned_vec::{ABox, AVec, ConstAlign};
use bytemuck::{Pod, Zeroable, cast, cast_slice};

use crate::dsp::matrix::COLUMN_MULTIPLE;
use crate::dsp::simd::{Arch, Simd, load, once, store};

/// The most rows that a matrix can have; a deeper one stays in floats. Each product first clears room for that many, so
/// it is just the depth of the first stage's encoder.
const MAX_DEPTH: usize = 160;
/// Inputs that are rounded together.
const GROUP: usize = 16;
/// The height of the part of a product whose sums stay in registers.
const TILE_ROWS: usize = 4;
/// The integer that the largest input becomes.
const INPUT_PEAK: f32 = 16_383.0;
/// The most that a column's absolute weights may add up to, so that no sum overflows. Rounding adds up to a half to each.
const COLUMN_SUM_LIMIT: f32 = i32::MAX as f32 / INPUT_PEAK - MAX_DEPTH as f32;
/// Smaller peaks count as this, so that their scales stay finite.
const LEAST_PEAK: f32 = 1e-10;

/// An instruction set that multiplies pairs of 16-bit integers.
trait IntegerSimd: Simd {
    /// A vector of 32-bit words.
    type Words: Pod;
    /// Vectors across the widest tile: two or three.
    const TILE_VECTORS: usize;

    fn rounded(self, values: [f32; GROUP], scale: f32) -> [i16; GROUP];
    /// Adds to each sum the inner product of `pair` with its own pair of `weights`.
    fn add_products(self, sums: Self::Words, pair: i32, weights: Self::Words) -> Self::Words;
    fn to_floats(self, sums: Self::Words) -> Self::f32s;
}

/// Each [`IntegerSimd`] of this target.
#[derive(Clone, Copy)]
enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "wasm32")]
    Simd128(pulp::wasm::Simd128),
}

/// A few rows of the input as integers, two to a word.
struct RoundedRows {
    pairs: [[i32; MAX_DEPTH / 2]; TILE_ROWS],
    /// From their product with the weights to floats.
    unit: f32,
}

/// The right-hand matrix of a product.
pub struct FixedPointMatrix {
    instructions: Instructions,
    /// Two rows at a time, with each column's two weights side by side.
    row_pairs: ABox<[[i16; 2]], ConstAlign<64>>,
    depth: usize,
    columns: usize,
    /// From a weight to its integer.
    scale: f32,
}

impl FixedPointMatrix {
    /// `None` without vector instructions, or where the shape does not fit.
    pub fn new(arch: Arch, weights: &[f32], columns: usize) -> Option<Self> {
        let instructions = match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => Instructions::Avx2(simd),
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => Instructions::Avx512(simd),
            #[cfg(target_arch = "wasm32")]
            Arch::Simd128(simd) => Instructions::Simd128(simd),
            _ => return None,
        };
        let depth = weights.len() / columns;
        if depth > MAX_DEPTH || !depth.is_multiple_of(GROUP) {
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
        let scale = (COLUMN_SUM_LIMIT / largest_sum).min(f32::from(i16::MAX) / peak(pulp::Scalar::new(), weights));
        let row_pairs = weights.chunks_exact(2 * columns).flat_map(|two_rows| {
            (0..columns).map(|column| [column, columns + column].map(|index| (two_rows[index] * scale).round() as i16))
        });
        Some(Self {
            instructions,
            row_pairs: AVec::from_iter(64, row_pairs).into_boxed_slice(),
            depth,
            columns,
            scale,
        })
    }

    /// Writes `input · self + bias` to `output`. All three have the same multiple of [`TILE_ROWS`] rows.
    pub fn multiply(&self, input: &[f32], bias: Option<&[f32]>, output: &mut [f32]) {
        debug_assert!(input.len().is_multiple_of(TILE_ROWS * self.depth));
        match self.instructions {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(simd) => self.multiply_with(simd, input, bias, output),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(simd) => self.multiply_with(simd, input, bias, output),
            #[cfg(target_arch = "wasm32")]
            Instructions::Simd128(simd) => self.multiply_with(simd, input, bias, output),
        }
    }

    fn multiply_with<S: IntegerSimd>(&self, simd: S, input: &[f32], bias: Option<&[f32]>, output: &mut [f32]) {
        simd.vectorize(once(
            #[inline(always)]
            || self.write_tiles(simd, input, bias, output),
        ));
    }

    #[inline(always)]
    fn write_tiles<S: IntegerSimd>(&self, simd: S, input: &[f32], bias: Option<&[f32]>, output: &mut [f32]) {
        let input_scale = INPUT_PEAK / peak(simd, input);
        let mut rounded = RoundedRows {
            pairs: [[0; MAX_DEPTH / 2]; TILE_ROWS],
            unit: (input_scale * self.scale).recip(),
        };
        let vectors = self.columns / S::F32_LANES;
        for (block, rows) in input.chunks_exact(TILE_ROWS * self.depth).enumerate() {
            for (row, pairs) in rounded.pairs.iter_mut().enumerate() {
                round_row(simd, &rows[row * self.depth..][..self.depth], input_scale, pairs);
            }
            let start = block * TILE_ROWS * self.columns;
            let bias = bias.map(|bias| &bias[start..]);
            let output = &mut output[start..];
            for first in (0..vectors).step_by(S::TILE_VECTORS) {
                match (vectors - first).min(S::TILE_VECTORS) {
                    3 => self.write_tile::<S, 3>(simd, &rounded, first, bias, output),
                    2 => self.write_tile::<S, 2>(simd, &rounded, first, bias, output),
                    _ => self.write_tile::<S, 1>(simd, &rounded, first, bias, output),
                }
            }
        }
    }

    /// `bias` and `output` start at the tile's first row.
    #[inline(always)]
    fn write_tile<S: IntegerSimd, const VECTORS: usize>(
        &self,
        simd: S,
        rows: &RoundedRows,
        first_vector: usize,
        bias: Option<&[f32]>,
        output: &mut [f32],
    ) {
        let lanes = S::F32_LANES;
        let mut tile = [[S::Words::zeroed(); VECTORS]; TILE_ROWS];
        let row_pairs = cast_slice::<_, S::Words>(&self.row_pairs).chunks_exact(self.columns / lanes);
        for (pair, weights) in (0..MAX_DEPTH / 2).zip(row_pairs) {
            let weights = &weights[first_vector..][..VECTORS];
            for (sums, row) in tile.iter_mut().zip(&rows.pairs) {
                for (sum, &weights) in sums.iter_mut().zip(weights) {
                    *sum = simd.add_products(*sum, row[pair], weights);
                }
            }
        }
        let unit = simd.splat_f32s(rows.unit);
        for (row, sums) in tile.into_iter().enumerate() {
            let start = row * self.columns + first_vector * lanes;
            let bias = &bias.map_or(&[0.0; 3 * COLUMN_MULTIPLE][..], |bias| &bias[start..])[..VECTORS * lanes];
            let output = &mut output[start..][..VECTORS * lanes];
            for (vector, sum) in sums.into_iter().enumerate() {
                let result = simd.mul_add_e_f32s(simd.to_floats(sum), unit, load::<S>(bias, vector * lanes));
                store::<S>(output, vector * lanes, result);
            }
        }
    }
}

/// The largest absolute value, of a whole number of pairs of vectors.
#[inline(always)]
fn peak<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let mut peaks = [simd.splat_f32s(LEAST_PEAK); 2];
    for values in values.chunks_exact(2 * S::F32_LANES) {
        for (vector, peak) in peaks.iter_mut().enumerate() {
            *peak = simd.max_f32s(*peak, simd.abs_f32s(load::<S>(values, vector * S::F32_LANES)));
        }
    }
    simd.reduce_max_f32s(simd.max_f32s(peaks[0], peaks[1]))
}

#[inline(always)]
fn round_row<S: IntegerSimd>(simd: S, row: &[f32], scale: f32, pairs: &mut [i32]) {
    for (&values, pairs) in row.as_chunks().0.iter().zip(pairs.as_chunks_mut::<{ GROUP / 2 }>().0) {
        *pairs = cast(simd.rounded(values, scale));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::matrix::{Addend, Product};

    /// The largest difference from the product in floats on each instruction set, against that product's peak.
    /// `None` without AVX2.
    fn error(input: &[f32], weights: &[f32], columns: usize) -> Option<f32> {
        let avx2 = Arch::V3(pulp::x86::V3::try_new()?);
        let depth = weights.len() / columns;
        let bias: Vec<f32> = (0..input.len() / depth * columns)
            .map(|index| (index as f32).cos())
            .collect();
        let mut expected = bias.clone();
        Product::dense(input, weights, depth).write(Arch::Scalar, Addend::Output, &mut expected, columns);
        let mut errors = Vec::new();
        for arch in [avx2, Arch::new()] {
            let mut found = vec![f32::NAN; bias.len()];
            let matrix = FixedPointMatrix::new(arch, weights, columns).unwrap();
            matrix.multiply(input, Some(&bias), &mut found);
            errors.extend(
                found
                    .iter()
                    .zip(&expected)
                    .map(|(found, expected)| (found - expected).abs()),
            );
        }
        Some(errors.into_iter().max_by(f32::total_cmp)? / peak(pulp::Scalar::new(), &expected))
    }

    #[test]
    fn every_shape_is_close_to_the_product_in_floats() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, depth, columns) in [(4, 16, 16), (32, 48, 144), (8, 128, 48), (4, 32, 80)] {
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
