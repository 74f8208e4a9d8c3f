//! Hands a file to Symphonia without the faults that it would stumble over.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use anyhow::Result;
use symphonia::core::formats::FormatReader;
use symphonia::core::io::{MediaSource, MediaSourceStream};

use super::format::Format;
use super::source::{Faults, Unsupported};
use super::stray_tags;
use super::unfinished::{self, Correction};

/// A file as Symphonia is to see it.
struct MendedFile {
    file: File,
    /// Without the tags at its end, which would be taken for a part of the last packet.
    length: u64,
    correction: Option<Correction>,
    /// Keeps Symphonia from looking for an index that is not there.
    is_stream: bool,
}

impl Read for MendedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.file.stream_position()?;
        let read = self
            .file
            .by_ref()
            .take(self.length.saturating_sub(start))
            .read(buffer)?;
        if let Some(correction) = &self.correction {
            for (position, &byte) in (correction.position..).zip(&correction.bytes) {
                if (start..start + read as u64).contains(&position) {
                    buffer[(position - start) as usize] = byte;
                }
            }
        }
        Ok(read)
    }
}

impl Seek for MendedFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        match target {
            SeekFrom::End(offset) => self
                .file
                .seek(SeekFrom::Start(self.length.saturating_add_signed(offset))),
            other => self.file.seek(other),
        }
    }
}

impl MediaSource for MendedFile {
    fn is_seekable(&self) -> bool {
        !self.is_stream
    }

    fn byte_len(&self) -> Option<u64> {
        (!self.is_stream).then_some(self.length)
    }
}

pub fn open(mut file: File, format: Format, faults: &mut Faults) -> Result<Box<dyn FormatReader>> {
    let length = stray_tags::end_of_audio(&mut file, 0)?;
    let correction = match format {
        Format::Caf => unfinished::correct_caf(&mut file, length, faults)?,
        Format::Mp4 => unfinished::correct_mp4(&mut file, length)?,
        _ => None,
    };
    let is_stream = format == Format::Matroska && unfinished::is_cut_matroska(&mut file, length)?;
    faults.is_cut_short |= is_stream;
    file.rewind()?;
    let stream = MediaSourceStream::new(
        Box::new(MendedFile {
            file,
            length,
            correction,
            is_stream,
        }),
        Default::default(),
    );
    let probed =
        symphonia::default::get_probe().probe(&Default::default(), stream, Default::default(), Default::default());
    probed.map_err(|error| Unsupported::error(format!("its header is damaged or of a rare kind ({error})")))
}
