//! Keeps a tape on the disk, so that memory stays flat.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use kalmer_media::{folder_of, is_pipe};
use kalmer_stream::Store;

/// Floats in a file without a name, which cannot outlast the command.
pub struct Spool {
    file: File,
    folder: PathBuf,
}

fn cannot_use(folder: &Path) -> String {
    format!("cannot keep a temporary file in {}", folder.display())
}

impl Spool {
    /// It lies beside the `output`, where there must be room anyway.
    pub fn new(output: &Path) -> Result<Self> {
        let folder = if is_pipe(output) {
            std::env::temp_dir()
        } else {
            folder_of(output).into()
        };
        let file = tempfile::tempfile_in(&folder).with_context(|| cannot_use(&folder))?;
        Ok(Self { file, folder })
    }
}

impl Store for Spool {
    fn append(&mut self, samples: &[f32]) -> Result<()> {
        let end = self.file.seek(SeekFrom::End(0));
        let written = end.and_then(|_| self.file.write_all(bytemuck::cast_slice(samples)));
        written.with_context(|| cannot_use(&self.folder))
    }

    fn read(&mut self, start: u64, samples: &mut [f32]) -> Result<()> {
        let place = self.file.seek(SeekFrom::Start(start * size_of::<f32>() as u64));
        let read = place.and_then(|_| self.file.read_exact(bytemuck::cast_slice_mut(samples)));
        read.with_context(|| cannot_use(&self.folder))
    }
}
