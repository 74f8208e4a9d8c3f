//! Every other format, through Symphonia: AIFF, FLAC, MP3, Ogg Vorbis, M4A and ADPCM.

use std::fs::File;
use std::io::Seek;

use anyhow::{Context, Result, anyhow, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use super::{Description, Encoding, Source, edit_list};

const UNKNOWN: &str = "it is not WAV, AIFF, FLAC, MP3, Ogg Vorbis or M4A audio, or its header is damaged";

struct Packets {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    /// The sample rate and the channels of the first packet.
    layout: Option<(u32, usize)>,
    /// The first samples, which were decoded to learn the layout.
    waiting: Option<Vec<f64>>,
    /// Samples still to be dropped from the start.
    priming: usize,
}

pub fn open(mut file: File) -> Result<(Description, Box<dyn Source>)> {
    let priming = edit_list::priming_seconds(&mut file).unwrap_or(0.0);
    file.rewind()?;
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let probed =
        symphonia::default::get_probe().probe(&Default::default(), stream, Default::default(), Default::default());
    let format = probed.map_err(|error| anyhow!("{UNKNOWN} ({error})"))?;
    let track = format
        .default_track(TrackType::Audio)
        .context("it holds no audio")?
        .clone();
    let parameters = track
        .codec_params
        .as_ref()
        .and_then(|found| found.audio())
        .context("its codec is not supported")?;
    let options = AudioDecoderOptions::default().verify(true);
    let decoder = symphonia::default::get_codecs()
        .make_audio_decoder(parameters, &options)
        .map_err(|error| anyhow!("its codec is not supported ({error})"))?;
    let mut packets = Packets {
        format,
        decoder,
        track: track.id,
        layout: None,
        waiting: None,
        priming: 0,
    };
    let mut first = Vec::new();
    packets.decode(&mut first)?;
    let (sample_rate, channels) = packets.layout.context("it holds no audio")?;
    packets.waiting = Some(first);

    let lossy = matches!(parameters.codec, CODEC_ID_MP3 | CODEC_ID_AAC | CODEC_ID_VORBIS);
    if lossy {
        packets.priming = (priming * f64::from(sample_rate)).round() as usize * channels;
    }
    let encoding = match parameters.codec {
        CODEC_ID_PCM_F64BE | CODEC_ID_PCM_F64LE => Encoding::Double,
        CODEC_ID_PCM_F32BE | CODEC_ID_PCM_F32LE => Encoding::Float,
        CODEC_ID_PCM_ALAW => Encoding::ALaw,
        CODEC_ID_PCM_MULAW => Encoding::MuLaw,
        CODEC_ID_ADPCM_MS | CODEC_ID_ADPCM_IMA_WAV => Encoding::Integer(16),
        _ => parameters
            .bits_per_sample
            .filter(|bits| !lossy && (4..=32).contains(bits))
            .map_or(Encoding::Float, Encoding::Integer),
    };
    let channel_mask = match &parameters.channels {
        Some(Channels::Positioned(positions)) if channels > 2 => u32::try_from(positions.bits()).ok(),
        _ => None,
    };
    // The length that a lossy format states may be a guess, or count the encoder's padding.
    let frames = track.num_frames.filter(|_| !lossy);
    Ok((
        Description {
            sample_rate,
            channels,
            encoding,
            channel_mask,
            frames,
            metadata: Vec::new(),
        },
        Box::new(packets),
    ))
}

fn damaged(error: Error) -> anyhow::Error {
    anyhow!("it is truncated or corrupt ({error})")
}

impl Source for Packets {
    fn next_block(&mut self, block: &mut Vec<f64>) -> Result<bool> {
        let more = self.waiting.take().map(|first| *block = first).is_some() || self.decode(block)?;
        self.priming -= block.drain(..self.priming.min(block.len())).len();
        Ok(more)
    }
}

impl Packets {
    fn decode(&mut self, block: &mut Vec<f64>) -> Result<bool> {
        while let Some(packet) = self.format.next_packet().map_err(damaged)? {
            if packet.track_id == self.track {
                let audio = self.decoder.decode(&packet).map_err(damaged)?;
                let layout = (audio.spec().rate(), audio.spec().channels().count());
                ensure!(
                    *self.layout.get_or_insert(layout) == layout,
                    "its rate or channels change part way"
                );
                audio.copy_to_vec_interleaved(block);
                return Ok(true);
            }
        }
        ensure!(
            self.decoder.finalize().verify_ok != Some(false),
            "it is truncated or corrupt (its checksum is wrong)"
        );
        Ok(false)
    }
}
