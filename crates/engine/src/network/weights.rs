//! A trained network, with its matrices in the form that multiplies fastest.

use super::design::Design;
use super::file::{PANEL_COLUMNS, WeightsError, WeightsFile};
#[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
use super::fixed_point::FixedPointMatrix;
use super::forward::Multiplier;
use super::graph::{Parameter, Role};
use crate::dsp::matrix::{Addend, Product};
use crate::dsp::simd::{AlignedBuffer, Arch, Simd, add_scaled, vectorized, zeros};

/// One row of a panel of a dense matrix. Each word holds two bfloat16 weights: a column's in its low half, and in its
/// high half that of the column half a panel later. It starts on a cache line, so that no load straddles two.
#[repr(align(64))]
struct PanelRow([u32; PANEL_COLUMNS / 2]);

/// A matrix in a form that multiplies faster than its floats.
enum PackedMatrix {
    /// A dense matrix at half the size, since reading it is what takes the time.
    Panels(Box<[PanelRow]>),
    #[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
    FixedPoint(FixedPointMatrix),
}

impl PackedMatrix {
    /// `None` where the floats serve as they are.
    #[cfg_attr(
        not(any(target_arch = "x86_64", target_arch = "wasm32")),
        expect(unused_variables, reason = "only fixed point depends on the processor")
    )]
    fn new(arch: Arch, parameter: &Parameter, values: &[f32]) -> Option<Self> {
        match parameter.role {
            Role::DenseMatrix => Some(Self::Panels(pack(values, parameter.columns))),
            #[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
            Role::SharedMatrix => FixedPointMatrix::new(arch, values, parameter.columns).map(Self::FixedPoint),
            _ => None,
        }
    }
}

/// A design with its weights, ready to run.
pub struct Network {
    pub design: Design,
    arch: Arch,
    /// Where the parameters say. A matrix that is in `packed` is read from there instead.
    values: AlignedBuffer,
    /// Each is found by its parameter's start.
    packed: Vec<(usize, PackedMatrix)>,
}

impl Network {
    /// Reads a file of weights, which must hold every tensor of its own shape.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WeightsError> {
        let file = WeightsFile::parse(bytes)?;
        let design = Design::new(file.shape.clone());
        let mut values = zeros(design.weight_count());
        if let Some(&name) = file.fill(&design, &mut values).first() {
            return Err(WeightsError::Missing(name.into()));
        }
        if file.tensor_count() != design.parameters.len() {
            return Err(WeightsError::Damaged("they hold more tensors than their header says"));
        }
        if !values.iter().all(|value| value.is_finite()) {
            return Err(WeightsError::Damaged("a value is not finite"));
        }
        let arch = Arch::new();
        let packed = design.parameters.iter().filter_map(|parameter| {
            let matrix = PackedMatrix::new(arch, parameter, &values[parameter.range()])?;
            Some((parameter.start, matrix))
        });
        Ok(Self {
            arch,
            packed: packed.collect(),
            design,
            values,
        })
    }

    pub fn weights(&self) -> &[f32] {
        &self.values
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

impl Multiplier for &Network {
    fn values(&self, parameter: &Parameter) -> &[f32] {
        &self.values[parameter.range()]
    }

    fn multiply(&mut self, input: &[f32], matrix: &Parameter, bias: Option<&Parameter>, output: &mut [f32]) {
        let bias = bias.map(|bias| self.values(bias));
        match self.packed.iter().find(|(start, _)| *start == matrix.start) {
            Some((_, PackedMatrix::Panels(panels))) => {
                match bias {
                    Some(bias) => output.copy_from_slice(bias),
                    None => output.fill(0.0),
                }
                vectorized!(self.arch, wide | simd | add_dense_product(simd, input, panels, output));
            }
            #[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
            Some((_, PackedMatrix::FixedPoint(integers))) => integers.multiply(input, bias, output),
            None => {
                let addend = bias.map_or(Addend::Zero, Addend::Matrix);
                let product = Product::dense(input, self.values(matrix), matrix.rows);
                product.write(self.arch, addend, output, matrix.columns);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::design::{Shape, StageShape};
    use crate::network::file::to_bytes;

    fn random_file(random: &mut fastrand::Rng) -> Vec<u8> {
        let stage = StageShape {
            blocks: 1,
            time_width: 16,
            full_band_width: 64,
        };
        let design = Design::new(Shape {
            width: 16,
            stages: vec![stage],
        });
        let weights: Vec<f32> = (0..design.weight_count()).map(|_| random.f32() - 0.5).collect();
        to_bytes(&design, 0, &weights)
    }

    #[test]
    fn a_packed_matrix_multiplies_like_a_plain_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut network = &Network::from_bytes(&random_file(&mut random)).unwrap();
        let has_panels = |(_, matrix): &&(usize, PackedMatrix)| matches!(matrix, PackedMatrix::Panels(_));
        assert_eq!(network.packed.iter().filter(has_panels).count(), 4);
        for matrix in network
            .design
            .parameters
            .iter()
            .filter(|found| found.role == Role::DenseMatrix)
        {
            let input: Vec<f32> = (0..matrix.rows).map(|_| random.f32()).collect();
            let mut packed = vec![0.0; matrix.columns];
            let mut plain = packed.clone();
            network.multiply(&input, matrix, None, &mut packed);
            Product::dense(&input, network.values(matrix), matrix.rows).write(
                Arch::Scalar,
                Addend::Zero,
                &mut plain,
                0,
            );
            assert!(
                packed
                    .iter()
                    .zip(plain)
                    .all(|(packed, plain)| (packed - plain).abs() < 1e-4)
            );
        }
    }

    #[test]
    fn any_change_to_the_header_a_name_or_the_length_is_refused() {
        let file = random_file(&mut fastrand::Rng::with_seed(1));
        let training_steps = 32..36;
        for index in (0..60).filter(|index| !training_steps.contains(index)) {
            for bit in 0..8 {
                let mut damaged = file.clone();
                damaged[index] ^= 1 << bit;
                assert!(Network::from_bytes(&damaged).is_err(), "byte {index}, bit {bit}");
            }
            assert!(Network::from_bytes(&file[..index]).is_err());
        }
        assert!(Network::from_bytes(&file[..file.len() - 2]).is_err());
    }
}
