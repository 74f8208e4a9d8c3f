//! Chunks, and the numbers that the WAV format fixes.

/// A chunk's name and its length.
pub const CHUNK_HEADER_BYTES: usize = 8;

// The codes by which the `fmt ` chunk names an encoding.
pub const PCM: u16 = 1;
pub const MS_ADPCM: u16 = 2;
pub const FLOAT: u16 = 3;
pub const A_LAW: u16 = 6;
pub const MU_LAW: u16 = 7;
pub const IMA_ADPCM: u16 = 0x11;
/// The true number follows later in the chunk, with a channel mask.
pub const EXTENSIBLE: u16 = 0xfffe;

/// A chunk of a WAV or an AIFF file that is carried over unread.
#[derive(Clone)]
pub struct Chunk {
    pub id: [u8; 4],
    pub body: Vec<u8>,
}

impl Chunk {
    /// Whether it is a WAV chunk whose contents are also among the [`Tags`].
    pub fn holds_tags(&self) -> bool {
        [b"LIST", b"id3 ", b"ID3 ", b"cue "].contains(&&self.id)
    }
}
