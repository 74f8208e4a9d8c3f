//! The integer instructions of AVX2.

use bytemuck::cast;
use pulp::x86::V3;

use crate::dsp::simd::Arch;

pub type Instructions = V3;
pub type Words = std::arch::x86_64::__m256i;

/// `None` with AVX-512, whose floats are as fast.
pub fn instructions(arch: Arch) -> Option<V3> {
    let Arch::V3(simd) = arch else { return None };
    Some(simd)
}

/// Rounds two vectors of floats to 16-bit integers.
#[inline(always)]
pub fn rounded(simd: V3, low: pulp::f32x8, high: pulp::f32x8) -> Words {
    /// Packing interleaves its two vectors four values at a time; this puts them back in order.
    const IN_ORDER: i32 = 0b11_01_10_00;
    let low = simd.avx._mm256_cvtps_epi32(cast(low));
    let high = simd.avx._mm256_cvtps_epi32(cast(high));
    simd.avx2
        ._mm256_permute4x64_epi64::<IN_ORDER>(simd.avx2._mm256_packs_epi32(low, high))
}

/// Adds to each sum the inner product of `pair` with its own pair of `weights`.
#[inline(always)]
pub fn add_products(simd: V3, sums: Words, pair: i32, weights: Words) -> Words {
    let products = simd.avx2._mm256_madd_epi16(simd.avx._mm256_set1_epi32(pair), weights);
    simd.avx2._mm256_add_epi32(sums, products)
}

#[inline(always)]
pub fn to_floats(simd: V3, sums: Words) -> pulp::f32x8 {
    cast(simd.avx._mm256_cvtepi32_ps(sums))
}
