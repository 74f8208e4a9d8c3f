//! Decodes one packet at a time: Opus with ruopus, and the rest with Symphonia.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, Result, ensure};
use ruopus::MultistreamDecoder;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::packet::Packet;

use crate::description::{Description, Encoding};

const OPUS_RATE: u32 = 48_000;
/// For 3 to 8 channels: the Opus channel that feeds each of WAV's, and WAV's mask for them.
const SURROUND_ORDERS: [(&[usize], u32); 6] = [
    (&[0, 2, 1], 0x7),
    (&[0, 1, 2, 3], 0x33),
    (&[0, 2, 1, 3, 4], 0x37),
    (&[0, 2, 1, 5, 3, 4], 0x3f),
    (&[0, 2, 1, 6, 5, 3, 4], 0x70f),
    (&[0, 2, 1, 7, 5, 6, 3, 4], 0x63f),
];

/// The codec's own state.
enum State {
    Symphonia(Box<dyn AudioDecoder>),
    Opus { decoder: MultistreamDecoder, gain: f64 },
}

/// A decoder that trims nothing.
pub struct Decoder {
    state: State,
    /// Of what it gives.
    pub description: Description,
    /// Samples of each channel that the codec itself says are no audio, at the start.
    pub priming: u64,
}

impl Decoder {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let extra_data = parameters.extra_data.as_deref().unwrap_or_default();
        let options = AudioDecoderOptions::default().gapless(false).verify(true);
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &options)
            .context("its header is damaged")?;
        let empty = decoder.last_decoded();
        let spec = Some(empty.spec()).filter(|spec| spec.rate() > 0);
        let sample_rate = spec.map(|spec| spec.rate()).or(parameters.sample_rate).unwrap_or(0);
        let channels = spec
            .map(|spec| spec.channels())
            .or(parameters.channels.as_ref())
            .cloned()
            .unwrap_or_default();
        ensure!(
            sample_rate > 0 && channels.count() > 0,
            "its header states no rate or no channels"
        );
        let mut description = Description::new(sample_rate, channels.count(), encoding(parameters, extra_data));
        if let Channels::Positioned(positions) = &channels {
            description.channel_mask = u32::try_from(positions.bits()).ok().filter(|_| channels.count() > 2);
        }
        Ok(Self {
            state: State::Symphonia(decoder),
            description,
            priming: 0,
        })
    }

    /// From an identification header (RFC 7845, section 5.1).
    pub fn opus(header: &[u8]) -> Option<Self> {
        let (&[_, channels, skip @ .., _, _, _, _, gain_0, gain_1, family], table) =
            header.strip_prefix(b"OpusHead")?.split_first_chunk::<11>()?;
        let (streams, coupled, mut mapping) = match (family, channels, table) {
            (0, 1 | 2, _) => (1, channels - 1, (0..channels).collect()),
            (1 | 2 | 255, 1.., [streams @ 1..=255, coupled, mapping @ ..]) => {
                (*streams, *coupled, mapping.get(..channels.into())?.to_vec())
            }
            _ => return None,
        };
        let decoded_channels = streams.checked_add(coupled).filter(|_| coupled <= streams)?;
        if mapping
            .iter()
            .any(|&channel| channel != u8::MAX && channel >= decoded_channels)
        {
            return None;
        }
        let mut description = Description::new(OPUS_RATE, channels.into(), Encoding::Float);
        if let Some((order, mask)) = SURROUND_ORDERS
            .iter()
            .find(|(order, _)| family == 1 && order.len() == mapping.len())
        {
            mapping = order.iter().map(|&channel| mapping[channel]).collect();
            description.channel_mask = Some(*mask);
        }
        let gain_db = f64::from(i16::from_le_bytes([gain_0, gain_1])) / 256.0;
        Some(Self {
            state: State::Opus {
                decoder: MultistreamDecoder::with_rate(OPUS_RATE, streams.into(), coupled.into(), &mapping),
                gain: 10.0_f64.powf(gain_db / 20.0),
            },
            description,
            priming: u16::from_le_bytes(skip).into(),
        })
    }

    /// The interleaved samples of a packet; `None` if it is damaged.
    pub fn decode(&mut self, packet: &Packet) -> Option<Vec<f64>> {
        let Description {
            sample_rate, channels, ..
        } = self.description;
        let decode = || match &mut self.state {
            State::Symphonia(decoder) => {
                let audio = decoder.decode(packet).ok()?;
                let mut samples = Vec::new();
                audio.copy_to_vec_interleaved(&mut samples);
                (audio.spec().rate() == sample_rate && audio.spec().channels().count() == channels).then_some(samples)
            }
            State::Opus { decoder, gain } => Some(
                decoder
                    .decode_packet(&packet.data)
                    .ok()?
                    .iter()
                    .map(|&sample| *gain * f64::from(sample))
                    .collect(),
            ),
        };
        catch_unwind(AssertUnwindSafe(decode)).ok()?
    }

    /// Whether the format has a checksum of all its samples, and that is wrong.
    pub fn fails_checksum(&mut self) -> bool {
        match &mut self.state {
            State::Symphonia(decoder) => decoder.finalize().verify_ok == Some(false),
            State::Opus { .. } => false,
        }
    }
}

fn encoding(parameters: &AudioCodecParameters, extra_data: &[u8]) -> Encoding {
    let bits = match parameters.codec {
        CODEC_ID_ALAC => {
            // The depth is the sixth byte of the codec's settings, which may lie inside a box named `alac`.
            let box_end = extra_data
                .windows(4)
                .rposition(|name| name == b"alac")
                .map_or(0, |name| name + 8);
            extra_data.get(box_end + 5).map(|&bits| bits.into())
        }
        // The depth less one lies in five bits of the stream's first block.
        CODEC_ID_FLAC => extra_data
            .get(12..14)
            .map(|bytes| u32::from(bytes[0] << 7 >> 3 | bytes[1] >> 4) + 1),
        _ => None,
    };
    bits.filter(|bits| (4..=32).contains(bits))
        .map_or(Encoding::Float, Encoding::Integer)
}
