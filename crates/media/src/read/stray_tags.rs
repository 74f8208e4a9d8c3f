//! Finds the ID3 and APE tags that programs put before and after audio of any format.

use std::io::{self, Read, Seek, SeekFrom};

use super::bytes::read_up_to;

pub const ID3V1_BYTES: usize = 128;
const ID3V2_HEADER_BYTES: usize = 10;
const APE_FOOTER_BYTES: usize = 32;
/// The end of a file that is searched.
const TAIL_BYTES: u64 = 1 << 20;

/// The length of the ID3v2 tag that `bytes` start with.
pub fn id3v2_length(bytes: &[u8]) -> Option<u64> {
    let [b'I', b'D', b'3', 2..=4, 0, flags, size @ ..] = *bytes.first_chunk::<ID3V2_HEADER_BYTES>()? else {
        return None;
    };
    let body = size
        .iter()
        .try_fold(0, |sum, &byte| (byte < 0x80).then_some(sum << 7 | u64::from(byte)))?;
    let has_footer = flags & 0x10 != 0;
    Some(body + (1 + u64::from(has_footer)) * ID3V2_HEADER_BYTES as u64)
}

/// Whether `bytes`, which run to the end of the file or further than any ID3v1 tag, start with a tag.
pub fn starts_with_tag(bytes: &[u8]) -> bool {
    id3v2_length(bytes).is_some()
        || bytes.starts_with(b"APETAGEX")
        || bytes.starts_with(b"LYRICSBEGIN")
        || (bytes.starts_with(b"TAG") && bytes.len() <= ID3V1_BYTES)
}

/// The length of the tags at the start of a file.
pub fn leading_bytes(file: &mut (impl Read + Seek)) -> io::Result<u64> {
    let mut position = 0;
    loop {
        file.seek(SeekFrom::Start(position))?;
        let header = read_up_to(file, ID3V2_HEADER_BYTES as u64)?;
        match id3v2_length(&header) {
            Some(length) => position += length,
            None => return Ok(position),
        }
    }
}

/// Where the tags at the end of a file start. None starts before `earliest`.
pub fn end_of_audio(file: &mut (impl Read + Seek), earliest: u64) -> io::Result<u64> {
    let start = file.seek(SeekFrom::End(0))?.saturating_sub(TAIL_BYTES).max(earliest);
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.read_to_end(&mut tail)?;
    let mut rest = &tail[..];
    loop {
        // Each kind must end exactly where the rest does, which audio is most unlikely to mimic.
        let id3v1 = rest
            .len()
            .checked_sub(ID3V1_BYTES)
            .filter(|&at| rest[at..].starts_with(b"TAG"));
        let id3v2 = || (0..rest.len()).find(|&at| id3v2_length(&rest[at..]) == Some((rest.len() - at) as u64));
        match id3v1.or_else(|| ape_start(rest)).or_else(id3v2) {
            Some(at) => rest = &rest[..at],
            None => return Ok(start + rest.len() as u64),
        }
    }
}

fn ape_start(bytes: &[u8]) -> Option<usize> {
    let footer = bytes
        .last_chunk::<APE_FOOTER_BYTES>()
        .filter(|footer| footer.starts_with(b"APETAGEX"))?;
    let length = (u32::from_le_bytes(*footer[12..].first_chunk()?) as usize).max(APE_FOOTER_BYTES);
    let has_header = footer[23] & 0x80 != 0;
    bytes
        .len()
        .checked_sub(length)?
        .checked_sub(usize::from(has_header) * APE_FOOTER_BYTES)
}
