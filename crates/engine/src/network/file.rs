//! Reads a network's weights from the safetensors file that the trainer writes.

use half::bf16;
use safetensors::{Dtype, SafeTensors};

use super::design::{Architecture, Design};

/// Changes with the features, since weights mean nothing without those.
pub const VERSION: &str = "3";

/// Why some bytes are not a network's weights.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WeightsError {
    #[error("not a whole file of Kalmer's weights")]
    NotWeights,
    #[error("the weights have version {0}, and this Kalmer reads version {VERSION}")]
    OtherVersion(String),
    #[error("the weights have no tensor {0} of the right size, in finite bfloat16")]
    Missing(String),
}

/// The design that a file names, and the values of each of its parameters.
pub fn read(bytes: &[u8]) -> Result<(Design, Vec<Vec<f32>>), WeightsError> {
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(|_| WeightsError::NotWeights)?;
    let field = |name: &str| header.metadata().as_ref()?.get(name);
    let version = field("version").ok_or(WeightsError::NotWeights)?;
    if version != VERSION {
        return Err(WeightsError::OtherVersion(version.clone()));
    }
    let architecture = field("network").and_then(|name| Architecture::named(name));
    let design = Design::new(architecture.ok_or(WeightsError::NotWeights)?);
    let tensors = SafeTensors::deserialize(bytes).map_err(|_| WeightsError::NotWeights)?;
    let mut weights = Vec::new();
    for (name, parameter) in design.names.iter().zip(&design.parameters) {
        let values = matrix(&tensors, name, [parameter.rows, parameter.columns]);
        weights.push(values.ok_or_else(|| WeightsError::Missing(name.clone()))?);
    }
    Ok((design, weights))
}

fn matrix(tensors: &SafeTensors, name: &str, shape: [usize; 2]) -> Option<Vec<f32>> {
    let tensor = tensors.tensor(name).ok()?;
    let words = tensor.data().as_chunks().0.iter();
    let values: Vec<f32> = words.map(|&word| bf16::from_le_bytes(word).to_f32()).collect();
    let fits = tensor.dtype() == Dtype::BF16 && tensor.shape() == shape;
    (fits && values.iter().all(|value| value.is_finite())).then_some(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIVE: &[u8] = include_bytes!("../../weights/live.safetensors");

    fn error_with(old: &str, new: &str) -> WeightsError {
        let start = LIVE.windows(old.len()).position(|bytes| bytes == old.as_bytes());
        let mut changed = LIVE.to_vec();
        changed[start.unwrap()..][..new.len()].copy_from_slice(new.as_bytes());
        read(&changed).err().unwrap()
    }

    #[test]
    fn a_file_that_is_cut_older_or_for_another_network_is_refused() {
        assert_eq!(read(LIVE).unwrap().0.architecture, Architecture::Live);
        for length in [0, 7, 100, LIVE.len() - 2] {
            assert_eq!(read(&LIVE[..length]).err(), Some(WeightsError::NotWeights));
        }
        let version = format!(r#""version":"{VERSION}""#);
        assert_eq!(
            error_with(&version, r#""version":"0""#),
            WeightsError::OtherVersion("0".into())
        );
        assert!(matches!(error_with(r#""live""#, r#""best""#), WeightsError::Missing(_)));
    }

    #[test]
    fn a_value_that_is_not_finite_is_refused() {
        let damaged = [&LIVE[..LIVE.len() - 2], &bf16::NAN.to_le_bytes()].concat();
        assert!(matches!(read(&damaged), Err(WeightsError::Missing(_))));
    }
}
