//! What is known of a recording besides its samples.

use crate::chapters;
use crate::riff::Chunk;
use crate::tags::Tags;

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
    /// The same as far as it can be guessed, for a progress bar.
    pub guessed_length: Option<u64>,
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
            guessed_length: None,
            wav_chunks: Vec::new(),
            aiff_chunks: Vec::new(),
            tags: Tags::default(),
        }
    }

    /// Describes the same recording at another rate. Returns a warning if it had chunks that cannot follow.
    pub fn change_rate(&mut self, sample_rate: u32) -> Option<String> {
        /// Where a `bext` chunk counts the samples since midnight.
        const TIME_REFERENCE: usize = 338;
        let ratio = f64::from(sample_rate) / f64::from(std::mem::replace(&mut self.sample_rate, sample_rate));
        if ratio == 1.0 {
            return None;
        }
        let scaled = |samples: u64| (samples as f64 * ratio).round() as u64;
        self.length = self.length.map(scaled);
        self.guessed_length = self.guessed_length.map(scaled);
        // Its tags and markers are written anew from `tags`.
        self.aiff_chunks.clear();
        let count = self.wav_chunks.len();
        self.wav_chunks
            .retain(|chunk| &chunk.id == b"bext" || chunk.holds_tags());
        for chunk in &mut self.wav_chunks {
            chapters::rescale_wav(chunk, ratio);
            if let (b"bext", Some(time)) = (
                &chunk.id,
                chunk.body.get_mut(TIME_REFERENCE..).and_then(<[u8]>::first_chunk_mut),
            ) {
                *time = scaled(u64::from_le_bytes(*time)).to_le_bytes();
            }
        }
        (self.wav_chunks.len() < count)
            .then(|| "some of its WAV chunks, such as iXML, hold only at the old rate, and are left out".into())
    }

    /// Describes the same recording with so many samples of each channel added before and after it.
    pub fn pad(&mut self, [before, after]: [u64; 2]) {
        self.length = self.length.map(|length| before + length + after);
        if before > 0 && !self.tags.chapters.is_empty() {
            self.tags.delay_chapters(before as f64 / f64::from(self.sample_rate));
            self.aiff_chunks.clear();
            self.wav_chunks.retain(|chunk| !chunk.holds_tags());
        }
    }

    /// The channel mask. A field recorder's channels are microphones, and feed no loudspeaker whatever their number.
    pub fn speaker_mask(&self) -> Option<u32> {
        let is_recorders = self.channels > 2 && self.wav_chunks.iter().any(|chunk| &chunk.id == b"iXML");
        self.channel_mask.or(is_recorders.then_some(0))
    }

    /// Bytes for one sample of every channel.
    pub fn block_bytes(&self) -> u64 {
        (self.channels * self.encoding.bytes()) as u64
    }
}
