//! Core Audio files with plain samples. ffmpeg would stop at the length that an unfinished one states.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};

use super::bytes::read_up_to;
use super::chunks::{Layout, WRONG_LENGTH};
use super::pcm::{Packing, Samples};
use super::source::{Faults, Found};
use crate::description::{Description, Encoding};

/// The file's header, and that of the chunk which describes the samples.
const START_BYTES: usize = 20;
const DESCRIPTION_BYTES: usize = 32;
const CHUNK_HEADER_BYTES: u64 = 12;
/// A count of edits comes before the samples.
const EDIT_COUNT_BYTES: u64 = 4;

/// The name and the stated length of the chunk at `position`, if there is one. A length of −1 means "to the end".
fn chunk_header(file: &mut (impl Read + Seek), position: u64) -> Option<([u8; 4], i64)> {
    file.seek(SeekFrom::Start(position)).ok()?;
    let bytes = read_up_to(file, CHUNK_HEADER_BYTES).ok()?;
    let (name, length) = bytes.split_first_chunk::<4>()?;
    let length = i64::from_be_bytes(length.try_into().ok()?);
    let is_name = name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ');
    (is_name && (-1..1 << 48).contains(&length)).then_some((*name, length))
}

pub fn open(mut file: impl Read + Seek + Send + 'static, faults: &mut Faults) -> Result<Found> {
    let start = read_up_to(&mut file, (START_BYTES + DESCRIPTION_BYTES) as u64)?;
    let fields: [u8; DESCRIPTION_BYTES] = *start.last_chunk().context("its header is cut short")?;
    let [_, _, _, flags, block_bytes, block_samples, channels, bits] =
        std::array::from_fn(|word| u32::from_be_bytes(fields.as_chunks().0[word]));
    let encoding = match (&fields[8..12], flags & 1 == 1, bits) {
        (b"lpcm", false, 16 | 24 | 32) => Encoding::Integer(bits),
        (b"lpcm", true, 32) => Encoding::Float,
        (b"lpcm", true, 64) => Encoding::Double,
        _ => return Ok(Found::ForFfmpeg("CAF in a compressed or rare encoding")),
    };
    let sample_rate = f64::from_be_bytes(fields.as_chunks().0[0]).round() as u32;
    let mut description = Description::new(sample_rate, channels as usize, encoding);
    ensure!(
        block_samples == 1 && channels > 0 && u64::from(block_bytes) == description.block_bytes(),
        "its header is damaged"
    );
    let file_bytes = file.seek(SeekFrom::End(0))?;
    let mut position = start.len() as u64;
    let stated = loop {
        let (name, length) = chunk_header(&mut file, position).context("it ends before any audio")?;
        position += CHUNK_HEADER_BYTES;
        if &name == b"data" {
            break u64::try_from(length).ok();
        }
        position += length.max(0) as u64;
    };
    let mut end = stated.map_or(file_bytes, |length| position + length);
    faults.is_cut_short = end > file_bytes;
    if end + CHUNK_HEADER_BYTES <= file_bytes && chunk_header(&mut file, end).is_none() {
        faults.note(WRONG_LENGTH);
        end = file_bytes;
    }
    let data_bytes = end.min(file_bytes).saturating_sub(position + EDIT_COUNT_BYTES);
    file.seek(SeekFrom::Start(position + EDIT_COUNT_BYTES))?;
    let packing = Packing::plain(
        &description,
        if flags & 2 == 0 {
            Layout::BigEndian
        } else {
            Layout::LittleEndian
        },
    );
    description.length = Some(packing.samples_in(data_bytes));
    let samples = Samples::new(file, Some(data_bytes), &description, packing)?;
    Ok(Found::new(description, samples))
}
