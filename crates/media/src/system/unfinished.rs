//! Hidden files and child processes that must not outlast a failure or an interrupt.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Weak};

use anyhow::{Result, ensure};
use parking_lot::Mutex;
use shared_child::SharedChild;
use tempfile::NamedTempFile;

/// How the name of an unfinished file starts.
pub const TEMPORARY_PREFIX: &str = ".kalmer-";
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Entries stay after their file or process is gone, which does no harm.
struct Unfinished {
    paths: Vec<PathBuf>,
    children: Vec<Weak<SharedChild>>,
}

static UNFINISHED: Mutex<Unfinished> = Mutex::new(Unfinished {
    paths: Vec::new(),
    children: Vec::new(),
});

/// Stops every child, and then removes every hidden file. No thread can start or commit another, so the caller must exit.
pub fn abandon_all() {
    let unfinished = UNFINISHED.lock();
    // Each of these fails only if there is nothing left to do.
    for child in unfinished.children.iter().filter_map(Weak::upgrade) {
        let _ = child.kill();
        let _ = child.wait();
    }
    for path in &unfinished.paths {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(unfinished);
}

pub fn spawn(command: &mut Command) -> io::Result<Arc<SharedChild>> {
    let mut unfinished = UNFINISHED.lock();
    let child = Arc::new(SharedChild::spawn(command)?);
    unfinished.children.push(Arc::downgrade(&child));
    Ok(child)
}

/// The folder that holds a file, even one that is given by its bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// A file beside `neighbour` that is removed when it is dropped.
pub fn hidden_file(neighbour: &Path) -> io::Result<NamedTempFile> {
    let mut unfinished = UNFINISHED.lock();
    // Opened by hand, for the usual permissions in place of a temporary file's private ones.
    let file = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .make_in(folder_of(neighbour), |path| File::create_new(path))?;
    unfinished.paths.push(file.path().to_owned());
    Ok(file)
}

/// A file that is written under a hidden name and renamed when whole, so that a failure leaves the old one as it was.
pub struct OutputFile {
    pub(crate) hidden: NamedTempFile,
    target: PathBuf,
    overwrite: bool,
}

impl OutputFile {
    /// A link is written through, and a file that is replaced keeps its permissions.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self> {
        let follow = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
        let target = std::iter::successors(Some(path.to_owned()), follow)
            .take(MOST_LINKS)
            .last();
        let target = target.unwrap_or_default();
        ensure!(!target.is_symlink(), "it is a link that leads round in a circle");
        let existing = fs::metadata(&target).ok();
        if let Some(existing) = &existing {
            ensure!(existing.is_file(), "it is not a regular file");
            ensure!(overwrite, "it already exists; pass --force to replace it");
            ensure!(!existing.permissions().readonly(), "it is write-protected");
        }
        let hidden = hidden_file(&target)?;
        if let Some(existing) = existing {
            hidden.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self {
            hidden,
            target,
            overwrite,
        })
    }

    /// Puts the contents on the disk, and gives the file its name.
    pub fn commit(self) -> Result<()> {
        // The slow part goes first, so that other threads need not wait for it.
        self.hidden.as_file().sync_all()?;
        let _no_interrupt = UNFINISHED.lock();
        match self.overwrite {
            true => self.hidden.persist(&self.target)?,
            false => self.hidden.persist_noclobber(&self.target)?,
        };
        Ok(())
    }

    /// Commits these bytes as the whole file.
    pub fn commit_bytes(self, bytes: &[u8]) -> Result<()> {
        self.hidden.as_file().write_all(bytes)?;
        self.commit()
    }
}

/// Whether a path stands for standard input or output.
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}
