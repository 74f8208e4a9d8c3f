//! Walks the chunks of WAV, Wave64 and AIFF files, and finds where their samples really end.
//!
//! A recorder that loses power leaves a length that is too short, too long or zero, and one that passes 4 GB lets it
//! wrap. So the stated length is believed only if what follows it is a chunk, a tag, padding or the end.

use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail, ensure};

use super::bytes::{is_all_zero, read_up_to};
use super::source::Faults;
use super::stray_tags;
use crate::riff::Chunk;

const MAX_METADATA_BYTES: u64 = 16 << 20;
const MAX_CHUNKS: usize = 4096;
/// Enough of what follows the samples to tell what it is.
pub const PEEK_BYTES: u64 = 256;
/// Fewer stray bytes than this are no audio.
const NEGLIGIBLE_BYTES: usize = 16;
pub const WRONG_LENGTH: &str = "its header states too short a length; all of the audio was read";

/// How a family of formats writes a chunk's header.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// A name of four bytes and a length of four.
    LittleEndian,
    BigEndian,
    /// A name of sixteen bytes, of which the first four are WAV's, and a length of eight that counts the header.
    Wave64,
}

/// A chunk's name, and the length of its body.
pub struct Header {
    pub id: [u8; 4],
    pub length: u64,
}

impl Layout {
    pub fn number(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            Self::BigEndian => bytes.iter().fold(0, append),
            Self::LittleEndian | Self::Wave64 => bytes.iter().rev().fold(0, append),
        }
    }

    fn header_bytes(self) -> usize {
        if self == Self::Wave64 { 24 } else { 8 }
    }

    fn padding(self, length: u64) -> usize {
        (length.wrapping_neg() % if self == Self::Wave64 { 8 } else { 2 }) as usize
    }

    fn header(self, bytes: &[u8]) -> Option<Header> {
        let bytes = bytes.get(..self.header_bytes())?;
        let id: [u8; 4] = *bytes.first_chunk()?;
        let length = match self {
            Self::Wave64 => self.number(&bytes[16..]).saturating_sub(24),
            _ => self.number(&bytes[4..]),
        };
        id.iter()
            .all(|byte| (b' '..=b'~').contains(byte))
            .then_some(Header { id, length })
    }

    /// The header after a chunk of `last_length`, and the bytes before it. Some writers leave out the padding, and
    /// some pad with a space.
    fn next_header(self, bytes: &[u8], last_length: u64) -> Option<(usize, Header)> {
        let is_padded = self == Self::Wave64 || bytes.first().is_some_and(|byte| !byte.is_ascii_alphabetic());
        let skipped = if is_padded { self.padding(last_length) } else { 0 };
        Some((skipped, self.header(bytes.get(skipped..)?)?))
    }

    /// Whether the first bytes after samples of `length` are more samples. `is_all_zero` looks further if need be.
    pub fn holds_samples(self, bytes: &[u8], length: u64, is_all_zero: impl FnOnce() -> bool) -> bool {
        let is_chunk = |bytes: &[u8], length: u64| {
            self.next_header(bytes, length)
                .is_some_and(|(_, Header { id, length })| {
                    id[0].is_ascii_alphabetic() && (length <= MAX_METADATA_BYTES || [b"data", b"RIFF"].contains(&&id))
                })
        };
        let after_zeros = &bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..];
        if after_zeros.is_empty() {
            return !is_all_zero();
        }
        let is_metadata =
            is_chunk(bytes, length) || is_chunk(after_zeros, 0) || stray_tags::starts_with_tag(after_zeros);
        !is_metadata && bytes.len() >= NEGLIGIBLE_BYTES
    }
}

/// Reads chunk after chunk, and keeps them.
pub struct ChunkReader {
    pub layout: Layout,
    pub chunks: Vec<Chunk>,
    /// The name of the chunk that holds the samples.
    samples_id: [u8; 4],
    last_length: u64,
    metadata_bytes: u64,
}

impl ChunkReader {
    pub fn new(layout: Layout, samples_id: [u8; 4]) -> Self {
        Self {
            layout,
            chunks: Vec::new(),
            samples_id,
            last_length: 0,
            metadata_bytes: 0,
        }
    }

    pub fn body(&self, id: &[u8; 4]) -> Option<&[u8]> {
        self.chunks
            .iter()
            .find(|chunk| &chunk.id == id)
            .map(|chunk| &chunk.body[..])
    }

