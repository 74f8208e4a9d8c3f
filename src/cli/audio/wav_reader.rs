//! Walks the chunks of a WAV, RF64 or RIFX stream. Symphonia decodes the samples; its own reader takes neither of the
//! last two forms, and drops the chunks that editors need.

use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::Packet;

use super::{Chunk, Description, Encoding, Source};

const BLOCK_BYTES: usize = 1 << 16;
const MAX_METADATA_BYTES: u64 = 16 << 20;
const MAX_CHUNKS: usize = 4096;
/// Chunks that describe the old samples or the old layout, and so are not carried over.
const STALE_CHUNKS: [&[u8; 4]; 8] = [b"fact", b"JUNK", b"junk", b"PAD ", b"FLLR", b"PEAK", b"levl", b"MD5 "];

#[derive(Debug, thiserror::Error)]
#[error("WAV encoding {0:#06x} is not PCM, float, A-law or µ-law")]
pub struct NotPcm(u64);

pub fn recognises(start: &[u8]) -> bool {
    matches!(start.first_chunk(), Some(b"RIFF" | b"RIFX" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}

/// Whether a length is what a recorder or a pipe writes before it knows the true one.
fn is_placeholder(length: u64) -> bool {
    matches!(length, 0x7fff_0000..=0x8000_0000 | 0xffff_ff00..=0xffff_ffff | u64::MAX)
}

#[derive(Default)]
struct Header {
    big_endian: bool,
    /// Bytes of the stream that have been passed, and where the RIFF chunk says that it ends.
    position: u64,
    end: u64,
    format: Vec<u8>,
    /// From a `ds64` chunk.
    long_data_length: Option<u64>,
    metadata: Vec<Chunk>,
    metadata_bytes: u64,
    chunks: usize,
}

impl Header {
    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        }
    }

    /// Reads up to the samples, and returns their length in bytes if the writer got to fill it in.
    fn read(stream: &mut impl Read) -> Result<(Self, Option<u64>)> {
        let mut start = [0; 12];
        ensure!(
            stream.read_exact(&mut start).is_ok() && recognises(&start),
            "it is not a WAV stream"
        );
        let mut header = Self {
            big_endian: start.starts_with(b"RIFX"),
            position: 12,
            ..Self::default()
        };
        header.end = header.number(&start[4..8]) + 8;
        let length = loop {
            match header.next_chunk(stream).context("its header is damaged")? {
                Some(length) => {
                    break header
                        .long_data_length
                        .filter(|_| length == 0xffff_ffff)
                        .unwrap_or(length);
                }
                None => continue,
            }
        };
        let unfinished = length == 0 && (header.end <= header.position || is_placeholder(header.end - 8));
        Ok((header, Some(length).filter(|_| !unfinished && !is_placeholder(length))))
    }

    /// Takes in one chunk; or, if it is the `data` chunk, stops at its body and returns its length.
    fn next_chunk(&mut self, stream: &mut impl Read) -> Result<Option<u64>> {
        let (mut id, mut length) = ([0; 4], [0; 4]);
        ensure!(stream.read_exact(&mut id).is_ok(), "it ends before any audio");
        if id[0] == 0 {
            // The pad byte after a chunk of odd length, which some writers leave out.
            id.rotate_left(1);
            stream.read_exact(&mut id[3..])?;
            self.position += 1;
        }
        ensure!(
            stream.read_exact(&mut length).is_ok(),
            "it ends inside a chunk's heading"
        );
        ensure!(
            id.iter().all(|byte| (b' '..=b'~').contains(byte)),
            "a chunk has no valid name"
        );
        let (name, length) = (String::from_utf8_lossy(&id), self.number(&length));
        self.position += 8;
        if &id == b"data" {
            return Ok(Some(length));
        }
        (self.chunks, self.metadata_bytes) = (self.chunks + 1, self.metadata_bytes + length);
        ensure!(self.chunks <= MAX_CHUNKS, "it has more than {MAX_CHUNKS} chunks");
        ensure!(
            self.metadata_bytes <= MAX_METADATA_BYTES,
            "the `{name}` chunk passes the limit of 16 MB of metadata"
        );
        let mut body = Vec::new();
        ensure!(
            stream.take(length).read_to_end(&mut body)? as u64 == length,
            "the `{name}` chunk is truncated"
        );
        self.position += length;
        match &id {
            b"fmt " => self.format = body,
            b"ds64" => {
                ensure!(body.len() >= 16, "the `ds64` chunk is too short");
                (self.end, self.long_data_length) = (
                    self.number(&body[..8]).saturating_add(8),
                    Some(self.number(&body[8..16])),
                );
            }
            // Big-endian numbers would be wrong in the file that is written.
            _ if self.big_endian || STALE_CHUNKS.contains(&&id) => {}
            _ => self.metadata.push(Chunk { id, body }),
        }
        Ok(None)
    }

    fn into_source(self, stream: impl Read + 'static, length: Option<u64>) -> Result<(Description, Box<dyn Source>)> {
        let field = |start: usize, bytes: usize| self.format.get(start..start + bytes).map(|bytes| self.number(bytes));
        let [
            Some(tag),
            Some(channels),
            Some(sample_rate),
            Some(frame_bytes),
            Some(bits),
        ] = [field(0, 2), field(2, 2), field(4, 4), field(12, 2), field(14, 2)]
        else {
            bail!("its `fmt ` chunk is missing or too short")
        };
        let extensible = tag == 0xfffe;
        let tag = if extensible {
            field(24, 4).context("its extensible `fmt ` chunk is too short")?
        } else {
            tag
        };
        ensure!(matches!(tag, 1 | 3 | 6 | 7), NotPcm(tag));
        ensure!(
            channels > 0 && frame_bytes.is_multiple_of(channels),
            "its {channels} channels do not fit its block size"
        );
        let encoding = match (tag, frame_bytes / channels) {
            (1, 4) if bits == 24 && !extensible => Encoding::Padded24,
            (1, bytes @ 1..=4) if bits.div_ceil(8) == bytes || extensible => Encoding::Integer(8 * bytes as u32),
            (3, 4) => Encoding::Float,
            (3, 8) => Encoding::Double,
            (6, 1) => Encoding::ALaw,
            (7, 1) => Encoding::MuLaw,
            (_, bytes) => bail!("samples of {bits} bits in {bytes} bytes are not supported"),
        };
        let mut parameters = AudioCodecParameters::new();
        parameters.for_codec(codec(encoding)[usize::from(self.big_endian)]);
        parameters
            .with_sample_rate(sample_rate as u32)
            .with_channels(Channels::Discrete(channels as u16));
        parameters.with_max_frames_per_packet(BLOCK_BYTES as u64 / frame_bytes);
        if encoding == Encoding::Padded24 {
            parameters.with_bits_per_sample(32).with_bits_per_coded_sample(24);
        }
        let decoder = symphonia::default::get_codecs().make_audio_decoder(&parameters, &Default::default())?;
        let description = Description {
            sample_rate: sample_rate as u32,
            channels: channels as usize,
            encoding,
            channel_mask: field(20, 4).filter(|_| extensible).map(|mask| mask as u32),
            frames: length.map(|length| length / frame_bytes),
            metadata: self.metadata,
        };
        let stream = stream.take(length.unwrap_or(u64::MAX));
        Ok((
            description,
            Box::new(Samples {
                stream,
                decoder,
                frame_bytes: frame_bytes as usize,
            }),
        ))
    }
}

