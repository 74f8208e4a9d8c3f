//! The numbers by which a WAV file's `fmt ` chunk names its encoding.

pub const PCM: u16 = 1;
pub const MS_ADPCM: u16 = 2;
pub const FLOAT: u16 = 3;
pub const A_LAW: u16 = 6;
pub const MU_LAW: u16 = 7;
pub const IMA_ADPCM: u16 = 0x11;
/// The true number follows later in the chunk, with a channel mask.
pub const EXTENSIBLE: u16 = 0xfffe;
