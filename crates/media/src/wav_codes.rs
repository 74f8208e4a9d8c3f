//! Numbers that the WAV format fixes.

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
