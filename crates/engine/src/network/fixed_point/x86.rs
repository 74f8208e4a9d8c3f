//! The integer instructions of AVX2 and AVX-512.

use std::arch::x86_64::{__m256i, __m512i};

use bytemuck::cast;
use pulp::x86::{V3, V4};

use super::{GROUP, IntegerSimd};
use crate::dsp::simd::Simd;

impl IntegerSimd for V3 {
    type Words = __m256i;
    const TILE_VECTORS: usize = 2;

    #[inline(always)]
    fn rounded(self, values: [f32; GROUP], scale: f32) -> [i16; GROUP] {
        /// Packing interleaves its two vectors four values at a time; this puts them back in order.
        const IN_ORDER: i32 = 0b11_01_10_00;
        let [low, high] = cast(values);
        let scale = self.splat_f32s(scale);
        let low = self.avx._mm256_cvtps_epi32(cast(self.mul_f32s(scale, low)));
        let high = self.avx._mm256_cvtps_epi32(cast(self.mul_f32s(scale, high)));
        let packed = self.avx2._mm256_packs_epi32(low, high);
        cast(self.avx2._mm256_permute4x64_epi64::<IN_ORDER>(packed))
    }

    #[inline(always)]
    fn add_products(self, sums: __m256i, pair: i32, weights: __m256i) -> __m256i {
        let products = self.avx2._mm256_madd_epi16(self.avx._mm256_set1_epi32(pair), weights);
        self.avx2._mm256_add_epi32(sums, products)
    }

    #[inline(always)]
    fn to_floats(self, sums: __m256i) -> Self::f32s {
        cast(self.avx._mm256_cvtepi32_ps(sums))
    }
}

impl IntegerSimd for V4 {
    type Words = __m512i;
    const TILE_VECTORS: usize = 3;

    #[inline(always)]
    fn rounded(self, values: [f32; GROUP], scale: f32) -> [i16; GROUP] {
        let scaled = self.mul_f32s(self.splat_f32s(scale), cast(values));
        let integers = self.avx512f._mm512_cvtps_epi32(cast(scaled));
        cast(self.avx512f._mm512_cvtsepi32_epi16(integers))
    }

    #[inline(always)]
    fn add_products(self, sums: __m512i, pair: i32, weights: __m512i) -> __m512i {
        let pairs = self.avx512f._mm512_set1_epi32(pair);
        let products = self.avx512bw._mm512_madd_epi16(pairs, weights);
        self.avx512f._mm512_add_epi32(sums, products)
    }

    #[inline(always)]
    fn to_floats(self, sums: __m512i) -> Self::f32s {
        cast(self.avx512f._mm512_cvtepi32_ps(sums))
    }
}