/// The little-endian codec and the big-endian one.
fn codec(encoding: Encoding) -> [AudioCodecId; 2] {
    match encoding {
        Encoding::Integer(8) => [CODEC_ID_PCM_U8; 2],
        Encoding::Integer(16) => [CODEC_ID_PCM_S16LE, CODEC_ID_PCM_S16BE],
        Encoding::Integer(24) => [CODEC_ID_PCM_S24LE, CODEC_ID_PCM_S24BE],
        Encoding::Integer(_) | Encoding::Padded24 => [CODEC_ID_PCM_S32LE, CODEC_ID_PCM_S32BE],
        Encoding::Float => [CODEC_ID_PCM_F32LE, CODEC_ID_PCM_F32BE],
        Encoding::Double => [CODEC_ID_PCM_F64LE, CODEC_ID_PCM_F64BE],
        Encoding::ALaw => [CODEC_ID_PCM_ALAW; 2],
        Encoding::MuLaw => [CODEC_ID_PCM_MULAW; 2],
    }
}

/// Opens a stream that cannot seek, so chunks after the samples are lost.
pub fn open_stream(mut stream: impl Read + 'static) -> Result<(Description, Box<dyn Source>)> {
    let (header, length) = Header::read(&mut stream)?;
    header.into_source(stream, length)
}

