//! Products of small matrices, with the sums held in registers.

use super::simd::{Arch, Simd, load, store, vectorized};

/// Column counts are multiples of this: the floats in the widest vector.
pub const COLUMN_MULTIPLE: usize = 16;
/// Vectors across the widest tile.
const MOST_VECTORS: usize = 4;

/// A row-major matrix inside a slice. Rows may leave gaps.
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

/// What a product is added to. Reading it as each tile is finished hides the wait for memory that a copy would have.
#[derive(Clone, Copy)]
pub enum Addend<'a> {
    Zero,
    /// What the output holds already.
    Output,
    Matrix(&'a [f32]),
}

/// Where a product goes.
struct Target<'a> {
    addend: Addend<'a>,
    output: &'a mut [f32],
    stride: usize,
}

/// The product of a `rows` × `depth` matrix and a `depth` × `columns` one.
#[derive(Clone, Copy)]
pub struct Product<'a> {
    pub left: View<'a>,
    pub right: View<'a>,
    pub rows: usize,
    pub depth: usize,
    /// A multiple of [`COLUMN_MULTIPLE`].
    pub columns: usize,
}

impl<'a> Product<'a> {
    /// The product of two matrices whose rows have no gaps.
    pub fn dense(left: &'a [f32], right: &'a [f32], depth: usize) -> Self {
        let columns = right.len() / depth;
        Self {
            left: View::new(left, depth),
            right: View::new(right, columns),
            rows: left.len() / depth,
            depth,
            columns,
        }
    }

    /// Writes the product plus `addend` to `output`. The rows of both start `stride` floats apart.
    pub fn write(&self, arch: Arch, addend: Addend, output: &mut [f32], stride: usize) {
        let mut target = Target { addend, output, stride };
        vectorized!(arch, wide | simd | self.write_strips(simd, &mut target));
    }

    #[inline(always)]
    fn write_strips<S: Simd>(&self, simd: S, target: &mut Target) {
        // AVX2 has sixteen registers: twelve for sums, and four for their factors.
        let most_vectors = match S::REGISTER_COUNT {
            // A browser keeps some of its processor's sixteen for itself.
            _ if cfg!(target_family = "wasm") => 2,
            ..=16 => 3,
            _ => MOST_VECTORS,
        };
        let mut column = 0;
        while column < self.columns {
            let vectors = match (self.columns - column) / S::F32_LANES {
                4 if most_vectors == 3 => 2,
                left => left.min(most_vectors),
            };
            // Each shape keeps at least eight sums in flight, which hides the latency of a multiply-add.
            match vectors {
                4 => self.write_strip::<S, 4, 4>(simd, column, target),
                3 => self.write_strip::<S, 4, 3>(simd, column, target),
                2 => self.write_strip::<S, 4, 2>(simd, column, target),
                _ => self.write_strip::<S, 8, 1>(simd, column, target),
            }
            column += vectors * S::F32_LANES;
        }
    }

    #[inline(always)]
    fn write_strip<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        column: usize,
        target: &mut Target,
    ) {
        let tiled_rows = self.rows / ROWS * ROWS;
        for row in (0..tiled_rows).step_by(ROWS) {
            self.write_tile::<S, ROWS, VECTORS>(simd, row, column, target);
        }
        for row in tiled_rows..self.rows {
            self.write_tile::<S, 1, VECTORS>(simd, row, column, target);
        }
    }

    #[inline(always)]
    fn write_tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        first_row: usize,
        first_column: usize,
        target: &mut Target,
    ) {
        let lanes = S::F32_LANES;
        let mut tile = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
        let mut left_rows = [self.left.values; ROWS];
        for (row, values) in left_rows.iter_mut().enumerate() {
            *values = &self.left.values[(first_row + row) * self.left.stride..][..self.depth];
        }
        let right = &self.right.values[first_column..];
        // On AVX2 this loop needs every register. A branch after the sums makes the compiler keep some of them in
        // memory, which halves the speed.
        for step in 0..self.depth {
            let right_row = &right[step * self.right.stride..][..VECTORS * lanes];
            for (sums, left_row) in tile.iter_mut().zip(left_rows) {
                let factor = simd.splat_f32s(left_row[step]);
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f32s(factor, load::<S>(right_row, vector * lanes), *sum);
                }
            }
        }
        for (row, mut sums) in tile.into_iter().enumerate() {
            let start = (first_row + row) * target.stride + first_column;
            let output = &mut target.output[start..][..VECTORS * lanes];
            let addend = match target.addend {
                Addend::Zero => &[0.0; MOST_VECTORS * COLUMN_MULTIPLE][..VECTORS * lanes],
                Addend::Output => &*output,
                Addend::Matrix(values) => &values[start..][..VECTORS * lanes],
            };
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum = simd.add_f32s(*sum, load::<S>(addend, vector * lanes));
            }
            for (vector, sum) in sums.into_iter().enumerate() {
                store::<S>(output, vector * lanes, sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_equals_the_plain_sum_on_every_instruction_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for arch in crate::dsp::simd::available() {
            for (rows, depth, columns) in [(1, 7, 16), (9, 3, 32), (32, 16, 48), (5, 33, 80), (12, 4, 192)] {
                let left: Vec<f32> = (0..rows * depth).map(|_| random.f32()).collect();
                let right: Vec<f32> = (0..depth * columns).map(|_| random.f32()).collect();
                let mut sum = vec![1.0; rows * columns];
                Product::dense(&left, &right, depth).write(arch, Addend::Output, &mut sum, columns);
                let mut written = vec![f32::NAN; rows * columns];
                let ones = vec![1.0; rows * columns];
                Product::dense(&left, &right, depth).write(arch, Addend::Matrix(&ones), &mut written, columns);
                assert_eq!(written, sum);
                for (index, found) in sum.iter().enumerate() {
                    let term = |step| left[index / columns * depth + step] * right[step * columns + index % columns];
                    let expected = 1.0 + (0..depth).map(term).sum::<f32>();
                    assert!((found - expected).abs() < 1e-4, "{rows} × {depth} × {columns}");
                }
            }
        }
    }
}
