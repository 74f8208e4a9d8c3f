//! Reads and writes a run's files, with errors that name them.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use atomic_write_file::AtomicWriteFile;
use kalmer_engine::network::design::{Design, Shape};
use kalmer_engine::network::file::WeightsFile;

/// What a file of weights gave to a design.
pub struct Loaded {
    pub shape: Shape,
    pub training_steps: u32,
    /// The design's tensors that the file lacks.
    pub missing: Vec<String>,
}

/// Overwrites `weights` with each tensor that both the file and `design` have.
pub fn load(path: &Path, design: &Design, weights: &mut [f32]) -> Result<Loaded> {
    with_file(path, |file| Loaded {
        missing: file.fill(design, weights).into_iter().map(String::from).collect(),
        training_steps: file.training_steps,
        shape: file.shape,
    })
}

pub fn read_shape(path: &Path) -> Result<Shape> {
    with_file(path, |file| file.shape)
}

fn with_file<T>(path: &Path, read: impl FnOnce(WeightsFile) -> T) -> Result<T> {
    let failure = || format!("cannot read {}", path.display());
    let bytes = std::fs::read(path).with_context(failure)?;
    Ok(read(WeightsFile::parse(&bytes).with_context(failure)?))
}

pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut file = AtomicWriteFile::open(path)?;
        file.write_all(bytes)?;
        file.commit()
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