pub fn open_file(mut file: impl Read + Seek + 'static) -> Result<(Description, Box<dyn Source>)> {
    let (mut header, length) = Header::read(&mut file)?;
    let (start, size) = (header.position, file.seek(SeekFrom::End(0))?);
    let present = size - start;
    let length = length.unwrap_or(present);
    ensure!(
        length <= present,
        "it is truncated: its header promises {length} bytes of audio, and {present} are there"
    );
    header.position = file.seek(SeekFrom::Start(start + length))?;
    while header.position + 8 < header.end.min(size) {
        ensure!(
            header
                .next_chunk(&mut file)
                .context("what follows its audio is damaged")?
                .is_none(),
            "it has two `data` chunks"
        );
    }
    file.seek(SeekFrom::Start(start))?;
    header.into_source(file, Some(length))
}

struct Samples<R> {
    stream: io::Take<R>,
    decoder: Box<dyn AudioDecoder>,
    frame_bytes: usize,
}

impl<R: Read> Source for Samples<R> {
    fn next_block(&mut self, block: &mut Vec<f64>) -> Result<bool> {
        let mut bytes = Vec::with_capacity(BLOCK_BYTES);
        self.stream
            .by_ref()
            .take((BLOCK_BYTES - BLOCK_BYTES % self.frame_bytes) as u64)
            .read_to_end(&mut bytes)?;
        bytes.truncate(bytes.len() - bytes.len() % self.frame_bytes);
        let frames = (bytes.len() / self.frame_bytes) as u64;
        self.decoder
            .decode(&Packet::new(0, 0_i64.into(), frames.into(), bytes))?
            .copy_to_vec_interleaved(block);
        Ok(frames > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::super::wav_writer::header;
    use super::*;

    fn sample_file(encoding: Encoding, data_bytes: u64) -> Vec<u8> {
        let metadata = vec![Chunk {
            id: *b"iXML",
            body: b"odd".to_vec(),
        }];
        let description = Description {
            channels: 2,
            encoding,
            metadata,
            channel_mask: Some(3),
            ..Description::mono_float(48_000)
        };
        header(&description, Some(data_bytes))
    }

    #[test]
    fn a_header_for_more_than_four_gigabytes_is_rf64_and_no_longer() {
        let long = sample_file(Encoding::Float, 6 << 30);
        assert_eq!(
            (&long[..4], long.len()),
            (&b"RF64"[..], sample_file(Encoding::Float, 8).len())
        );
        assert_eq!(
            open_stream(io::Cursor::new(long)).unwrap().0.frames,
            Some((6 << 30) / 8)
        );
    }

    #[test]
    fn fuzzed_files_are_read_or_refused() {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut read, mut block) = (0, Vec::new());
        for round in 0..6000 {
            let encoding = [
                Encoding::Integer(24),
                Encoding::Float,
                Encoding::MuLaw,
                Encoding::Padded24,
            ][round % 4];
            let mut bytes = sample_file(encoding, if round % 7 == 0 { 6 << 30 } else { 48 });
            bytes.extend([7; 48]);
            for _ in 0..random.usize(1..4) {
                let index = random.usize(..bytes.len());
                bytes[index] = [0, 0xff, random.u8(..)][random.usize(..3)];
            }
            bytes.truncate(random.usize(..8 * bytes.len()));
            let size = bytes.len();
            if let Ok((description, mut source)) = open_file(io::Cursor::new(bytes)) {
                while source.next_block(&mut block).unwrap() {
                    assert!(block.len() <= size && block.len().is_multiple_of(description.channels));
                }
                read += 1;
            }
        }
        assert!((1000..5000).contains(&read), "{read}");
    }
}
