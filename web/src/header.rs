//! A file's own rate and its length. The browser decodes it, but tells neither before it has filled the memory.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS};
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use wasm_bindgen::prelude::*;

/// How AAC's settings end if they state that there is no spectral band replication.
const NO_REPLICATION: [u8; 3] = [0x56, 0xe5, 0x00];
/// At this rate in Hz and below, AAC may otherwise hold treble for twice the rate.
const HIGHEST_CORE_RATE: u32 = 24_000;
const OPUS_RATE: u32 = 48_000;

#[wasm_bindgen]
extern "C" {
    /// Bytes of the file that the worker has open.
    #[wasm_bindgen(catch, js_name = readOpenFile)]
    fn read_open_file(start: f64, length: usize) -> Result<Vec<u8>, JsValue>;
}

struct OpenFile {
    length: u64,
    position: u64,
}

impl Read for OpenFile {
    fn read(&mut self, mut buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = read_open_file(self.position as f64, buffer.len()).map_err(|_| io::ErrorKind::Other)?;
        self.position += bytes.len() as u64;
        io::Write::write(&mut buffer, &bytes)
    }
}

impl Seek for OpenFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl MediaSource for OpenFile {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}

/// What a file says of its first sound track.
#[wasm_bindgen]
pub struct Header {
    /// In Hz.
    pub rate: u32,
    /// Two where it does not say.
    pub channels: usize,
    pub seconds: f64,
    pub sound_tracks: usize,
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
fn seconds(demuxer: &mut dyn FormatReader, track: &Track) -> Option<f64> {
    let packets = std::iter::from_fn(|| demuxer.next_packet().ok()?).filter(|packet| packet.track_id == track.id);
    let mut times = packets.map(|packet| packet.pts.get());
    let first = times.next().unwrap_or(0);
    let last = times.last().unwrap_or(first);
    let unit = track.time_base?;
    Some((last - first) as f64 * f64::from(unit.numer.get()) / f64::from(unit.denom.get()))
}

/// Of the open file, which has `length` bytes. `None` if it is no recording in a known format.
#[wasm_bindgen]
pub fn read_header(length: f64) -> Option<Header> {
    let file = OpenFile {
        length: length as u64,
        position: 0,
    };
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let probe = symphonia::default::get_probe();
    let mut demuxer = probe
        .probe(&Default::default(), stream, Default::default(), Default::default())
        .ok()?;
    let is_sound = |track: &&Track| track.track_type() == Some(TrackType::Audio);
    let track = demuxer.tracks().iter().find(is_sound)?.clone();
    let parameters = track.codec_params.as_ref()?.audio()?;
    Some(Header {
        rate: decoded_rate(parameters)?,
        channels: parameters.channels.as_ref().map_or(2, |channels| channels.count()),
        sound_tracks: demuxer.tracks().iter().filter(is_sound).count(),
        seconds: seconds(&mut *demuxer, &track)?,
    })
}
