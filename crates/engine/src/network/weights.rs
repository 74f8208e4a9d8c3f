//! A trained network, with its matrices in the form that multiplies fastest.

use super::design::Design;
use super::file::{self, WeightsError};
#[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
use super::fixed_point::FixedPointMatrix;
use super::graph::{Parameter, Role};
use crate::dsp::matrix::{Addend, Product};
use crate::dsp::simd::{AlignedBuffer, Arch, Simd, add_scaled, vectorized, zeros};

/// The columns of a dense matrix are a multiple of this.
const PANEL_COLUMNS: usize = 64;

/// One row of a panel of a dense matrix. Each word holds two bfloat16 weights: a column's in its low half, and in its
/// high half that of the column half a panel later. It starts on a cache line, so that no load straddles two.
#[repr(align(64))]
struct PanelRow([u32; PANEL_COLUMNS / 2]);

/// The values of one parameter.
enum Matrix {
    Floats(AlignedBuffer),
    /// A dense matrix at half the size, since reading it is what takes the time.
    Panels(Box<[PanelRow]>),
    #[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
    FixedPoint(FixedPointMatrix),
}

impl Matrix {
    #[cfg_attr(
        not(any(target_arch = "x86_64", target_arch = "wasm32")),
        expect(unused_variables, reason = "only fixed point depends on the processor")
    )]
    fn new(arch: Arch, parameter: &Parameter, values: &[f32]) -> Self {
        #[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
        if parameter.role == Role::SharedMatrix
            && let Some(integers) = FixedPointMatrix::new(arch, values, parameter.columns)
        {
            return Self::FixedPoint(integers);
        }
        if parameter.role == Role::DenseMatrix {
            return Self::Panels(pack(values, parameter.columns));
        }
        let mut floats = zeros(values.len());
        floats.copy_from_slice(values);
        Self::Floats(floats)
    }
}

/// A design with its weights, ready to run.
pub struct Network {
    pub design: Design,
    pub(super) arch: Arch,
    /// One for each parameter.
    matrices: Box<[Matrix]>,
}

impl Network {
    /// Reads a file of weights.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WeightsError> {
        let (design, weights) = file::read(bytes)?;
        let arch = Arch::new();
        let matrix = |(parameter, values): (&Parameter, Vec<f32>)| Matrix::new(arch, parameter, &values);
        Ok(Self {
            arch,
            matrices: design.parameters.iter().zip(weights).map(matrix).collect(),
            design,
        })
    }

    /// Those of a parameter that is no layer's matrix.
    pub(super) fn values(&self, parameter: &Parameter) -> &[f32] {
        match &self.matrices[parameter.index] {
            Matrix::Floats(values) => values,
            _ => &[],
        }
    }

    /// Writes `input · matrix + bias` to `output`.
    pub(super) fn multiply(&self, input: &[f32], matrix: &Parameter, bias: Option<&Parameter>, output: &mut [f32]) {
        let bias = bias.map(|bias| self.values(bias));
        match &self.matrices[matrix.index] {
            Matrix::Floats(values) => {
                let addend = bias.map_or(Addend::Zero, Addend::Matrix);
                Product::dense(input, values, matrix.rows).write(self.arch, addend, output, matrix.columns);
            }
            Matrix::Panels(panels) => {
                match bias {
                    Some(bias) => output.copy_from_slice(bias),
                    None => output.fill(0.0),
                }
                vectorized!(self.arch, wide | simd | add_dense_product(simd, input, panels, output));
            }
            #[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
            Matrix::FixedPoint(integers) => integers.multiply(input, bias, output),
        }
    }
}

fn pack(matrix: &[f32], columns: usize) -> Box<[PanelRow]> {
    let mut panels = Vec::new();
    for first_column in (0..columns).step_by(PANEL_COLUMNS) {
        for row in matrix.chunks_exact(columns) {
            let (low, high) = row[first_column..][..PANEL_COLUMNS].split_at(PANEL_COLUMNS / 2);
            let words = std::array::from_fn(|column| low[column].to_bits() >> 16 | high[column].to_bits());
            panels.push(PanelRow(words));
        }
    }
    panels.into()
}

#[inline(always)]
fn add_dense_product<S: Simd>(simd: S, input: &[f32], panels: &[PanelRow], sum: &mut [f32]) {
    for (panel, sum) in panels
        .chunks_exact(input.len())
        .zip(sum.as_chunks_mut::<PANEL_COLUMNS>().0)
    {
        let mut sums = *sum;
        for (&value, PanelRow(row)) in input.iter().zip(panel) {
            let mut weights = [0.0; PANEL_COLUMNS];
            for (column, word) in row.iter().enumerate() {
                weights[column] = f32::from_bits(word << 16);
                weights[PANEL_COLUMNS / 2 + column] = f32::from_bits(word & 0xffff_0000);
            }
            add_scaled(simd, &mut sums, value, &weights);
        }
        *sum = sums;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panels_multiply_like_plain_floats() {
        let mut random = fastrand::Rng::with_seed(1);
        let (rows, columns) = (48, 2 * PANEL_COLUMNS);
        let weight = |_| half::bf16::from_f32(random.f32() - 0.5).to_f32();
        let matrix: Vec<f32> = (0..rows * columns).map(weight).collect();
        let input: Vec<f32> = (0..rows).map(|_| random.f32()).collect();
        let [mut packed, mut plain] = [(); 2].map(|()| vec![0.0; columns]);
        let panels = pack(&matrix, columns);
        vectorized!(
            Arch::new(),
            wide | simd | add_dense_product(simd, &input, &panels, &mut packed)
        );
        Product::dense(&input, &matrix, rows).write(Arch::Scalar, Addend::Zero, &mut plain, 0);
        assert!(
            packed
                .iter()
                .zip(plain)
                .all(|(packed, plain)| (packed - plain).abs() < 1e-4)
        );
    }
}
