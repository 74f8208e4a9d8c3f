//! Matrix products in 16-bit integers, for processors that have AVX2 and no bfloat16. They do twice the multiplications.
//!
//! As with bfloat16, each factor is first packed into words that hold two steps of the sum. A block of a factor shares
//! one scale, and its largest value gets 11 to 13 bits.

use std::arch::x86_64::__m256i;
use std::array::from_fn;

use bytemuck::cast;
use kalmer_engine::dsp::matrix::COLUMN_MULTIPLE;
use kalmer_engine::dsp::simd::once;
use kalmer_engine::dsp::simd::{Simd, load, store};
use pulp::x86::V3;

use super::prefetch::Prefetch;

const LANES: usize = 8;
const TILE_VECTORS: usize = COLUMN_MULTIPLE / LANES;
const TILE_ROWS: usize = 4;
/// Smaller peaks count as this, so that their scales stay finite.
const LEAST_PEAK: f32 = 1e-15;

/// A packed left factor.
#[derive(Clone, Copy)]
pub enum Left<'a> {
    /// From [`FixedPoint::pack_columns`].
    Plain(&'a [f32]),
    /// From [`FixedPoint::pack_rows`]; the factor is its transpose, whose rows are a multiple of four.
    Transposed(&'a [f32]),
}

/// Proof that this processor has the instructions.
#[derive(Clone, Copy)]
pub struct FixedPoint(V3);

impl FixedPoint {
    pub fn detect() -> Option<Self> {
        V3::try_new().map(Self)
    }

    /// Packs each two neighbouring values into a word, for sums of `depth` terms. Returns what an integer 1 stands for.
    pub fn pack_columns(self, values: &[f32], depth: usize, words: &mut [f32]) -> f32 {
        /// Packing interleaves its two vectors four values at a time; this puts them back in order.
        const IN_ORDER: i32 = 0b11_01_10_00;
        let simd = self.0;
        simd.vectorize(once(
            #[inline(always)]
            || {
                let scale = self.scale(values, depth);
                for (values, words) in values.chunks_exact(2 * LANES).zip(words.as_chunks_mut::<LANES>().0) {
                    let low = self.rounded(values, 0, scale);
                    let high = self.rounded(values, LANES, scale);
                    let packed = simd.avx2._mm256_packs_epi32(low, high);
                    *words = cast(simd.avx2._mm256_permute4x64_epi64::<IN_ORDER>(packed));
                }
                scale.recip()
            },
        ))
    }

    /// The same for each two neighbouring rows, which are the terms. An odd last row is paired with zeros.
    pub fn pack_rows(self, values: &[f32], columns: usize, words: &mut [f32]) -> f32 {
        const HIGH_HALVES: i32 = 0b1010_1010;
        let simd = self.0;
        simd.vectorize(once(
            #[inline(always)]
            || {
                let scale = self.scale(values, values.len() / columns);
                for (rows, words) in values.chunks(2 * columns).zip(words.chunks_exact_mut(columns)) {
                    let second_scale = if rows.len() > columns { scale } else { 0.0 };
                    let second_row = &rows[rows.len() - columns..];
                    for (vector, words) in words.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                        let low = self.rounded(rows, vector * LANES, scale);
                        let high = self.rounded(second_row, vector * LANES, second_scale);
                        let high = simd.avx2._mm256_slli_epi32::<16>(high);
                        *words = cast(simd.avx2._mm256_blend_epi16::<HIGH_HALVES>(low, high));
                    }
                }
                scale.recip()
            },
        ))
    }

    /// Adds `unit · left · right` to `sum`. The last two have `columns`, a multiple of 16.
    ///
    /// The `upcoming` blocks are fetched meanwhile, as much of each as `sum` is long.
    pub fn add_product(
        self,
        left: Left,
        right: &[f32],
        columns: usize,
        unit: f32,
        sum: &mut [f32],
        mut upcoming: [Prefetch; 2],
    ) {
        let rows = sum.len() / columns;
        let pairs = right.len() / columns;
        self.0.vectorize(once(
            #[inline(always)]
            || {
                for (tile, sum) in sum.chunks_mut(TILE_ROWS * columns).enumerate() {
                    match left {
                        Left::Transposed(words) => {
                            let factors = words.chunks_exact(rows).map(|pair| pair.as_chunks().0[tile]);
                            self.add_rows::<TILE_ROWS>(factors, right, unit, sum, &mut upcoming);
                        }
                        Left::Plain(words) if sum.len() == TILE_ROWS * columns => {
                            let [a, b, c, d] = from_fn(|row| &words[(tile * TILE_ROWS + row) * pairs..][..pairs]);
                            let factors = a.iter().zip(b).zip(c).zip(d).map(|(((a, b), c), d)| [*a, *b, *c, *d]);
                            self.add_rows::<TILE_ROWS>(factors, right, unit, sum, &mut upcoming);
                        }
                        Left::Plain(words) => {
                            let last_rows = words[tile * TILE_ROWS * pairs..].chunks_exact(pairs);
                            for (row, sum) in last_rows.zip(sum.chunks_exact_mut(columns)) {
                                self.add_rows(row.iter().map(|&word| [word]), right, unit, sum, &mut upcoming);
                            }
                        }
                    }
                }
            },
        ));
    }

    /// `factors` gives, for each pair of steps, the left factor's word in each of the rows of `sum`.
    #[inline(always)]
    fn add_rows<const ROWS: usize>(
        self,
        factors: impl Iterator<Item = [f32; ROWS]> + Clone,
        right: &[f32],
        unit: f32,
        sum: &mut [f32],
        upcoming: &mut [Prefetch; 2],
    ) {
        let simd = self.0;
        let columns = sum.len() / ROWS;
        for strip in 0..columns / COLUMN_MULTIPLE {
            let mut tile = [[simd.avx._mm256_setzero_si256(); TILE_VECTORS]; ROWS];
            for (words, right_row) in factors.clone().zip(right.chunks_exact(columns)) {
                let right_words: [__m256i; TILE_VECTORS] = cast(right_row.as_chunks::<COLUMN_MULTIPLE>().0[strip]);
                for (sums, word) in tile.iter_mut().zip(words) {
                    let factor = cast(simd.splat_f32s(word));
                    for (sum, right) in sums.iter_mut().zip(right_words) {
                        *sum = simd
                            .avx2
                            ._mm256_add_epi32(*sum, simd.avx2._mm256_madd_epi16(factor, right));
                    }
                }
            }
            for (row, sums) in tile.into_iter().enumerate() {
                upcoming.iter_mut().for_each(Prefetch::advance);
                let output = &mut sum[row * columns + strip * COLUMN_MULTIPLE..][..COLUMN_MULTIPLE];
                for (vector, integers) in sums.into_iter().enumerate() {
                    let floats = cast(simd.avx._mm256_cvtepi32_ps(integers));
                    let total = simd.mul_add_f32s(floats, simd.splat_f32s(unit), load::<V3>(output, vector * LANES));
                    store::<V3>(output, vector * LANES, total);
                }
            }
        }
    }

    /// The greatest factor on `values` with which no sum of `depth` products can overflow.
    #[inline(always)]
    fn scale(self, values: &[f32], depth: usize) -> f32 {
        let simd = self.0;
        let mut peaks = [simd.splat_f32s(LEAST_PEAK); TILE_VECTORS];
        for values in values.as_chunks::<COLUMN_MULTIPLE>().0 {
            for (vector, peak) in peaks.iter_mut().enumerate() {
                *peak = simd.max_f32s(*peak, simd.abs_f32s(load::<V3>(values, vector * LANES)));
            }
        }
        let limit = (i32::MAX as f32 / depth.max(4) as f32).sqrt() - 1.0;
        limit / simd.reduce_max_f32s(simd.max_f32s(peaks[0], peaks[1]))
    }

    #[inline(always)]
    fn rounded(self, values: &[f32], start: usize, scale: f32) -> __m256i {
        let simd = self.0;
        let scaled = simd.mul_f32s(simd.splat_f32s(scale), load::<V3>(values, start));
        simd.avx._mm256_cvtps_epi32(cast(scaled))
    }
}
