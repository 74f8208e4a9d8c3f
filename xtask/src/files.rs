//! Listing, copying and removing files and whole folders.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use atomic_write_file::AtomicWriteFile;

/// The files under a path, in order, or the path itself if it is a file.
pub fn list(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in path.read_dir()? {
        files.extend(list(&entry?.path())?);
    }
    files.sort();
    Ok(files)
}

/// Copies a file or a folder into `folder`.
pub fn copy_into(source: &Path, folder: &Path) -> Result<()> {
    for file in list(source)? {
        let copy = folder.join(file.strip_prefix(source.parent().unwrap_or(Path::new("")))?);
        copy_file(&file, &copy).with_context(|| format!("cannot copy {} to {}", file.display(), copy.display()))?;
    }
    Ok(())
}

/// Replaces the file and does not rewrite it, since a running host may have it mapped.
fn copy_file(source: &Path, target: &Path) -> Result<()> {
    fs::create_dir_all(target.parent().context("it has no folder")?)?;
    let mut copy = AtomicWriteFile::open(target)?;
    std::io::copy(&mut fs::File::open(source)?, &mut copy)?;
    copy.as_file().set_permissions(source.metadata()?.permissions())?;
    Ok(copy.commit()?)
}

pub fn remove_if_present(path: &Path) -> Result<()> {
    if path.is_dir() {
        fs::remove_dir_all(path)?;
    } else if path.exists() {
        fs::remove_file(path)?;
    }
    Ok(())
}
