//! What paths stand for, and how errors name them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use kalmer_media::{folder_of, is_pipe};
use same_file::Handle;

/// One name for a file however it is reached, even if it does not exist yet.
pub fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.to_owned())
}

/// The regular file behind a path, or behind the standard `stream` if the path stands for that.
fn regular_file(path: &Path, stream: fn() -> std::io::Result<Handle>) -> Option<Handle> {
    // Opening a named pipe could wait for ever.
    let handle = if is_pipe(path) {
        stream().ok()?
    } else {
        path.is_file().then(|| Handle::from_path(path).ok())??
    };
    handle.as_file().metadata().ok()?.is_file().then_some(handle)
}

/// Refuses an output that is one of the inputs, whatever else was asked for.
pub fn protect<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>, output: &Path) -> Result<()> {
    let Some(target) = regular_file(output, Handle::stdout) else {
        return Ok(());
    };
    let is_target = |input: &PathBuf| regular_file(input, Handle::stdin).is_some_and(|found| found == target);
    ensure!(
        !inputs.into_iter().any(is_target),
        "{} is also an input, and inputs are never overwritten",
        output.display()
    );
    Ok(())
}

/// Turns a decoder's panic into an error that starts with these `words`.
pub fn guarded<T>(words: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(anyhow!("{words}: its decoder failed")))
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
