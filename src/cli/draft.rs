//! Output that is written under a temporary name, so that a failure or an interrupt leaves nothing behind.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn clean_up_on_interrupt() -> Result<()> {
    let handler = || {
        // The lock is kept, so that no thread starts or publishes a file before the exit.
        let drafts = unfinished();
        drafts.iter().for_each(|path| drop(fs::remove_file(path)));
        eprintln!("kalmer: interrupted");
        std::process::exit(130);
    };
    Ok(ctrlc::set_handler(handler)?)
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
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
    let harms = !super::audio::is_pipe(output) && inputs.into_iter().any(|input| identity(input) == target);
    ensure!(
        !harms,
        "{} is also an input, and inputs are never overwritten",
        output.display()
    );
    Ok(())
}

pub struct Draft {
    temporary: tempfile::NamedTempFile,
    target: PathBuf,
    overwrite: bool,
}

impl Draft {
    pub fn new(target: &Path, overwrite: bool) -> Result<Self> {
        if let Ok(existing) = fs::metadata(target) {
            ensure!(existing.is_file(), "it is not a regular file");
            ensure!(overwrite, "it already exists; pass --force to replace it");
        }
        let mut drafts = unfinished();
        // Opened by hand, for the usual permissions in place of a temporary file's private ones.
        let temporary = tempfile::Builder::new()
            .prefix(".kalmer-")
            .make_in(folder_of(target), |path| File::create_new(path))?;
        drafts.push(temporary.path().to_owned());
        Ok(Self {
            temporary,
            target: target.to_owned(),
            overwrite,
        })
    }

    pub fn file(&self) -> Result<File> {
        Ok(self.temporary.as_file().try_clone()?)
    }

    pub fn publish(self) -> Result<()> {
        self.temporary.as_file().sync_all()?;
        let mut drafts = unfinished();
        drafts.retain(|path| path != self.temporary.path());
        let result = if self.overwrite {
            self.temporary.persist(&self.target)
        } else {
            self.temporary.persist_noclobber(&self.target)
        };
        Ok(result.map(drop).map_err(|failure| failure.error)?)
    }

    /// Publishes these bytes as the whole file.
    pub fn publish_bytes(mut self, bytes: &[u8]) -> Result<()> {
        let context = cannot_write(&self.target);
        self.temporary
            .write_all(bytes)
            .map_err(Into::into)
            .and_then(|()| self.publish())
            .context(context)
    }
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
