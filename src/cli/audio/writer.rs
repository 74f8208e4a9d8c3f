//! Writes WAV or FLAC to a file that appears only when it is whole, or WAV to standard output.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use anyhow::{Result, bail, ensure};
use flac_codec::encode::{FlacSampleWriter, Options};

use super::quantiser::Quantiser;
use super::{Description, Encoding, is_pipe, wav_writer};
use crate::cli::draft::Draft;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Container {
    Wav,
    Flac,
}

impl Container {
    pub fn of(path: &Path) -> Result<Self> {
        match path
            .extension()
            .map(|found| found.to_string_lossy().to_lowercase())
            .as_deref()
        {
            None | Some("wav" | "wave" | "bwf" | "rf64") => Ok(Self::Wav),
            Some("flac") => Ok(Self::Flac),
            Some(other) => bail!("cannot write .{other} files: name the output .wav or .flac"),
        }
    }

    pub fn extension(self) -> &'static str {
        if self == Self::Flac { "flac" } else { "wav" }
    }
}

enum Sink {
    Pipe,
    Wav(File),
    /// With the bits of a sample.
    Flac(Box<FlacSampleWriter<io::BufWriter<File>>>, u32),
}

pub struct Writer {
    description: Description,
    sink: Sink,
    draft: Option<Draft>,
    quantiser: Quantiser,
    data_bytes: u64,
}

impl Writer {
    pub fn create(path: &Path, container: Container, description: Description, overwrite: bool) -> Result<Self> {
        let draft = if is_pipe(path) {
            None
        } else {
            Some(Draft::new(path, overwrite)?)
        };
        let sink = match (&draft, container) {
            (None, Container::Flac) => bail!("only WAV can go to standard output"),
            (None, Container::Wav) => Sink::Pipe,
            (Some(draft), Container::Wav) => Sink::Wav(draft.file()?),
            (Some(draft), Container::Flac) => {
                let Description {
                    sample_rate, channels, ..
                } = description;
                ensure!(
                    channels <= 8,
                    "FLAC holds at most 8 channels, not {channels}: write WAV"
                );
                let bits = match description.encoding {
                    Encoding::Integer(bits) => bits,
                    Encoding::ALaw | Encoding::MuLaw => 16,
                    Encoding::Padded24 | Encoding::Float | Encoding::Double => 24,
                };
                let file = io::BufWriter::new(draft.file()?);
                let encoder = FlacSampleWriter::new(file, Options::default(), sample_rate, bits, channels as u8, None)?;
                Sink::Flac(Box::new(encoder), bits)
            }
        };
        let frame_bytes = (description.channels * description.encoding.bytes()) as u64;
        let header = wav_writer::header(
            &description,
            description.frames.and_then(|frames| frames.checked_mul(frame_bytes)),
        );
        let mut writer = Self {
            description,
            sink,
            draft,
            quantiser: Quantiser::default(),
            data_bytes: 0,
        };
        writer.put(&header)?;
        Ok(writer)
    }

    /// Writes bytes of a WAV stream.
    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.sink {
            Sink::Pipe => io::stdout().write_all(bytes),
            Sink::Wav(file) => file.write_all(bytes),
            Sink::Flac(..) => Ok(()),
        }
    }

    pub fn write(&mut self, samples: &[f64]) -> Result<()> {
        if let Sink::Flac(encoder, bits) = &mut self.sink {
            let codes: Vec<i32> = samples
                .iter()
                .map(|&sample| self.quantiser.integer(sample, *bits))
                .collect();
            return Ok(encoder.write(&codes)?);
        }
        let mut bytes = Vec::with_capacity(samples.len() * self.description.encoding.bytes());
        samples
            .iter()
            .for_each(|&sample| wav_writer::encode(self.description.encoding, &mut self.quantiser, sample, &mut bytes));
        self.data_bytes += bytes.len() as u64;
        Ok(self.put(&bytes)?)
    }

    /// Completes the file, and returns how many samples were clipped.
    pub fn finish(mut self) -> Result<u64> {
        // On a pipe of unknown length, a pad byte would be taken for a sample.
        if self.data_bytes % 2 == 1 && (self.draft.is_some() || self.description.frames.is_some()) {
            self.put(&[0])?;
        }
        match self.sink {
            Sink::Pipe => io::stdout().flush()?,
            Sink::Wav(mut file) => {
                file.rewind()?;
                file.write_all(&wav_writer::header(&self.description, Some(self.data_bytes)))?;
            }
            Sink::Flac(encoder, _) => encoder.finalize()?,
        }
        self.draft.map(Draft::publish).transpose()?;
        Ok(self.quantiser.clipped)
    }
}
