//! Audio files and pipes, read and written a block at a time as interleaved `f64`.

mod compressed;
mod edit_list;
mod quantiser;
mod wav_reader;
mod wav_writer;
mod writer;

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use anyhow::{Result, bail, ensure};

pub use self::writer::{Container, Writer};
use crate::noise::profile::MAX_CHANNELS;

/// How a sample is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// This many bits, from 4 to 32.
    Integer(u32),
    /// 24 bits at the low end of four bytes, as ALSA records them.
    Padded24,
    Float,
    Double,
    ALaw,
    MuLaw,
}

impl Encoding {
    fn bytes(self) -> usize {
        match self {
            Self::Integer(bits) => bits.div_ceil(8) as usize,
            Self::Padded24 | Self::Float => 4,
            Self::Double => 8,
            Self::ALaw | Self::MuLaw => 1,
        }
    }
}

/// A WAV chunk that is carried over unread.
#[derive(Clone)]
pub struct Chunk {
    pub id: [u8; 4],
    pub body: Vec<u8>,
}

#[derive(Clone)]
pub struct Description {
    pub sample_rate: u32,
    pub channels: usize,
    pub encoding: Encoding,
    /// Which loudspeaker each channel feeds, as in WAV's extensible format.
    pub channel_mask: Option<u32>,
    /// What the header promises.
    pub frames: Option<u64>,
    pub metadata: Vec<Chunk>,
}

impl Description {
    pub fn mono_float(sample_rate: u32) -> Self {
        Self {
            sample_rate,
            channels: 1,
            encoding: Encoding::Float,
            channel_mask: None,
            frames: None,
            metadata: Vec::new(),
        }
    }
}

trait Source {
    /// Replaces `block` with the next samples; returns false at the end.
    fn next_block(&mut self, block: &mut Vec<f64>) -> Result<bool>;
}

pub struct Reader {
    pub description: Description,
    source: Box<dyn Source>,
    frames_read: u64,
}

/// Whether a path stands for standard input or output.
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

impl Reader {
    /// Opens a file, whose format is told from its content, or standard input, which must be WAV.
    pub fn open(path: &Path) -> Result<Self> {
        let (description, source) = if is_pipe(path) {
            wav_reader::open_stream(io::stdin().lock())?
        } else {
            ensure!(!path.is_dir(), "it is a folder");
            let mut file = BufReader::new(File::open(path)?);
            let is_regular = file.get_ref().metadata()?.is_file();
            match file.fill_buf()? {
                [] => bail!("the file is empty"),
                _ if !is_regular => wav_reader::open_stream(file)?,
                start if wav_reader::recognises(start) => match wav_reader::open_file(file) {
                    Err(error) if error.is::<wav_reader::NotPcm>() => compressed::open(File::open(path)?)?,
                    other => other?,
                },
                _ => compressed::open(file.into_inner())?,
            }
        };
        let channels = description.channels;
        ensure!(
            (1..=MAX_CHANNELS).contains(&channels),
            crate::SetupError::Channels(channels)
        );
        Ok(Self {
            description,
            source,
            frames_read: 0,
        })
    }

    /// Replaces `block` with the next samples; returns false at the end.
    pub fn read(&mut self, block: &mut Vec<f64>) -> Result<bool> {
        if self.source.next_block(block)? {
            self.frames_read += (block.len() / self.description.channels) as u64;
            return Ok(true);
        }
        if let Some(promised) = self.description.frames.filter(|&promised| promised > self.frames_read) {
            bail!(
                "it is truncated or corrupt: only {} of its {promised} samples could be read",
                self.frames_read
            );
        }
        ensure!(self.frames_read > 0, "it holds no audio");
        Ok(false)
    }
}
