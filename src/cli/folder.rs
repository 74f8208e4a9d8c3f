//! Finds the audio in a folder.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::audio::Reader;
use super::draft::{cannot_read, identity};

/// A file named so is meant as audio, and is reported if it is not.
const AUDIO_EXTENSIONS: [&str; 14] = [
    "wav", "wave", "bwf", "rf64", "aif", "aiff", "aifc", "flac", "mp3", "ogg", "oga", "opus", "m4a", "aac",
];

/// The path itself if it is no folder; otherwise its audio files at any depth, in order, less the folder `skip`.
pub fn audio_files(path: &Path, skip: Option<&Path>) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    collect(path, skip.map(identity).as_deref(), &mut files).with_context(|| cannot_read(path))?;
    ensure!(!files.is_empty(), "{} holds no audio files", path.display());
    files.sort();
    Ok(files)
}

fn collect(folder: &Path, skip: Option<&Path>, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let path = entry.path();
        let is_named_so = || {
            path.extension()
                .is_some_and(|found| AUDIO_EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)))
        };
        if entry.file_name().to_string_lossy().starts_with('.') || skip == Some(&identity(&path)) {
            continue;
        }
        if entry.file_type()?.is_dir() {
            collect(&path, skip, files)?;
        } else if path.is_file() && (is_named_so() || Reader::open(&path).is_ok()) {
            files.push(path);
        }
    }
    Ok(())
}
