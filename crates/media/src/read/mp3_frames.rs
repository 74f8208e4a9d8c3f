//! Cuts an MP3 stream into frames, and says what lay between them. Symphonia would skip that in silence.

use std::io::{self, Read};

use super::stray_tags::{self, ID3V1_BYTES};

/// Bytes that are looked at to find a frame: the longest junk at the start, and a few frames after it.
pub const SEARCH_BYTES: usize = 8192;
const LONGEST_FRAME_BYTES: usize = 1441;
/// Samples by which every MP3 decoder delays the sound.
const DECODER_DELAY: u64 = 529;
const MPEG_1_KILOBITS: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const MPEG_2_KILOBITS: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

/// The first four bytes of a frame of layer III.
#[derive(Clone, Copy)]
pub struct Header {
    pub sample_rate: u32,
    pub channels: usize,
    /// Of each channel.
    pub samples: u64,
    pub bytes: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let &[0xff, kind, rates, mode] = bytes.first_chunk()? else {
            return None;
        };
        let rate_divisor = match kind & 0xfe {
            0xfa => 1,
            0xf2 => 2,
            0xe2 => 4,
            _ => return None,
        };
        let (kilobits, samples) = if rate_divisor == 1 {
            (MPEG_1_KILOBITS, 1152)
        } else {
            (MPEG_2_KILOBITS, 576)
        };
        let kilobits = kilobits.get(usize::from(rates >> 4).checked_sub(1)?)?;
        let sample_rate = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? / rate_divisor;
        Some(Self {
            sample_rate,
            channels: if mode >> 6 == 3 { 1 } else { 2 },
            samples: samples as u64,
            bytes: 125 * samples * kilobits / sample_rate as usize + usize::from(rates >> 1 & 1),
        })
    }
}

/// Whether `bytes` start with `count` frames in a row, or with fewer that end exactly where they do.
fn starts_with_frames(mut bytes: &[u8], count: usize) -> bool {
    let Some(first) = Header::parse(bytes) else {
        return false;
    };
    for _ in 0..count {
        let header = Header::parse(bytes).filter(|header| header.sample_rate == first.sample_rate);
        match header.and_then(|header| bytes.get(header.bytes..)) {
            Some([]) => return true,
            Some(rest) => bytes = rest,
            None => return false,
        }
    }
    true
}

/// Whether the start of a file is MP3. One that was cut from a stream starts in the middle of a frame.
pub fn recognises(start: &[u8]) -> bool {
    let zeros = start.iter().take_while(|&&byte| byte == 0).count();
    (zeros..start.len().min(zeros + LONGEST_FRAME_BYTES)).any(|offset| starts_with_frames(&start[offset..], 3))
}

/// What an encoder writes in a first frame that holds no sound.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub frames: Option<u64>,
    /// Samples that are no audio, at the start and at the end.
    pub delay: u64,
    pub padding: u64,
}

impl Summary {
    fn parse(frame: &[u8], header: Header) -> Option<Self> {
        let number = |start: usize, bytes: usize| {
            Some(super::chunks::Layout::BigEndian.number(frame.get(start..start + bytes)?))
        };
        if frame.get(36..40) == Some(b"VBRI") {
            return Some(Self::default());
        }
        let side_bytes = match (header.samples, header.channels) {
            (1152, 2) => 32,
            (576, 1) => 9,
            _ => 17,
        };
        let start = 4 + side_bytes;
        if !matches!(frame.get(start..start + 4)?, b"Xing" | b"Info") {
            return None;
        }
        // Each flag adds a field: the frames, the bytes, a table for seeking, and the quality.
        let flags = number(start + 4, 4)?;
        let field_bytes: usize = [4, 4, 100, 4]
            .iter()
            .enumerate()
            .map(|(bit, bytes)| (flags >> bit & 1) as usize * bytes)
            .sum();
        let encoder = start + 8 + field_bytes;
        let is_gapless = frame
            .get(encoder..encoder + 4)
            .is_some_and(|name| matches!(name, b"LAME" | b"Lavf" | b"Lavc"));
        let trims = number(encoder + 21, 3).filter(|_| is_gapless);
        Some(Self {
            frames: number(start + 8, 4).filter(|&frames| flags & 1 == 1 && frames > 0),
            delay: trims.map_or(0, |trims| (trims >> 12) + DECODER_DELAY),
            padding: trims.map_or(0, |trims| (trims & 0xfff).saturating_sub(DECODER_DELAY)),
        })
    }
}

/// One frame, and what came before it.
pub struct Frame {
    pub header: Header,
    pub bytes: Vec<u8>,
    /// If it opens a stream, and holds no sound.
    pub summary: Option<Summary>,
    /// Bytes since the last frame that were neither a frame nor a tag.
    pub junk_before: u64,
}

/// The frames of a stream, in order.
pub struct Frames<R> {
    stream: R,
    buffer: Vec<u8>,
    /// Bytes of the buffer that have been dealt with.
    used: usize,
    /// Whether the stream ended inside a frame.
    pub is_cut_short: bool,
    /// Bytes at the end that were neither a frame, a tag nor padding.
    pub junk_at_end: u64,
}

impl<R: Read> Frames<R> {
    pub fn new(stream: R) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            used: 0,
            is_cut_short: false,
            junk_at_end: 0,
        }
    }

    /// The next [`SEARCH_BYTES`] or more, unless the stream ends.
    fn peek(&mut self) -> io::Result<&[u8]> {
        if self.buffer.len() - self.used < SEARCH_BYTES {
            self.buffer.drain(..self.used);
            self.used = 0;
            self.stream
                .by_ref()
                .take(8 * SEARCH_BYTES as u64)
                .read_to_end(&mut self.buffer)?;
        }
        Ok(&self.buffer[self.used..])
    }

    fn skip(&mut self, bytes: u64) -> io::Result<()> {
        let buffered = bytes.min((self.buffer.len() - self.used) as u64);
        self.used += buffered as usize;
        io::copy(&mut self.stream.by_ref().take(bytes - buffered), &mut io::sink()).map(drop)
    }

    pub fn next(&mut self) -> io::Result<Option<Frame>> {
        let mut junk_before = 0;
        let mut non_zero_junk = 0;
        loop {
            let bytes = self.peek()?;
            let Some(&first_byte) = bytes.first() else {
                self.junk_at_end = non_zero_junk;
                return Ok(None);
            };
            // After junk, one header could be chance.
            if let Some(header) = Header::parse(bytes).filter(|_| junk_before == 0 || starts_with_frames(bytes, 3)) {
                let Some(bytes) = bytes.get(..header.bytes).map(<[u8]>::to_vec) else {
                    self.is_cut_short = true;
                    return Ok(None);
                };
                self.used += header.bytes;
                return Ok(Some(Frame {
                    summary: Summary::parse(&bytes, header),
                    header,
                    bytes,
                    junk_before,
                }));
            }
            let id3v1 = (junk_before == 0 && bytes.starts_with(b"TAG")).then_some(ID3V1_BYTES as u64);
            match stray_tags::id3v2_length(bytes).or(id3v1) {
                Some(length) => self.skip(length)?,
                None => {
                    self.used += 1;
                    junk_before += 1;
                    non_zero_junk += u64::from(first_byte != 0);
                }
            }
        }
    }
}
