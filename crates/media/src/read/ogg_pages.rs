//! Finds the pages of an Ogg file (RFC 3533). One whose checksum is wrong is passed over.

use std::io::{self, Read};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use super::chunks::Layout;

const HEADER_BYTES: usize = 27;
const LONGEST_PAGE_BYTES: usize = HEADER_BYTES + 255 + 255 * 255;

/// As much of a packet as lies in one page.
pub struct PacketPart {
    pub bytes: Vec<u8>,
    pub ends_packet: bool,
}

/// One page.
pub struct Page {
    pub serial: u64,
    pub sequence: u64,
    /// The sample that follows its last whole packet; `None` if no packet ends in it.
    pub end_position: Option<u64>,
    pub continues_packet: bool,
    pub is_first: bool,
    pub is_last: bool,
    pub parts: Vec<PacketPart>,
}

/// A page at the start of `bytes`, and its length.
fn parse(bytes: &[u8]) -> Option<(Page, usize)> {
    let header = bytes
        .get(..HEADER_BYTES)
        .filter(|header| header.starts_with(b"OggS\0"))?;
    let (sizes, rest) = bytes[HEADER_BYTES..].split_at_checked(header[26].into())?;
    let mut body = rest.get(..sizes.iter().map(|&size| usize::from(size)).sum())?;
    let number = |range: std::ops::Range<usize>| Layout::LittleEndian.number(&header[range]);
    let mut checksum = Crc32::new(0);
    for part in [&header[..22], &[0; 4], &header[26..], sizes, body] {
        checksum.process_buf_bytes(part);
    }
    if u64::from(checksum.crc()) != number(22..26) {
        return None;
    }
    let length = HEADER_BYTES + sizes.len() + body.len();
    let mut parts = Vec::new();
    // A size under 255 ends a packet.
    for sizes in sizes.split_inclusive(|&size| size < 255) {
        let part = body.split_off(..sizes.iter().map(|&size| usize::from(size)).sum())?;
        parts.push(PacketPart {
            bytes: part.to_vec(),
            ends_packet: sizes.last() != Some(&255),
        });
    }
    let page = Page {
        serial: number(14..18),
        sequence: number(18..22),
        end_position: Some(number(6..14)).filter(|&position| position < u64::MAX / 2),
        continues_packet: header[5] & 1 != 0,
        is_first: header[5] & 2 != 0,
        is_last: header[5] & 4 != 0,
        parts,
    };
    Some((page, length))
}

/// The pages of a stream, in order.
pub struct Pages<R> {
    stream: R,
    buffer: Vec<u8>,
    /// Bytes of the buffer that have been dealt with.
    used: usize,
    /// Whether something came after the last good page.
    pub ends_in_junk: bool,
}

impl<R: Read> Pages<R> {
    pub fn new(stream: R) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            used: 0,
            ends_in_junk: false,
        }
    }

    pub fn next(&mut self) -> io::Result<Option<Page>> {
        loop {
            if self.buffer.len() - self.used < LONGEST_PAGE_BYTES {
                self.buffer.drain(..self.used);
                self.used = 0;
                self.stream
                    .by_ref()
                    .take(4 * LONGEST_PAGE_BYTES as u64)
                    .read_to_end(&mut self.buffer)?;
            }
            let bytes = &self.buffer[self.used..];
            if bytes.is_empty() {
                return Ok(None);
            }
            let page = parse(bytes);
            self.ends_in_junk = page.is_none();
            match page {
                Some((page, length)) => {
                    self.used += length;
                    return Ok(Some(page));
                }
                None => self.used += 1 + bytes[1..].iter().take_while(|&&byte| byte != b'O').count(),
            }
        }
    }
}
