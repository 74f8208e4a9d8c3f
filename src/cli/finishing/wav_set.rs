//! Files of float WAV in a folder, beside the main output: stems, or people's tracks.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use kalmer_media::{Container, Description, Encoding, Target, Writer, Written};

use crate::cli::paths::cannot_write;

/// Writers of one format, whose files appear only when all are whole.
pub struct WavSet<'a> {
    paths: &'a [PathBuf],
    writers: Vec<Writer<'a>>,
}

/// Makes the `folder`, and gives the path for each of the `names` in it.
pub fn paths(folder: &Path, names: impl IntoIterator<Item = String>) -> Result<Vec<PathBuf>> {
    std::fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
    Ok(names.into_iter().map(|name| folder.join(name + ".wav")).collect())
}

impl<'a> WavSet<'a> {
    pub fn create(paths: &'a [PathBuf], description: &Description, overwrite: bool) -> Result<Self> {
        let create = |path: &'a PathBuf| {
            let target = Target {
                path,
                container: Container::Wav,
                encoding: Some(Encoding::Float),
                bit_rate: None,
                overwrite,
            };
            let mut writer = Writer::create(target, None, &[0])?;
            writer.start_track(description.clone())?;
            anyhow::Ok(writer)
        };
        let writers = paths
            .iter()
            .map(|path| create(path).with_context(|| cannot_write(path)));
        Ok(Self {
            paths,
            writers: writers.collect::<Result<_>>()?,
        })
    }

    pub fn write(&mut self, index: usize, samples: &[f64]) -> Result<()> {
        self.writers[index]
            .write(samples)
            .with_context(|| cannot_write(&self.paths[index]))
    }

    pub fn commit(self) -> Result<()> {
        let finish =
            |(writer, path): (Writer, &PathBuf)| writer.finish(|_, _, _| ()).with_context(|| cannot_write(path));
        let whole: Vec<Written> = self
            .writers
            .into_iter()
            .zip(self.paths)
            .map(finish)
            .collect::<Result<_>>()?;
        let mut files = whole.into_iter().zip(self.paths);
        files.try_for_each(|(written, path)| written.commit().with_context(|| cannot_write(path)))
    }
}
