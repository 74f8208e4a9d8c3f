//! Keeps a track on the disk between two passes, so that memory stays flat.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use kalmer_media::{folder_of, is_pipe};

use super::flow::{Source, Stage};

/// Samples of each channel that are read back at a time.
const BLOCK_SAMPLES: usize = 1 << 15;

/// Floats in a file without a name, which cannot outlast the command.
pub struct Spool {
    file: File,
    folder: PathBuf,
    channels: usize,
}

fn cannot_use(folder: &Path) -> String {
    format!("cannot keep a temporary file in {}", folder.display())
}

impl Spool {
    /// It lies beside the `output`, where there must be room anyway.
    pub fn new(output: &Path, channels: usize) -> Result<Self> {
        let folder = if is_pipe(output) {
            std::env::temp_dir()
        } else {
            folder_of(output).into()
        };
        let file = tempfile::tempfile_in(&folder).with_context(|| cannot_use(&folder))?;
        Ok(Self { file, folder, channels })
    }

    pub fn sink(&mut self) -> Stage<'_> {
        Box::new(|block, _| {
            let bytes: Vec<u8> = block.iter().flat_map(|&sample| (sample as f32).to_le_bytes()).collect();
            self.file.write_all(&bytes).with_context(|| cannot_use(&self.folder))
        })
    }

    /// Plays it from the start.
    pub fn source(&mut self) -> Result<Source<'_>> {
        self.file.rewind()?;
        Ok(Box::new(|block| {
            let mut bytes = Vec::new();
            let wanted = size_of::<f32>() * self.channels * BLOCK_SAMPLES;
            let read = (&self.file).take(wanted as u64).read_to_end(&mut bytes);
            block.clear();
            block.extend(
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&bytes| f64::from(f32::from_le_bytes(bytes))),
            );
            Ok(read.with_context(|| cannot_use(&self.folder))? == wanted)
        }))
    }
}
