//! A prepared corpus on disk: one file of 16-bit samples, and a table of the recordings in it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

pub const SAMPLES_FILE: &str = "samples.i16";
pub const INDEX_FILE: &str = "index.tsv";

/// What a recording holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Speech,
    /// A part of a recording of speech, which `prepare` found.
    Breath,
    Laugh,
    Shout,
    Sigh,
    #[serde(alias = "hum")]
    Sung,
    Ambience,
    Foley,
    /// Dogs, which pass for shouts unless they are heard often.
    Bark,
    Keys,
    Music,
    /// An impulse response.
    Room,
}

impl Kind {
    pub fn is_voice(self) -> bool {
        matches!(self, Self::Speech | Self::Laugh | Self::Shout | Self::Sigh | Self::Sung)
    }
}

/// One row of the index.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recording {
    pub kind: Kind,
    /// Recordings of one speaker or one noise share a group.
    pub group: String,
    /// Whether it is kept out of training, to judge the result.
    pub held_back: bool,
    /// In Hz.
    pub rate: u32,
    /// Its first sample's place in the file of samples.
    pub start: u64,
    /// In samples.
    pub length: usize,
    /// How far the voice stood above the recording's own noise.
    pub speech_to_floor_db: f32,
    /// The highest frequency that it holds.
    pub bandwidth_hz: f32,
    /// How far its level falls in the 80 ms after a sound that stops short. A room's echo makes it less.
    pub decay_db: f32,
    pub file: String,
}

impl Recording {
    pub fn seconds(&self) -> f32 {
        self.length as f32 / self.rate as f32
    }

    /// Reads some of its samples from the corpus in `folder`.
    pub fn read(&self, folder: &Path, range: Range<usize>) -> std::io::Result<Vec<f32>> {
        let mut bytes = vec![0; 2 * range.len()];
        let mut file = File::open(folder.join(SAMPLES_FILE))?;
        file.seek(SeekFrom::Start(2 * (self.start + range.start as u64)))?;
        file.read_exact(&mut bytes)?;
        let sample = |bytes: &[u8; 2]| f32::from(i16::from_le_bytes(*bytes)) / 32_768.0;
        Ok(bytes.as_chunks().0.iter().map(sample).collect())
    }
}

pub fn write(folder: &Path, recordings: &[Recording]) -> Result<()> {
    let mut table = csv::WriterBuilder::new()
        .delimiter(b'\t')
        .from_path(folder.join(INDEX_FILE))?;
    for recording in recordings {
        table.serialize(recording)?;
    }
    Ok(table.flush()?)
}

pub fn read(folder: &Path) -> Result<Vec<Recording>> {
    let mut table = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .from_path(folder.join(INDEX_FILE))
        .with_context(|| format!("{} holds no corpus; run `prepare` first", folder.display()))?;
    Ok(table.deserialize().collect::<Result<_, _>>()?)
}
