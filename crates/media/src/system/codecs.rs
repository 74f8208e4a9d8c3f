//! The codec that ffmpeg writes into each container, and its settings.

use anyhow::{Result, bail, ensure};

use crate::description::{Description, Encoding};
use crate::write::container::Container;

/// Enough for a voice to lose nothing that can be heard, in bits a second.
const USUAL_CHANNEL_BIT_RATE: u32 = 96_000;
const FAST_AAC_CHANNEL_BIT_RATE: u32 = 64_000;
const MOST_OPUS_CHANNEL_BIT_RATE: u32 = 256_000;
/// From 32 kHz up, and below.
const MP3_KILOBITS: [u32; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const LOW_RATE_MP3_KILOBITS: [u32; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

pub fn muxer(container: Container) -> &'static str {
    match container {
        Container::M4a | Container::Alac => "ipod",
        Container::Mkv => "matroska",
        other => other.extension(),
    }
}

pub fn encoder(container: Container, encoding: Encoding) -> &'static str {
    match container {
        Container::Mp3 => "libmp3lame",
        Container::M4a | Container::Mp4 => "aac",
        Container::Opus | Container::Webm => "libopus",
        Container::Ogg => "libvorbis",
        Container::Alac => "alac",
        Container::Mov if encoding == Encoding::Integer(16) => "pcm_s16le",
        Container::Mov => "pcm_s24le",
        _ => "flac",
    }
}

/// Whether a sound track in the codec of this name can be copied in.
pub fn holds(container: Container, codec: &str) -> bool {
    match container {
        Container::Mkv => !["pcm_bluray", "pcm_dvd"].contains(&codec),
        Container::Webm => ["opus", "vorbis"].contains(&codec),
        Container::M4a | Container::Alac => ["aac", "alac", "ac3"].contains(&codec),
        Container::Mov if codec.starts_with("pcm_s") || codec.starts_with("pcm_f") => true,
        _ => ["aac", "alac", "ac3", "eac3", "mp3"].contains(&codec) || container == Container::Mp4 && codec == "opus",
    }
}

/// The mask that a lossy encoder is given. It knows only the usual layouts, and with none it would guess one that has a
/// subwoofer, of which it keeps only the bass.
pub fn channel_mask(container: Container, description: &Description) -> Result<Option<u32>> {
    const SIDE_5_1: u32 = 0x60f;
    const BACK_5_1: u32 = 0x3f;
    let channels = description.channels;
    let stated = description
        .channel_mask
        .filter(|mask| mask.count_ones() as usize == channels);
    Ok(match (encoder(container, description.encoding), channels, stated) {
        (_, 1, _) if container == Container::Mov => stated,
        (_, 1 | 2, _) => None,
        _ if !container.is_lossy() => stated,
        (_, _, Some(SIDE_5_1)) => Some(BACK_5_1),
        (_, _, Some(BACK_5_1 | 0x63f)) => stated,
        ("libopus", ..) => None,
        (_, 3, _) => Some(0x7),
        ("aac", 4, _) => Some(0x107),
        (_, 4, _) => Some(0x33),
        (_, 5, _) => Some(0x37),
        _ => bail!(
            "{} would take one of these {channels} channels for a subwoofer's: write WAV, FLAC, Opus, MOV or MKV",
            container.name()
        ),
    })
}

/// ffmpeg's options for one cleaned track. Its bit rate is the one `asked` for, or at least that of the `original`.
pub fn options(
    container: Container,
    description: &Description,
    asked: Option<u32>,
    original: Option<u32>,
) -> Result<Vec<(&'static str, String)>> {
    let channels = description.channels as u32;
    let usual = USUAL_CHANNEL_BIT_RATE * channels;
    let bit_rate = asked.unwrap_or(usual.max(original.unwrap_or(0)));
    let codec = encoder(container, description.encoding);
    let mut options = vec![("-c", codec.into())];
    match codec {
        "libmp3lame" => {
            let rate = description.sample_rate;
            let choices @ [least, .., most] = if rate >= 32_000 {
                MP3_KILOBITS
            } else {
                LOW_RATE_MP3_KILOBITS
            };
            ensure!(
                asked.is_none_or(|asked| (least..=most).contains(&(asked / 1000))),
                "at {rate} Hz, MP3 holds only {least} to {most} kb/s: change --bitrate or --rate"
            );
            // An average lies a little off the constant rate that it stands for.
            let kilobits = choices.into_iter().find(|kilobits| kilobits * 1010 >= bit_rate);
            options.push(("-b", format!("{}k", kilobits.unwrap_or(most))));
        }
        // Vorbis refuses most bit rates at a low sample rate, and takes any quality.
        "libvorbis" if asked.is_none() => {
            options.push(("-q", (6 + (bit_rate - usual).div_ceil(usual / 4)).min(10).to_string()))
        }
        "libopus" => {
            options.push(("-b", bit_rate.min(MOST_OPUS_CHANNEL_BIT_RATE * channels).to_string()));
            // Left to itself, ffmpeg takes the nearest rate that Opus has, which may be a lower one.
            options.push(("-ar", "48000".into()));
            if channels > 2 && description.channel_mask.is_none() {
                options.push(("-mapping_family", "255".into()));
            }
        }
        // The usual coder now and then adds 4 dB to a peak. This one does not, and ffmpeg advises it at such rates.
        "aac" if bit_rate >= FAST_AAC_CHANNEL_BIT_RATE * channels => {
            options.extend([("-b", bit_rate.to_string()), ("-aac_coder", "fast".into())]);
        }
        "aac" | "libvorbis" => options.push(("-b", bit_rate.to_string())),
        "flac" if description.encoding == Encoding::Integer(16) => options.push(("-sample_fmt", "s16".into())),
        "alac" if description.encoding == Encoding::Integer(16) => options.push(("-sample_fmt", "s16p".into())),
        _ => {}
    }
    Ok(options)
}
