//! Finds the files that `sources.tsv` lists, and decides which are held back.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use regex_lite::Regex;
use serde::Deserialize;

use super::index::Kind;

/// One group in this many is held back.
const HELD_BACK_EVERY: u32 = 12;

/// One row of the list.
#[derive(Deserialize)]
struct Row {
    kind: Kind,
    repository: String,
    /// A file, or a pattern with `*` and `?`.
    path: String,
    /// A regular expression for the part of a path that names the speaker or the noise; `-` if that is not known.
    group: String,
}

/// A file to be prepared.
pub struct Source {
    pub kind: Kind,
    pub path: PathBuf,
    pub group: String,
    pub held_back: bool,
}

/// Depends on the name alone, so that a group stays on its side when the list changes.
fn is_held_back(group: &str) -> bool {
    let fnv = group.bytes().fold(0x811c_9dc5_u32, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    });
    (fnv >> 8).is_multiple_of(HELD_BACK_EVERY)
}

fn matching_files(folder: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    if folder.join(pattern).is_file() {
        return Ok(vec![folder.join(pattern)]);
    }
    let folder = glob::Pattern::escape(&folder.to_string_lossy());
    Ok(glob::glob(&format!("{folder}/{pattern}"))?.collect::<Result<_, _>>()?)
}

/// The listed files under `checkouts/OWNER/REPOSITORY`. A row without any is reported.
pub fn listed(list: &Path, checkouts: &Path) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    let mut table = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .quoting(false)
        .from_path(list)?;
    for row in table.deserialize() {
        let row: Row = row?;
        let folder = checkouts.join(&row.repository);
        let files = matching_files(&folder, &row.path)?;
        if files.is_empty() {
            eprintln!("missing: {}/{}", row.repository, row.path);
        }
        let group_pattern = (row.group != "-").then(|| Regex::new(&row.group)).transpose()?;
        for path in files {
            let relative = path
                .strip_prefix(&folder)
                .unwrap_or(&path)
                .to_string_lossy()
                .replace('\\', "/");
            let name = group_pattern.as_ref().and_then(|pattern| pattern.find(&relative));
            let group = format!("{}:{}", row.repository, name.map_or("", |name| name.as_str()));
            sources.push(Source {
                kind: row.kind,
                // Where the speakers are not known, none can be held back whole.
                held_back: name.is_some() && is_held_back(&group),
                path,
                group,
            });
        }
    }
    Ok(sources)
}

/// The impulse responses in `folder/ROOM/`. Those of one room form a group.
pub fn rooms(folder: &Path) -> Result<Vec<Source>> {
    let room = |path: PathBuf| {
        let group = path
            .parent()
            .and_then(Path::file_name)
            .context("a room has no name")?
            .to_string_lossy()
            .into_owned();
        Ok(Source {
            kind: Kind::Room,
            held_back: is_held_back(&group),
            path,
            group,
        })
    };
    matching_files(folder, "*/*.*")?.into_iter().map(room).collect()
}
