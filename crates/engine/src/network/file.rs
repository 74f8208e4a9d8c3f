//! The file format of a network's weights (see `docs/architecture.md`).

use half::bf16;

use super::design::{Design, Shape, StageShape};
use super::graph::Parameter;
use crate::dsp::matrix::COLUMN_MULTIPLE;

const MAGIC: &[u8; 8] = b"KALMERNW";
/// Changes with the format or the features, since weights mean nothing without those.
const VERSION: u32 = 2;
/// The columns of a dense matrix are a multiple of this.
pub const PANEL_COLUMNS: usize = 64;
/// Limits on a header, which keep a damaged one from asking for all memory.
const MAX_STAGES: usize = 7;
const MAX_BLOCKS: usize = 8;
const MAX_WIDTH: usize = 512;

/// Why some bytes are not a network's weights.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WeightsError {
    #[error("not a file of Kalmer's weights")]
    NotWeights,
    #[error("the weights have format version {0}, and this Kalmer reads version {VERSION}")]
    OtherVersion(u32),
    #[error("the weights are damaged: {0}")]
    Damaged(&'static str),
    #[error("the weights have no tensor {0} of the right size")]
    Missing(String),
}

/// A row-major matrix of bfloat16 numbers, with its name.
struct NamedTensor<'a> {
    name: &'a [u8],
    rows: usize,
    columns: usize,
    bytes: &'a [u8],
}

/// What a file of weights holds.
pub struct WeightsFile<'a> {
    pub shape: Shape,
    /// How far its training had come, so that a run can go on from there.
    pub training_steps: u32,
    tensors: Vec<NamedTensor<'a>>,
}

impl<'a> WeightsFile<'a> {
    /// Reads what [`to_bytes`] wrote.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, WeightsError> {
        let mut rest = bytes.strip_prefix(MAGIC).ok_or(WeightsError::NotWeights)?;
        let version = read_field(&mut rest)?;
        if version != VERSION {
            return Err(WeightsError::OtherVersion(version));
        }
        let shape = read_shape(&mut rest)?;
        let training_steps = read_field(&mut rest)?;
        let mut tensors = Vec::new();
        while !rest.is_empty() {
            tensors.push(read_tensor(&mut rest)?);
        }
        Ok(Self {
            shape,
            training_steps,
            tensors,
        })
    }

    pub fn tensor_count(&self) -> usize {
        self.tensors.len()
    }

    /// Copies each tensor that `design` has too into its place in `weights`. Returns the names of those that the file
    /// lacks, or holds in another size.
    pub fn fill<'d>(&self, design: &'d Design, weights: &mut [f32]) -> Vec<&'d str> {
        let mut missing = Vec::new();
        for (name, parameter) in design.names.iter().zip(&design.parameters) {
            let Some(tensor) = self.find(name, parameter) else {
                missing.push(name.as_str());
                continue;
            };
            for (weight, bytes) in weights[parameter.range()].iter_mut().zip(tensor.bytes.as_chunks().0) {
                *weight = bf16::from_le_bytes(*bytes).to_f32();
            }
        }
        missing
    }

    fn find(&self, name: &str, parameter: &Parameter) -> Option<&NamedTensor<'a>> {
        let wanted = (name.as_bytes(), parameter.rows, parameter.columns);
        self.tensors
            .iter()
            .find(|tensor| (tensor.name, tensor.rows, tensor.columns) == wanted)
    }
}

/// The file for a network of `design`.
pub fn to_bytes(design: &Design, training_steps: u32, weights: &[f32]) -> Vec<u8> {
    let mut bytes = MAGIC.to_vec();
    let write_fields = |bytes: &mut Vec<u8>, fields: &[usize]| {
        bytes.extend(fields.iter().flat_map(|&field| (field as u32).to_le_bytes()));
    };
    let shape = &design.shape;
    write_fields(&mut bytes, &[VERSION as usize, shape.width, shape.stages.len()]);
    for stage in &shape.stages {
        write_fields(&mut bytes, &[stage.blocks, stage.time_width, stage.full_band_width]);
    }
    write_fields(&mut bytes, &[training_steps as usize]);
    for (name, parameter) in design.names.iter().zip(&design.parameters) {
        write_fields(&mut bytes, &[name.len(), parameter.rows, parameter.columns]);
        bytes.extend(name.as_bytes());
        let values = weights[parameter.range()].iter();
        bytes.extend(values.flat_map(|&weight| bf16::from_f32(weight).to_le_bytes()));
    }
    bytes
}

fn read_bytes<'a>(bytes: &mut &'a [u8], count: usize) -> Result<&'a [u8], WeightsError> {
    bytes
        .split_off(..count)
        .ok_or(WeightsError::Damaged("they are cut short"))
}

fn read_field(bytes: &mut &[u8]) -> Result<u32, WeightsError> {
    Ok(u32::from_le_bytes(read_bytes(bytes, 4)?.as_chunks().0[0]))
}

fn read_tensor<'a>(bytes: &mut &'a [u8]) -> Result<NamedTensor<'a>, WeightsError> {
    let name_length = read_field(bytes)? as usize;
    let rows = read_field(bytes)? as usize;
    let columns = read_field(bytes)? as usize;
    Ok(NamedTensor {
        name: read_bytes(bytes, name_length)?,
        rows,
        columns,
        bytes: read_bytes(bytes, rows.saturating_mul(columns).saturating_mul(2))?,
    })
}

fn read_shape(bytes: &mut &[u8]) -> Result<Shape, WeightsError> {
    let mut size = |least: usize, most: usize, multiple: usize| {
        let size = read_field(bytes)? as usize;
        let fits = (least..=most).contains(&size) && size.is_multiple_of(multiple);
        fits.then_some(size)
            .ok_or(WeightsError::Damaged("their header holds an impossible size"))
    };
    let width = size(1, MAX_WIDTH, COLUMN_MULTIPLE)?;
    let mut stages = Vec::new();
    for _ in 0..size(1, MAX_STAGES, 1)? {
        stages.push(StageShape {
            blocks: size(1, MAX_BLOCKS, 1)?,
            time_width: size(1, MAX_WIDTH, COLUMN_MULTIPLE)?,
            full_band_width: size(0, MAX_WIDTH, PANEL_COLUMNS)?,
        });
    }
    Ok(Shape { width, stages })
}
