//! Turns one track's samples into the bytes of WAV, AIFF or FLAC.

use std::io::{Seek, Write};

use anyhow::{Result, bail};

use super::container::Container;
use super::quantiser::Quantiser;
use super::{aiff, flac, wav};
use crate::description::Description;
use crate::wav_header;

/// What takes the samples.
pub enum Sink<F: Write + Seek> {
    /// WAV whose header is written once, with the length that the description promises.
    Stream(Box<dyn Write + Send>),
    Wav(F),
    Aiff(F),
    Flac(Box<flac::Encoder<F>>),
}

impl<F: Write + Seek> Sink<F> {
    pub fn built_in(container: Container, file: F, description: &Description) -> Result<Self> {
        Ok(match container {
            Container::Wav => Self::Wav(file),
            Container::Aiff => Self::Aiff(file),
            Container::Flac => Self::Flac(flac::encoder(file, description)?.into()),
            _ => bail!("{} needs ffmpeg", container.name()),
        })
    }
}

/// A track that is being written.
pub struct TrackWriter<F: Write + Seek> {
    pub description: Description,
    sink: Sink<F>,
    quantiser: Quantiser,
    /// Samples of each channel so far.
    pub length: u64,
}

impl<F: Write + Seek> TrackWriter<F> {
    pub fn new(description: Description, mut sink: Sink<F>) -> Result<Self> {
        let promised_bytes = description
            .length
            .and_then(|length| length.checked_mul(description.block_bytes()));
        match &mut sink {
            Sink::Stream(stream) => stream.write_all(&wav_header::header(&description, promised_bytes))?,
            Sink::Wav(file) => file.write_all(&wav_header::header(&description, None))?,
            Sink::Aiff(file) => file.write_all(&aiff::header(&description, promised_bytes.unwrap_or(0))?)?,
            Sink::Flac(_) => {}
        }
        Ok(Self {
            description,
            sink,
            quantiser: Quantiser::default(),
            length: 0,
        })
    }

    pub fn write(&mut self, samples: &[f64]) -> Result<()> {
        let encoding = self.description.encoding;
        self.length += (samples.len() / self.description.channels) as u64;
        let (stream, encode): (&mut dyn Write, fn(_, &mut _, _, &mut _)) = match &mut self.sink {
            Sink::Stream(stream) => (stream, wav::encode),
            Sink::Wav(file) => (file, wav::encode),
            Sink::Aiff(file) => (file, aiff::encode),
            Sink::Flac(encoder) => {
                let code = |&sample| self.quantiser.integer(sample, encoding.integer_bits());
                return Ok(encoder.write(&samples.iter().map(code).collect::<Vec<i32>>())?);
            }
        };
        let mut bytes = Vec::with_capacity(samples.len() * encoding.bytes());
        for &sample in samples {
            encode(encoding, &mut self.quantiser, sample, &mut bytes);
        }
        Ok(stream.write_all(&bytes)?)
    }

    /// Completes the track, and returns how many samples were clipped.
    pub fn finish(self) -> Result<u64> {
        let data_bytes = self.length * self.description.block_bytes();
        let padding = &[0][..(data_bytes % 2) as usize];
        let complete = |mut file: F, header: Vec<u8>| {
            file.write_all(padding)?;
            file.rewind()?;
            file.write_all(&header)
        };
        match self.sink {
            Sink::Stream(mut stream) => {
                // On a stream of unknown length, a pad byte would be taken for a sample.
                stream.write_all(self.description.length.map_or(&[], |_| padding))?;
                stream.flush()?;
            }
            Sink::Wav(file) => complete(file, wav_header::header(&self.description, Some(data_bytes)))?,
            Sink::Aiff(file) => complete(file, aiff::header(&self.description, data_bytes)?)?,
            Sink::Flac(encoder) => encoder.finalize()?,
        }
        Ok(self.quantiser.clipped)
    }
}
