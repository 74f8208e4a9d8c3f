//! What paths stand for, and how errors name them.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::atomic_file::folder_of;

/// Whether a path stands for standard input or output.
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

/// One name for a file however it is reached, even if it does not exist yet.
pub fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.to_owned())
}

/// Refuses an output that is one of the inputs, whatever else was asked for.
pub fn protect<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>, output: &Path) -> Result<()> {
    let target = identity(output);
    let harms_input = !is_pipe(output) && inputs.into_iter().any(|input| identity(input) == target);
    ensure!(
        !harms_input,
        "{} is also an input, and inputs are never overwritten",
        output.display()
    );
    Ok(())
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