    /// Reads up to the samples, and returns the length that is stated for them.
    pub fn read_to_samples(&mut self, stream: &mut impl Read) -> Result<u64> {
        loop {
            let header = self
                .read_header(stream)?
                .context("its header is damaged, or ends before any audio")?;
            if header.id == self.samples_id {
                return Ok(header.length);
            }
            ensure!(self.keep(stream, &header)?, "its header is cut short");
        }
    }

    fn read_header(&self, stream: &mut impl Read) -> io::Result<Option<Header>> {
        let mut bytes = read_up_to(stream, self.layout.header_bytes() as u64)?;
        // Only now is it known whether the padding is there.
        if self.layout == Layout::Wave64 || bytes.first().is_some_and(|byte| !byte.is_ascii_alphabetic()) {
            bytes.extend(read_up_to(stream, self.layout.padding(self.last_length) as u64)?);
        }
        Ok(self
            .layout
            .next_header(&bytes, self.last_length)
            .map(|(_, header)| header))
    }

    /// Reads a chunk's body, and returns whether it was whole.
    fn keep(&mut self, stream: &mut impl Read, header: &Header) -> Result<bool> {
        self.last_length = header.length;
        self.metadata_bytes = self.metadata_bytes.saturating_add(header.length);
        ensure!(self.chunks.len() < MAX_CHUNKS, "it has more than {MAX_CHUNKS} chunks");
        let name = String::from_utf8_lossy(&header.id);
        ensure!(
            self.metadata_bytes <= MAX_METADATA_BYTES,
            "the `{name}` chunk passes the limit of 16 MB of metadata"
        );
        let body = read_up_to(stream, header.length)?;
        let is_whole = body.len() as u64 == header.length;
        if is_whole {
            self.chunks.push(Chunk { id: header.id, body });
        }
        Ok(is_whole)
    }

    /// For a file that stands at its first sample: finds the true length of the samples in bytes, and reads the chunks
    /// after them. `stated` is `None` if the writer left a placeholder.
    pub fn measure_samples(
        &mut self,
        file: &mut (impl Read + Seek),
        stated: Option<u64>,
        faults: &mut Faults,
    ) -> Result<u64> {
        let start = file.stream_position()?;
        let present = file.seek(SeekFrom::End(0))?.saturating_sub(start);
        let mut believed = None;
        // The longest first, since a length that has wrapped points into the samples.
        let wraps = |length: u64| {
            (0..=(present - length) >> 32)
                .rev()
                .map(move |wraps| length + (wraps << 32))
        };
        for length in stated.filter(|&length| length <= present).into_iter().flat_map(wraps) {
            file.seek(SeekFrom::Start(start + length))?;
            let next = read_up_to(file, PEEK_BYTES)?;
            if !self.layout.holds_samples(&next, length, || is_all_zero(file)) {
                believed = Some(length);
                break;
            }
        }
        let length = match (believed, stated) {
            (Some(length), _) => {
                file.seek(SeekFrom::Start(start + length))?;
                self.read_after_samples(file, length, faults)?;
                length
            }
            (None, Some(stated)) if stated > present => {
                faults.is_cut_short = true;
                present
            }
            (None, _) => {
                if stated.is_some_and(|stated| stated > 0) {
                    faults.note(WRONG_LENGTH);
                }
                stray_tags::end_of_audio(file, start)? - start
            }
        };
        file.seek(SeekFrom::Start(start))?;
        Ok(length)
    }

    fn read_after_samples(&mut self, file: &mut (impl Read + Seek), length: u64, faults: &mut Faults) -> Result<()> {
        self.last_length = length;
        loop {
            let position = file.stream_position()?;
            if stray_tags::starts_with_tag(&read_up_to(file, PEEK_BYTES)?) {
                return Ok(());
            }
            file.seek(SeekFrom::Start(position))?;
            let Some(header) = self.read_header(file)? else {
                return Ok(());
            };
            if header.id == self.samples_id || [b"RIFF", b"FORM"].contains(&&header.id) {
                bail!("it holds a second recording after the first; split it, and clean each");
            }
            if !self.keep(file, &header).unwrap_or(false) {
                let name = String::from_utf8_lossy(&header.id);
                faults.note(format!(
                    "its `{name}` chunk is cut short or too long, and is left out; the audio is whole"
                ));
                return Ok(());
            }
        }
    }
}
