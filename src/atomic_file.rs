//! A file that is written under a hidden name and renamed when whole, so that a failure leaves the old one as it was.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// How the name of an unfinished file starts.
pub const TEMPORARY_PREFIX: &str = ".kalmer-";

/// What to do if the target exists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Replace,
    #[allow(dead_code, reason = "only the command asks for it")]
    Keep,
}

/// A file on its way to its name. If it is dropped, it is removed.
pub struct AtomicFile {
    temporary: NamedTempFile,
    target: PathBuf,
    existing: Existing,
}

/// The folder that holds a file, even one that is given by its bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

impl AtomicFile {
    pub fn create(target: &Path, existing: Existing) -> io::Result<Self> {
        // Opened by hand, for the usual permissions in place of a temporary file's private ones.
        let temporary = tempfile::Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .make_in(folder_of(target), |path| File::create_new(path))?;
        Ok(Self {
            temporary,
            target: target.to_owned(),
            existing,
        })
    }

    /// The hidden file, to be written to.
    pub fn temporary(&self) -> &NamedTempFile {
        &self.temporary
    }

    /// Puts the contents on the disk, and gives the file its name.
    pub fn commit(self) -> io::Result<()> {
        self.temporary.as_file().sync_all()?;
        match self.existing {
            Existing::Replace => self.temporary.persist(&self.target)?,
            Existing::Keep => self.temporary.persist_noclobber(&self.target)?,
        };
        Ok(())
    }
}

/// Makes `bytes` the contents of the file at `path`.
#[allow(
    dead_code,
    reason = "the command also cleans up after an interrupt, and so takes the steps itself"
)]
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let file = AtomicFile::create(path, Existing::Replace)?;
    file.temporary().write_all(bytes)?;
    file.commit()
}
