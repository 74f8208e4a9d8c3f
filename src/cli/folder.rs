//! Finds the recordings in a folder. Whatever may be one is listed, so that it fails by name if it cannot be read.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use kalmer_media::{TEMPORARY_PREFIX, looks_like_audio};

use super::paths::{cannot_read, identity};

/// A file named so is meant as a recording, whatever it holds.
const RECORDING_EXTENSIONS: &str = "3g2 3ga 3gp aac ac3 aif aifc aiff amr ape asf au avi awb bwf caf dff dsf dss ds2 dts \
    eac3 flac flv gsm m2t m2ts m4a m4b m4r m4v mka mkv mov mp2 mp3 mp4 mpc mpeg mpg mts mxf oga ogg ogv opus ra rf64 snd spx \
    tta voc vob w64 wav wave weba webm wma wmv wv";

/// The path itself if it is no folder; otherwise its recordings at any depth, in order, less the folder `skip`.
pub fn audio_files(path: &Path, skip: Option<&Path>) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    let mut visited: HashSet<PathBuf> = skip.into_iter().chain([path]).map(identity).collect();
    collect(path, &mut visited, &mut files).with_context(|| cannot_read(path))?;
    files.sort();
    Ok(files)
}

fn collect(folder: &Path, visited: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut paths = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    // A folder that a link leads to as well is listed once, under its own name.
    paths.sort_by_key(|path| (path.is_symlink(), path.clone()));
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if !path.is_dir() {
            // macOS keeps a file's attributes under its name with `._` before it.
            let is_hidden = name.starts_with("._") || name.starts_with(TEMPORARY_PREFIX);
            if !is_hidden && may_be_recording(&path) {
                files.push(path);
            }
            continue;
        }
        if name.starts_with('.') || !visited.insert(identity(&path)) {
            continue;
        }
        let is_unlistable = collect(&path, visited, files).is_err();
        if is_unlistable {
            files.push(path);
        }
    }
    Ok(())
}

fn may_be_recording(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is_named_so = RECORDING_EXTENSIONS
        .split_whitespace()
        .any(|known| extension.eq_ignore_ascii_case(known));
    // Opening a pipe or a device could wait for ever. A broken link does not exist.
    if path.is_file() {
        is_named_so || looks_like_audio(path).unwrap_or(true)
    } else {
        is_named_so && !path.exists()
    }
}
