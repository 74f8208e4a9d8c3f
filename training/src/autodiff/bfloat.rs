//! Matrix products with AVX-512's bfloat16 instructions, which do twice the multiplications of its float ones.
//!
//! One instruction multiplies pairs of neighbouring terms and adds them to float sums. So each factor is first packed
//! into words that hold two steps of the sum.

use std::arch::x86_64::*;

use kalmer_engine::dsp::simd::{AlignedBuffer, zeros};

use super::prefetch::Prefetch;

const LANES: usize = 16;

/// Proof that this processor has the instructions.
#[derive(Clone, Copy)]
pub struct Bfloat(());

/// A left factor: the word for a row and a pair of steps is at `row × row_stride + pair × pair_stride`.
#[derive(Clone, Copy)]
pub struct Left<'a> {
    pub words: &'a [f32],
    pub row_stride: usize,
    pub pair_stride: usize,
}

impl Bfloat {
    pub fn detect() -> Option<Self> {
        let has_all = is_x86_feature_detected!("avx512bf16") && is_x86_feature_detected!("avx512bw");
        has_all.then_some(Self(()))
    }

    /// Packs each two neighbouring values into a word. There is a multiple of 16 values.
    pub fn pack_columns(self, values: &[f32], words: &mut [f32]) {
        // SAFETY: `self` exists only where the instructions do.
        unsafe { pack_columns(values, words) }
    }

    /// Packs each two neighbouring rows into a row of words. An odd last row is paired with zeros.
    pub fn pack_rows(self, values: &[f32], columns: usize, words: &mut [f32]) {
        // SAFETY: as above.
        unsafe { pack_rows(values, columns, words) }
    }

    /// A right factor, ready for [`Self::add_product`].
    pub fn packed_rows(self, values: &[f32], columns: usize) -> AlignedBuffer {
        let mut words = zeros((values.len() / columns).div_ceil(2) * columns);
        self.pack_rows(values, columns, &mut words);
        words
    }

    /// Adds `left · right` to `sum`. The last two have `columns`, a multiple of 16.
    pub fn add_product(self, left: Left, right: &[f32], columns: usize, sum: &mut [f32], mut upcoming: Prefetch) {
        let rows = sum.len() / columns;
        let pairs = right.len() / columns;
        assert!(columns.is_multiple_of(LANES));
        assert!(rows > 0);
        assert!(pairs > 0);
        assert!((rows - 1) * left.row_stride + (pairs - 1) * left.pair_stride < left.words.len());
        let mut column = 0;
        while column < columns {
            let vectors = match (columns - column) / LANES {
                remaining @ (1..=4) => remaining,
                5 | 6 | 9 => 3,
                _ => 4,
            };
            let strip = Strip {
                left,
                right: &right[column..],
                rows,
                pairs,
                columns,
            };
            let sum = &mut sum[column..];
            // SAFETY: the instructions exist, the strip lies within `columns`, and `left` was checked above.
            unsafe {
                match vectors {
                    4 => strip.add::<4, 4>(sum, &mut upcoming),
                    3 => strip.add::<8, 3>(sum, &mut upcoming),
                    2 => strip.add::<8, 2>(sum, &mut upcoming),
                    _ => strip.add::<16, 1>(sum, &mut upcoming),
                }
            }
            column += vectors * LANES;
        }
    }
}

#[target_feature(enable = "avx512bf16,avx512bw")]
fn rounded(values: &[f32; LANES]) -> __m256i {
    // SAFETY: both types are 256 plain bits.
    unsafe { std::mem::transmute::<__m256bh, __m256i>(_mm512_cvtneps_pbh(bytemuck::cast(*values))) }
}

#[target_feature(enable = "avx512bf16,avx512bw")]
fn pack_columns(values: &[f32], words: &mut [f32]) {
    for (words, values) in words
        .as_chunks_mut::<{ LANES / 2 }>()
        .0
        .iter_mut()
        .zip(values.as_chunks().0)
    {
        *words = bytemuck::cast(rounded(values));
    }
}

#[target_feature(enable = "avx512bf16,avx512bw")]
fn pack_rows(values: &[f32], columns: usize, words: &mut [f32]) {
    for (words, rows) in words.chunks_exact_mut(columns).zip(values.chunks(2 * columns)) {
        let (first, second) = rows.as_chunks::<LANES>().0.split_at(columns / LANES);
        for (index, words) in words.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let low = _mm512_cvtepu16_epi32(rounded(&first[index]));
            let high = _mm512_cvtepu16_epi32(rounded(second.get(index).unwrap_or(&[0.0; LANES])));
            *words = bytemuck::cast(_mm512_or_si512(low, _mm512_slli_epi32::<16>(high)));
        }
    }
}

/// A few vectors' width of a product.
struct Strip<'a> {
    left: Left<'a>,
    right: &'a [f32],
    rows: usize,
    pairs: usize,
    /// The stride of `right` and of the sum.
    columns: usize,
}

impl Strip<'_> {
    /// # Safety
    ///
    /// `left` must cover all rows and pairs, and every row of `right` and `sum` must have `VECTORS` whole vectors.
    #[target_feature(enable = "avx512bf16,avx512bw")]
    unsafe fn add<const ROWS: usize, const VECTORS: usize>(&self, sum: &mut [f32], upcoming: &mut Prefetch) {
        let tiled_rows = self.rows / ROWS * ROWS;
        // SAFETY: the caller's promise covers every tile.
        unsafe {
            for row in (0..tiled_rows).step_by(ROWS) {
                self.add_tile::<ROWS, VECTORS>(row, sum, upcoming);
            }
            for row in tiled_rows..self.rows {
                self.add_tile::<1, VECTORS>(row, sum, upcoming);
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::add`], and the tile's rows must exist.
    #[inline]
    #[target_feature(enable = "avx512bf16,avx512bw")]
    unsafe fn add_tile<const ROWS: usize, const VECTORS: usize>(
        &self,
        first_row: usize,
        sum: &mut [f32],
        upcoming: &mut Prefetch,
    ) {
        // SAFETY: every offset lies within the rows, pairs and vectors that the caller vouches for.
        unsafe {
            let left = self.left.words.as_ptr().add(first_row * self.left.row_stride);
            let sum = sum.as_mut_ptr().add(first_row * self.columns);
            let mut tile = [[_mm512_setzero_ps(); VECTORS]; ROWS];
            // A copy stays in registers.
            let mut prefetch = *upcoming;
            for pair in 0..self.pairs {
                prefetch.advance();
                let right = self.right.as_ptr().add(pair * self.columns);
                let left = left.add(pair * self.left.pair_stride);
                for (row, sums) in tile.iter_mut().enumerate() {
                    let factor = _mm512_set1_ps(*left.add(row * self.left.row_stride));
                    let factor = std::mem::transmute::<__m512, __m512bh>(factor);
                    for (vector, sum) in sums.iter_mut().enumerate() {
                        let terms = std::mem::transmute::<__m512, __m512bh>(_mm512_loadu_ps(right.add(vector * LANES)));
                        *sum = _mm512_dpbf16_ps(*sum, terms, factor);
                    }
                }
            }
            *upcoming = prefetch;
            for (row, sums) in tile.iter().enumerate() {
                for (vector, &value) in sums.iter().enumerate() {
                    let target = sum.add(row * self.columns + vector * LANES);
                    _mm512_storeu_ps(target, _mm512_add_ps(value, _mm512_loadu_ps(target)));
                }
            }
        }
    }
}
