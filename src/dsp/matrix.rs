//! Products of small matrices, with the sums held in registers.

use super::simd::{Simd, load, store};

/// Rows of the product that are summed together. Row counts are multiples of it.
const TILE_ROWS: usize = 4;

/// A row-major matrix inside a slice. Rows may overlap or leave gaps.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub values: &'a [f32],
    /// Floats from the start of one row to the start of the next.
    pub stride: usize,
}

impl<'a> View<'a> {
    pub fn new(values: &'a [f32], stride: usize) -> Self {
        Self { values, stride }
    }
}

/// The sizes in a product of a `rows` × `depth` matrix and a `depth` × `columns` one.
#[derive(Clone, Copy)]
pub struct Shape {
    /// A multiple of four.
    pub rows: usize,
    pub depth: usize,
    /// A multiple of the vectors' length.
    pub columns: usize,
}

/// Adds `left · right` to `sum`; with `TRANSPOSED`, `left` holds the transpose of its factor.
#[inline(always)]
pub fn add_product<S: Simd, const TRANSPOSED: bool>(
    simd: S,
    shape: Shape,
    (left, right): (View, View),
    sum: &mut [f32],
    sum_stride: usize,
) {
    let mut column = 0;
    while column < shape.columns {
        // A transposed step loads its four factors at once, which leaves no registers for a third vector.
        let vectors = ((shape.columns - column) / S::F32_LANES).min(if TRANSPOSED { 2 } else { 3 });
        let right = View::new(&right.values[column..], right.stride);
        for row in (0..shape.rows).step_by(TILE_ROWS) {
            let left = View::new(
                &left.values[if TRANSPOSED { row } else { row * left.stride }..],
                left.stride,
            );
            let sum = &mut sum[row * sum_stride + column..];
            match vectors {
                3 => add_tile::<S, 3, TRANSPOSED>(simd, shape.depth, left, right, sum, sum_stride),
                2 => add_tile::<S, 2, TRANSPOSED>(simd, shape.depth, left, right, sum, sum_stride),
                _ => add_tile::<S, 1, TRANSPOSED>(simd, shape.depth, left, right, sum, sum_stride),
            }
        }
        column += vectors * S::F32_LANES;
    }
}

#[inline(always)]
fn add_tile<S: Simd, const VECTORS: usize, const TRANSPOSED: bool>(
    simd: S,
    depth: usize,
    left: View,
    right: View,
    sum: &mut [f32],
    sum_stride: usize,
) {
    let lanes = S::F32_LANES;
    let mut tile = [[simd.splat_f32s(0.0); VECTORS]; TILE_ROWS];
    let mut left_rows = [left.values; TILE_ROWS];
    if !TRANSPOSED {
        for (row, values) in left_rows.iter_mut().enumerate() {
            *values = &left.values[row * left.stride..][..depth];
        }
    }
    let mut right_rest = right.values;
    let mut left_rest = left.values;
    #[expect(
        clippy::needless_range_loop,
        reason = "the step is a column of `left_rows`, not a row"
    )]
    for step in 0..depth {
        let right_row = &right_rest[..VECTORS * lanes];
        for (row, sums) in tile.iter_mut().enumerate() {
            let factor = simd.splat_f32s(if TRANSPOSED {
                left_rest[..TILE_ROWS][row]
            } else {
                left_rows[row][step]
            });
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum = simd.mul_add_e_f32s(factor, load::<S>(right_row, vector * lanes), *sum);
            }
        }
        if step + 1 < depth {
            right_rest = &right_rest[right.stride..];
            if TRANSPOSED {
                left_rest = &left_rest[left.stride..];
            }
        }
    }
    for (row, sums) in tile.iter().enumerate() {
        let target = &mut sum[row * sum_stride..][..VECTORS * lanes];
        for (vector, &sum) in sums.iter().enumerate() {
            store::<S>(
                target,
                vector * lanes,
                simd.add_f32s(sum, load::<S>(target, vector * lanes)),
            );
        }
    }
}
