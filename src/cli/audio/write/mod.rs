//! Writes a recording to a file that appears only when it is whole, or as WAV to standard output.

mod aiff;
mod container;
mod external;
mod flac;
mod quantiser;
pub(super) mod wav;

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub use self::container::Container;
use self::quantiser::Quantiser;
use super::description::{Chunk, Description, Encoding};
use super::ffmpeg::Process;
use crate::cli::output::OutputFile;
use crate::cli::paths::is_pipe;

/// Where and how to write.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub path: &'a Path,
    pub container: Container,
    /// In place of the input's.
    pub encoding: Option<Encoding>,
    pub overwrite: bool,
    /// The file whose picture a video gets.
    pub original: Option<&'a Path>,
}

/// What takes the samples.
enum Sink {
    Pipe,
    Wav(File),
    Aiff(File),
    Flac(Box<flac::Encoder>),
    Ffmpeg(Process),
}

/// An output that is being written.
pub struct Writer {
    description: Description,
    container: Container,
    /// Before the file, so that ffmpeg is stopped before its file is removed.
    sink: Sink,
    file: Option<OutputFile>,
    quantiser: Quantiser,
    data_bytes: u64,
}

/// Turns the tags into the chunks of a WAV or AIFF file, unless the input had such chunks itself.
fn add_tag_chunks(description: &mut Description, container: Container) -> Result<()> {
    let tags = &description.tags;
    let chunk = |id: &[u8; 4], body: Option<Vec<u8>>| {
        let mut body = body?;
        // Some readers trip over the pad byte of an odd length.
        body.resize(body.len().next_multiple_of(2), 0);
        Some(Chunk { id: *id, body })
    };
    if container == Container::Wav && description.wav_chunks.is_empty() {
        description.wav_chunks.extend(chunk(b"LIST", tags.info_list_bytes()?));
        description.wav_chunks.extend(chunk(b"id3 ", tags.id3v2_bytes()?));
    }
    if container == Container::Aiff && description.aiff_chunks.is_empty() {
        description.aiff_chunks.extend(chunk(b"ID3 ", tags.id3v2_bytes()?));
    }
    Ok(())
}

impl Writer {
    pub fn create(target: Target, mut description: Description) -> Result<Self> {
        let container = target.container;
        ensure!(
            !is_pipe(target.path) || container == Container::Wav,
            "only WAV can go to standard output"
        );
        description.encoding = container.encoding(&description, target.encoding)?;
        add_tag_chunks(&mut description, container).context("its tags cannot be converted")?;
        let file = (!is_pipe(target.path))
            .then(|| OutputFile::create(target.path, target.overwrite))
            .transpose()?;
        let sink = match (&file, container) {
            (None, _) => Sink::Pipe,
            (Some(file), Container::Wav) => Sink::Wav(file.handle()?),
            (Some(file), Container::Aiff) => Sink::Aiff(file.handle()?),
            (Some(file), Container::Flac) => Sink::Flac(Box::new(flac::encoder(file.handle()?, &description)?)),
            (Some(file), _) => {
                description.wav_chunks.clear();
                description.channel_mask = external::channel_mask(&description);
                Sink::Ffmpeg(external::encoder(
                    file.temporary_path(),
                    container,
                    &description,
                    target.original,
                )?)
            }
        };
        let promised_bytes = description
            .length
            .and_then(|length| length.checked_mul(description.block_bytes()));
        let header = match sink {
            Sink::Pipe => wav::header(&description, promised_bytes),
            Sink::Wav(_) | Sink::Ffmpeg(_) => wav::header(&description, None),
            Sink::Aiff(_) => aiff::header(&description, promised_bytes.unwrap_or(0))?,
            Sink::Flac(_) => Vec::new(),
        };
        let mut writer = Self {
            description,
            container,
            sink,
            file,
            quantiser: Quantiser::default(),
            data_bytes: 0,
        };
        writer.put(&header)?;
        Ok(writer)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.sink {
            Sink::Pipe => io::stdout().write_all(bytes)?,
            Sink::Wav(file) | Sink::Aiff(file) => file.write_all(bytes)?,
            Sink::Flac(_) => {}
            Sink::Ffmpeg(process) => {
                if let Some(Err(error)) = process.child.stdin.as_mut().map(|pipe| pipe.write_all(bytes)) {
                    // It has given up, and its own words say why.
                    return process.finish().and(Err(error.into()));
                }
            }
        }
        Ok(())
    }

    pub fn write(&mut self, samples: &[f64]) -> Result<()> {
        let encoding = self.description.encoding;
        if let Sink::Flac(encoder) = &mut self.sink {
            let code = |&sample| self.quantiser.integer(sample, encoding.integer_bits());
            return Ok(encoder.write(&samples.iter().map(code).collect::<Vec<i32>>())?);
        }
        let encode = if self.container == Container::Aiff {
            aiff::encode
        } else {
            wav::encode
        };
        let mut bytes = Vec::with_capacity(samples.len() * encoding.bytes());
        for &sample in samples {
            encode(encoding, &mut self.quantiser, sample, &mut bytes);
        }
        self.data_bytes += bytes.len() as u64;
        self.put(&bytes)
    }

    /// Completes the file, and returns how many samples were clipped.
    pub fn finish(mut self) -> Result<u64> {
        // On a stream of unknown length, a pad byte would be taken for a sample.
        let states_length = match self.sink {
            Sink::Pipe => self.description.length.is_some(),
            Sink::Ffmpeg(_) => false,
            _ => true,
        };
        if self.data_bytes % 2 == 1 && states_length {
            self.put(&[0])?;
        }
        let rewrite = |mut file: File, header: Vec<u8>| file.rewind().and_then(|()| file.write_all(&header));
        match self.sink {
            Sink::Pipe => io::stdout().flush()?,
            Sink::Wav(file) => rewrite(file, wav::header(&self.description, Some(self.data_bytes)))?,
            Sink::Aiff(file) => rewrite(file, aiff::header(&self.description, self.data_bytes)?)?,
            Sink::Flac(encoder) => encoder.finalize()?,
            Sink::Ffmpeg(mut process) => {
                process.finish()?;
                if let Some((file, tag_type)) = self.file.as_ref().zip(external::tag_type(self.container)) {
                    self.description
                        .tags
                        .write_into(file.temporary_path(), tag_type)
                        .context("its tags cannot be written")?;
                }
            }
        }
        self.file.map(OutputFile::commit).transpose()?;
        Ok(self.quantiser.clipped)
    }
}
