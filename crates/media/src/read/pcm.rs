//! Samples in blocks of one size, as WAV, AIFF and CAF hold them. Symphonia decodes each block.

use std::io::{self, Cursor, Read};

use anyhow::Result;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::Packet;

use super::bytes::read_up_to;
use super::chunks::{self, Layout};
use super::source::{Faults, Source};
use crate::description::{Description, Encoding};

const BYTES_PER_READ: u64 = 1 << 16;

/// How the samples are packed.
#[derive(Clone, Copy)]
pub struct Packing {
    pub codec: AudioCodecId,
    pub block_bytes: u64,
    /// Of each channel: 1, except in ADPCM.
    pub block_samples: u64,
}

impl Packing {
    pub fn plain(description: &Description, layout: Layout) -> Self {
        let [little_endian, big_endian] = match description.encoding {
            Encoding::Integer(8) => [CODEC_ID_PCM_U8; 2],
            Encoding::Integer(16) => [CODEC_ID_PCM_S16LE, CODEC_ID_PCM_S16BE],
            Encoding::Integer(24) => [CODEC_ID_PCM_S24LE, CODEC_ID_PCM_S24BE],
            Encoding::Integer(_) | Encoding::Padded24 => [CODEC_ID_PCM_S32LE, CODEC_ID_PCM_S32BE],
            Encoding::Float => [CODEC_ID_PCM_F32LE, CODEC_ID_PCM_F32BE],
            Encoding::Double => [CODEC_ID_PCM_F64LE, CODEC_ID_PCM_F64BE],
            Encoding::ALaw => [CODEC_ID_PCM_ALAW; 2],
            Encoding::MuLaw => [CODEC_ID_PCM_MULAW; 2],
        };
        Self {
            codec: if layout == Layout::BigEndian {
                big_endian
            } else {
                little_endian
            },
            block_bytes: description.block_bytes(),
            block_samples: 1,
        }
    }

    /// The samples of each channel in so many bytes. The last block of ADPCM may be a short one.
    pub fn samples_in(self, bytes: u64) -> u64 {
        let whole = (bytes / self.block_bytes).saturating_mul(self.block_samples);
        whole.saturating_add(bytes % self.block_bytes * (self.block_samples - 1) / self.block_bytes)
    }
}

/// The samples of a file or a pipe.
pub struct Samples {
    stream: io::Take<Box<dyn Read + Send>>,
    decoder: Box<dyn AudioDecoder>,
    packing: Packing,
    channels: usize,
    /// Of each channel. An encoder fills up the last block of ADPCM.
    samples_left: u64,
    /// For a pipe, whose stated length can only be checked once it has been read.
    unchecked: Option<(Layout, u64)>,
}

impl Samples {
    pub fn new(
        stream: impl Read + Send + 'static,
        bytes: Option<u64>,
        description: &Description,
        packing: Packing,
    ) -> Result<Self> {
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(packing.codec)
            .with_sample_rate(description.sample_rate)
            .with_channels(Channels::Discrete(description.channels as u16))
            .with_frames_per_block(packing.block_samples)
            .with_max_frames_per_packet(BYTES_PER_READ.div_ceil(packing.block_bytes) * packing.block_samples);
        if description.encoding == Encoding::Padded24 {
            parameters.with_bits_per_sample(32).with_bits_per_coded_sample(24);
        }
        Ok(Self {
            stream: (Box::new(stream) as Box<dyn Read + Send>).take(bytes.unwrap_or(u64::MAX)),
            decoder: symphonia::default::get_codecs().make_audio_decoder(&parameters, &Default::default())?,
            packing,
            channels: description.channels,
            samples_left: description.length.unwrap_or(u64::MAX),
            unchecked: None,
        })
    }

    /// Goes on past the stated length, if more samples follow.
    pub fn doubting_length(mut self, layout: Layout) -> Self {
        self.unchecked = Some((layout, self.stream.limit()));
        self
    }

    fn look_past_the_end(&mut self, faults: &mut Faults) -> io::Result<()> {
        let Some((layout, stated)) = self.unchecked.take() else {
            return Ok(());
        };
        let mut rest = std::mem::replace(self.stream.get_mut(), Box::new(io::empty()));
        let next = read_up_to(&mut rest, chunks::PEEK_BYTES)?;
        let mut zeros = 0;
        let mut after_zeros = Vec::new();
        let is_all_zero = || loop {
            after_zeros = read_up_to(&mut rest, BYTES_PER_READ).unwrap_or_default();
            if after_zeros.is_empty() || after_zeros.iter().any(|&byte| byte != 0) {
                break after_zeros.is_empty();
            }
            zeros += after_zeros.len() as u64;
        };
        if layout.holds_samples(&next, stated, is_all_zero) {
            faults.note(chunks::WRONG_LENGTH);
            let peeked = Cursor::new(next)
                .chain(io::repeat(0).take(zeros))
                .chain(Cursor::new(after_zeros));
            self.stream = (Box::new(peeked.chain(rest)) as Box<dyn Read + Send>).take(u64::MAX);
            self.samples_left = u64::MAX;
        }
        Ok(())
    }
}

impl Source for Samples {
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool> {
        let Packing {
            block_bytes,
            block_samples,
            ..
        } = self.packing;
        let wanted = BYTES_PER_READ.next_multiple_of(block_bytes);
        let mut bytes = read_up_to(&mut self.stream, wanted)?;
        if self.stream.limit() == 0 {
            self.look_past_the_end(faults)?;
            bytes.extend(read_up_to(&mut self.stream, wanted - bytes.len() as u64)?);
        }
        let samples = self.packing.samples_in(bytes.len() as u64).min(self.samples_left);
        self.samples_left -= samples;
        let blocks = samples.div_ceil(block_samples);
        bytes.resize((blocks * block_bytes) as usize, 0);
        block.clear();
        match self
            .decoder
            .decode(&Packet::new(0, 0_i64.into(), (blocks * block_samples).into(), bytes))
        {
            Ok(audio) => audio.copy_to_vec_interleaved(block),
            Err(_) => faults.note("some of its ADPCM blocks are damaged; silence stands in"),
        }
        block.resize(samples as usize * self.channels, 0.0);
        Ok(samples > 0)
    }
}
