//! What is known of a recording besides its samples.

use super::tags::Tags;

/// How a sample is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// This many bits, from 4 to 32.
    Integer(u32),
    /// 24 bits at the low end of four bytes, as ALSA records them.
    Padded24,
    Float,
    Double,
    ALaw,
    MuLaw,
}

impl Encoding {
    pub fn bytes(self) -> usize {
        match self {
            Self::Integer(bits) => bits.div_ceil(8) as usize,
            Self::Padded24 | Self::Float => 4,
            Self::Double => 8,
            Self::ALaw | Self::MuLaw => 1,
        }
    }

    /// The bits of the plain integers that come closest.
    pub fn integer_bits(self) -> u32 {
        match self {
            Self::Integer(bits) => bits,
            Self::ALaw | Self::MuLaw => 16,
            Self::Padded24 | Self::Float | Self::Double => 24,
        }
    }
}

/// A chunk of a WAV or an AIFF file that is carried over unread.
#[derive(Clone)]
pub struct Chunk {
    pub id: [u8; 4],
    pub body: Vec<u8>,
}

/// A recording's format and metadata.
#[derive(Clone)]
pub struct Description {
    pub sample_rate: u32,
    pub channels: usize,
    /// Float for a lossy codec.
    pub encoding: Encoding,
    /// Which loudspeaker each channel feeds, as in WAV's extensible format.
    pub channel_mask: Option<u32>,
    /// Samples of each channel, as the header promises.
    pub length: Option<u64>,
    /// The time in the file, in seconds, of the first sample that is read. `None` if ffmpeg has chosen it.
    pub start_seconds: Option<f64>,
    pub wav_chunks: Vec<Chunk>,
    pub aiff_chunks: Vec<Chunk>,
    pub tags: Tags,
}

impl Description {
    /// With no metadata.
    pub fn new(sample_rate: u32, channels: usize, encoding: Encoding) -> Self {
        Self {
            sample_rate,
            channels,
            encoding,
            channel_mask: None,
            length: None,
            start_seconds: Some(0.0),
            wav_chunks: Vec::new(),
            aiff_chunks: Vec::new(),
            tags: Tags::default(),
        }
    }

    /// Bytes for one sample of every channel.
    pub fn block_bytes(&self) -> u64 {
        (self.channels * self.encoding.bytes()) as u64
    }
}
