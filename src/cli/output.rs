//! Standard output, and an output file that leaves nothing behind after a failure or an interrupt, and replaces nothing unasked.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};

use crate::atomic_file::{AtomicFile, Existing};

/// The shell's status for a command that was interrupted.
const INTERRUPTED: i32 = 130;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Like `println!`, but a closed pipe is an error and not a panic.
pub fn print(line: impl Display) -> Result<()> {
    writeln!(std::io::stdout(), "{line}").context("cannot write to standard output")
}

/// Says what was wrong with a file that could still be used.
pub fn warn(path: &Path, warnings: &[String]) {
    for warning in warnings {
        eprintln!("kalmer: {}: {warning}", path.display());
    }
}

pub fn clean_up_on_interrupt() -> Result<()> {
    let handler = || {
        // The lock is kept, so that no thread starts or commits a file before the exit.
        let paths = unfinished();
        for path in paths.iter() {
            let _ = fs::remove_file(path);
        }
        eprintln!("kalmer: interrupted");
        std::process::exit(INTERRUPTED);
    };
    Ok(ctrlc::set_handler(handler)?)
}

/// An [`AtomicFile`] that an interrupt removes too.
pub struct OutputFile(AtomicFile);

impl OutputFile {
    pub fn create(target: &Path, overwrite: bool) -> Result<Self> {
        if let Ok(existing) = fs::metadata(target) {
            ensure!(existing.is_file(), "it is not a regular file");
            ensure!(overwrite, "it already exists; pass --force to replace it");
        }
        let mut paths = unfinished();
        let file = Self(AtomicFile::create(
            target,
            if overwrite { Existing::Replace } else { Existing::Keep },
        )?);
        paths.push(file.temporary_path().to_owned());
        Ok(file)
    }

    pub fn handle(&self) -> Result<File> {
        Ok(self.0.temporary().as_file().try_clone()?)
    }

    pub fn temporary_path(&self) -> &Path {
        self.0.temporary().path()
    }

    pub fn commit(self) -> Result<()> {
        // The slow part goes first, so that other threads need not wait for it.
        self.handle()?.sync_all()?;
        let mut paths = unfinished();
        paths.retain(|path| path != self.temporary_path());
        Ok(self.0.commit()?)
    }

    /// Commits these bytes as the whole file.
    pub fn commit_bytes(self, bytes: &[u8]) -> Result<()> {
        self.handle()?.write_all(bytes)?;
        self.commit()
    }
}
