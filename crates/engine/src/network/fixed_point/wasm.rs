//! The integer instructions of WebAssembly.

use std::arch::wasm32::*;

use bytemuck::cast;
use pulp::wasm::Simd128;

use super::{GROUP, IntegerSimd};

impl IntegerSimd for Simd128 {
    type Words = v128;
    const TILE_VECTORS: usize = 2;

    #[inline(always)]
    fn rounded(self, values: [f32; GROUP], scale: f32) -> [i16; GROUP] {
        let integers = |floats| i32x4_trunc_sat_f32x4(f32x4_nearest(f32x4_mul(f32x4_splat(scale), floats)));
        let narrowed = |[low, high]: [v128; 2]| i16x8_narrow_i32x4(integers(low), integers(high));
        let [first, second] = cast(values);
        cast([narrowed(first), narrowed(second)])
    }

    #[inline(always)]
    fn add_products(self, sums: v128, pair: i32, weights: v128) -> v128 {
        i32x4_add(sums, i32x4_dot_i16x8(i32x4_splat(pair), weights))
    }

    #[inline(always)]
    fn to_floats(self, sums: v128) -> Self::f32s {
        cast(f32x4_convert_i32x4(sums))
    }
}
