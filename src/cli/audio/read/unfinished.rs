//! The true length of the audio in a CAF, MP4 or Matroska file.
//!
//! Symphonia believes the header, and fails if the file is unfinished.

use std::io::{self, Read, Seek, SeekFrom};

use super::bytes::read_up_to;
use super::chunks::{Layout, WRONG_LENGTH};
use super::source::Faults;

const CAF_FILE_HEADER_BYTES: u64 = 8;
const NAME_BYTES: u64 = 4;
const CAF_HEADER_BYTES: u64 = NAME_BYTES + 8;

/// Bytes to be read in place of some of a file's own.
pub struct Correction {
    pub position: u64,
    pub bytes: Vec<u8>,
}

/// The name and the stated length of the chunk at `position`, if there is one. A length of −1 means "to the end".
fn caf_header(file: &mut (impl Read + Seek), position: u64) -> io::Result<Option<([u8; 4], i64)>> {
    file.seek(SeekFrom::Start(position))?;
    let bytes = read_up_to(file, CAF_HEADER_BYTES)?;
    let fields = bytes
        .split_first_chunk::<4>()
        .and_then(|(name, length)| Some((*name, i64::from_be_bytes(length.try_into().ok()?))));
    let is_name = |name: &[u8; 4]| name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ');
    Ok(fields.filter(|(name, length)| is_name(name) && (-1..1 << 48).contains(length)))
}

/// Finds the chunk of audio, and makes it run to the end of the file unless its stated length is right.
pub fn correct_caf(
    file: &mut (impl Read + Seek),
    file_bytes: u64,
    faults: &mut Faults,
) -> io::Result<Option<Correction>> {
    let mut position = CAF_FILE_HEADER_BYTES;
    while let Some((name, stated)) = caf_header(file, position)? {
        let body = position + CAF_HEADER_BYTES;
        let end = body + stated.max(0) as u64;
        if &name != b"data" {
            position = end;
            continue;
        }
        if end > file_bytes {
            faults.is_cut_short = true;
        } else if stated >= 0 {
            if end + CAF_HEADER_BYTES > file_bytes || caf_header(file, end)?.is_some() {
                break;
            }
            faults.note(WRONG_LENGTH);
        }
        return Ok(Some(Correction {
            position: position + NAME_BYTES,
            bytes: file_bytes.saturating_sub(body).to_be_bytes().into(),
        }));
    }
    Ok(None)
}

/// Shortens the box of media data, if it reaches past the end of the file.
pub fn correct_mp4(file: &mut (impl Read + Seek), file_bytes: u64) -> io::Result<Option<Correction>> {
    let mut position = 0;
    while position < file_bytes {
        file.seek(SeekFrom::Start(position))?;
        let header = read_up_to(file, 16)?;
        // A length of 1 says that a longer field follows the name.
        let field = if header.starts_with(&[0, 0, 0, 1]) { 8..16 } else { 0..4 };
        let stated = header.get(field.clone()).map(|bytes| Layout::BigEndian.number(bytes));
        let Some(stated @ 8..) = stated else { break };
        let left = file_bytes - position;
        if stated > left && header.get(4..8) == Some(b"mdat") {
            return Ok(Some(Correction {
                position: position + field.start as u64,
                bytes: left.to_be_bytes()[8 - field.len()..].into(),
            }));
        }
        position = position.saturating_add(stated);
    }
    Ok(None)
}

/// Whether a Matroska file's segment reaches past its end.
pub fn is_cut_matroska(file: &mut (impl Read + Seek), file_bytes: u64) -> io::Result<bool> {
    const SEGMENT_ID: &[u8] = b"\x18\x53\x80\x67";
    file.rewind()?;
    let start = read_up_to(file, 256)?;
    let stated_end = || {
        let position = start.windows(4).position(|id| id == SEGMENT_ID)? + SEGMENT_ID.len();
        // Leading zeros and a one give the width of the length. All ones after those say that it is unknown.
        let width = start.get(position).filter(|&&first| first > 0)?.leading_zeros() as usize + 1;
        let unknown = (1 << (7 * width)) - 1;
        let length = Layout::BigEndian.number(start.get(position..position + width)?) & unknown;
        (length != unknown).then_some((position + width) as u64 + length)
    };
    Ok(stated_end().is_some_and(|end| end > file_bytes))
}
