//! What a file that the browser decodes says of itself. The browser tells nothing before it has filled the memory.

use std::io::{Cursor, Read};

use kalmer_media::sound_timing;
use serde_json::json;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS};
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use wasm_bindgen::prelude::*;

use crate::file::OpenFile;

/// How AAC's settings end if they state that there is no spectral band replication.
const NO_REPLICATION: [u8; 3] = [0x56, 0xe5, 0x00];
/// At this rate in Hz and below, AAC may otherwise hold treble for twice the rate.
const HIGHEST_CORE_RATE: u32 = 24_000;
const OPUS_RATE: u32 = 48_000;
/// Matroska's ID for chapters, and the bytes at the start of a file in which it is looked for.
const CHAPTERS_ID: [u8; 4] = [0x10, 0x43, 0xa7, 0x70];
const HEAD_BYTES: u64 = 1 << 16;

/// Of a file's first sound track.
#[derive(Default)]
struct Header {
    /// In Hz.
    rate: Option<u32>,
    channels: usize,
    /// When it starts, and how long it lasts.
    late_seconds: f64,
    seconds: f64,
    sound_tracks: usize,
}

fn decoded_rate(parameters: &AudioCodecParameters) -> Option<u32> {
    let is_plain = parameters
        .extra_data
        .as_deref()
        .is_some_and(|settings| settings.ends_with(&NO_REPLICATION));
    Some(match (parameters.codec, parameters.sample_rate?) {
        (CODEC_ID_OPUS, _) => OPUS_RATE,
        (CODEC_ID_AAC, rate @ ..=HIGHEST_CORE_RATE) if !is_plain => 2 * rate,
        (_, rate) => rate,
    })
}

/// By the packets' time stamps. A recorder that was stopped hard leaves a header with no length, or a wrong one.
fn span(demuxer: &mut dyn FormatReader, track: &Track) -> Option<[f64; 2]> {
    let packets = std::iter::from_fn(|| demuxer.next_packet().ok()?).filter(|packet| packet.track_id == track.id);
    let mut times = packets.map(|packet| packet.pts.get());
    let first = times.next().unwrap_or(0);
    let last = times.last().unwrap_or(first);
    let unit = track.time_base?;
    Some([first, last].map(|time| time as f64 * f64::from(unit.numer.get()) / f64::from(unit.denom.get())))
}

/// Symphonia refuses a Matroska file with ffmpeg's chapters, but skips an element whose ID it does not know.
fn without_chapters(mut file: OpenFile) -> Option<impl MediaSource> {
    let mut head = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    while let Some(place) = head.windows(CHAPTERS_ID.len()).position(|bytes| bytes == CHAPTERS_ID) {
        head[place + 1] += 1;
    }
    Some(ReadOnlySource::new(Cursor::new(head).chain(file)))
}

fn demux(file: impl MediaSource) -> Option<Header> {
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let probe = symphonia::default::get_probe();
    let mut demuxer = probe
        .probe(&Default::default(), stream, Default::default(), Default::default())
        .ok()?;
    let is_sound = |track: &&Track| track.track_type() == Some(TrackType::Audio);
    let track = demuxer.tracks().iter().find(is_sound)?.clone();
    let parameters = track.codec_params.as_ref()?.audio()?;
    let sound_tracks = demuxer.tracks().iter().filter(is_sound).count();
    let has_picture = demuxer.tracks().len() > sound_tracks;
    let [first, last] = span(&mut *demuxer, &track)?;
    Some(Header {
        rate: decoded_rate(parameters),
        channels: parameters.channels.as_ref().map_or(1, |channels| channels.count()),
        late_seconds: if has_picture { first.max(0.0) } else { 0.0 },
        seconds: last - first,
        sound_tracks,
    })
}

/// Of the open file, which has `length` bytes, as JSON. What cannot be made out is zero or null.
#[wasm_bindgen]
pub fn read_header(length: f64) -> String {
    let mut header = demux(OpenFile::new(length))
        .or_else(|| demux(without_chapters(OpenFile::new(length))?))
        .unwrap_or_default();
    if let Some(timing) = sound_timing(&mut OpenFile::new(length)) {
        header.rate = header
            .rate
            .or(u32::try_from(timing.timescale).ok().filter(|rate| *rate >= 8000));
        header.late_seconds = timing.late_seconds;
        header.seconds = timing.seconds.unwrap_or(header.seconds);
    }
    let header = json!({
        "rate": header.rate,
        "channels": header.channels.max(1),
        "lateSeconds": header.late_seconds,
        "seconds": header.seconds,
        "soundTracks": header.sound_tracks,
    });
    header.to_string()
}
