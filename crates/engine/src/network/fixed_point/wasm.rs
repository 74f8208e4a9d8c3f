//! The integer instructions of WebAssembly.

use std::arch::wasm32::*;

use bytemuck::cast;
use pulp::wasm::Simd128;

use crate::dsp::simd::Arch;

pub type Instructions = Simd128;
pub type Words = v128;

pub fn instructions(arch: Arch) -> Option<Simd128> {
    let Arch::Simd128(simd) = arch else { return None };
    Some(simd)
}

/// Rounds two vectors of floats to 16-bit integers.
#[inline(always)]
pub fn rounded(_: Simd128, low: pulp::f32x4, high: pulp::f32x4) -> Words {
    let integers = |floats| i32x4_trunc_sat_f32x4(f32x4_nearest(cast(floats)));
    i16x8_narrow_i32x4(integers(low), integers(high))
}

/// Adds to each sum the inner product of `pair` with its own pair of `weights`.
#[inline(always)]
pub fn add_products(_: Simd128, sums: Words, pair: i32, weights: Words) -> Words {
    i32x4_add(sums, i32x4_dot_i16x8(i32x4_splat(pair), weights))
}

#[inline(always)]
pub fn to_floats(_: Simd128, sums: Words) -> pulp::f32x4 {
    cast(f32x4_convert_i32x4(sums))
}
