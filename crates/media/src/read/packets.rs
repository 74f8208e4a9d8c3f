//! FLAC and plain M4A, whose packets Symphonia finds. Each is placed by its time stamp.

use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_ALAC};
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::io::{MediaSource, MediaSourceStream};

use super::codec::Decoder;
use super::edit_list;
use super::source::{Faults, Found};
use super::stray_tags;
use super::timeline::{Edit, JITTER_SECONDS, Packets, Timeline};

/// Errors in a row after which no more packets are sought.
const MOST_ERRORS: usize = 100;
/// How AAC's settings end if they state that there is no spectral band replication.
const NO_REPLICATION: [u8; 3] = [0x56, 0xe5, 0x00];
/// The code of 24 kHz. At that rate and the lower ones after it, AAC may replicate bands without saying so, and
/// Symphonia would drop that treble.
const FIRST_CORE_RATE: u8 = 6;

/// A file without the tags at its end, which would be taken for a part of the last packet.
struct Untagged<F> {
    file: F,
    length: u64,
}

impl<F: Read + Seek> Read for Untagged<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.length.saturating_sub(self.file.stream_position()?);
        self.file.by_ref().take(left).read(buffer)
    }
}

impl<F: Seek> Seek for Untagged<F> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.file.seek(match target {
            SeekFrom::End(offset) => SeekFrom::Start(self.length.saturating_add_signed(offset)),
            other => other,
        })
    }
}

impl<F: Read + Seek + Send + Sync> MediaSource for Untagged<F> {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}

/// A file's only track, as it is decoded.
struct SoundTrack {
    demuxer: Box<dyn FormatReader>,
    decoder: Decoder,
    timeline: Timeline,
    /// Samples in one unit of its time stamps.
    time_unit_samples: f64,
    /// The time stamp, in samples, of the timeline's start.
    origin: f64,
    /// By how many samples a time stamp may be off.
    jitter_samples: f64,
    /// Whether audio has been lost since the last good packet.
    has_lost_audio: bool,
}

fn demux(
    mut file: impl Read + Seek + Send + Sync + 'static,
) -> Result<(Box<dyn FormatReader>, Track, AudioCodecParameters)> {
    let length = stray_tags::end_of_audio(&mut file, 0)?;
    file.rewind()?;
    let stream = MediaSourceStream::new(Box::new(Untagged { file, length }), Default::default());
    let demuxer = symphonia::default::get_probe()
        .probe(&Default::default(), stream, Default::default(), Default::default())
        .context("its header is damaged")?;
    let track = demuxer.tracks().first().context("it holds no audio")?.clone();
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
    let parameters = parameters.cloned().unwrap_or_default();
    Ok((demuxer, track, parameters))
}

pub fn open_flac(file: impl Read + Seek + Send + Sync + 'static) -> Result<Found> {
    let (demuxer, track, parameters) = demux(file)?;
    let mut decoder = Decoder::new(&parameters)?;
    decoder.description.length = track.num_frames;
    Ok(start(demuxer, &track, decoder, 0..u64::MAX, 0.5))
}

pub fn open_m4a(mut file: impl Read + Seek + Send + Sync + 'static) -> Result<Found> {
    let Some((edit, timescale)) = edit_list::of_plain_m4a(&mut file) else {
        return Ok(Found::ForFfmpeg(
            "a video, or an MP4 that holds more than one plain and whole sound track",
        ));
    };
    let Ok((demuxer, track, parameters)) = demux(file) else {
        return Ok(Found::ForFfmpeg("an M4A or a MOV that is not plain AAC or ALAC"));
    };
    let rate = parameters.sample_rate.unwrap_or(0);
    let is_plain = match (parameters.codec, parameters.extra_data.as_deref()) {
        // Five bits give the kind, of which 2 is low complexity. Four give the rate, and four the channels.
        (CODEC_ID_AAC, Some([first, second, extension @ ..]))
            if first >> 3 == 2 && matches!(second >> 3 & 15, 1 | 2) =>
        {
            let is_high_rate = (first & 7) << 1 | second >> 7 < FIRST_CORE_RATE;
            extension.starts_with(&NO_REPLICATION) || extension.is_empty() && is_high_rate
        }
        (codec, _) => codec == CODEC_ID_ALAC,
    };
    // An edit counts samples only if the track's time does.
    if !is_plain || timescale != u64::from(rate) {
        return Ok(Found::ForFfmpeg("M4A that may hold more than plain AAC or ALAC"));
    }
    let mut decoder = Decoder::new(&parameters)?;
    decoder.description.guessed_length = track.num_frames;
    let jitter_samples = JITTER_SECONDS * f64::from(decoder.description.sample_rate);
    Ok(start(demuxer, &track, decoder, edit, jitter_samples))
}

fn start(demuxer: Box<dyn FormatReader>, track: &Track, decoder: Decoder, edit: Edit, jitter_samples: f64) -> Found {
    let description = decoder.description.clone();
    let mut timeline = Timeline::new(description.sample_rate, description.channels);
    timeline.begin([edit]);
    let unit_seconds = track
        .time_base
        .map(|base| f64::from(base.numer.get()) / f64::from(base.denom.get()));
    let sound = SoundTrack {
        demuxer,
        decoder,
        timeline,
        time_unit_samples: unit_seconds.map_or(1.0, |seconds| seconds * f64::from(description.sample_rate)),
        origin: 0.0,
        jitter_samples,
        has_lost_audio: false,
    };
    Found::new(description, sound)
}

impl SoundTrack {
    fn place(&mut self, time_stamp: i64, samples: &[f64], faults: &mut Faults) {
        let lead = time_stamp as f64 * self.time_unit_samples - self.origin - self.timeline.position() as f64;
        let allowed = if std::mem::take(&mut self.has_lost_audio) {
            self.time_unit_samples.max(1.0) - 0.5
        } else {
            self.jitter_samples
        };
        if lead > allowed && !self.timeline.push_gap(lead.round() as u64, faults) {
            self.origin += lead;
        }
        self.timeline.push(samples);
    }
}

impl Packets for SoundTrack {
    fn timeline(&mut self) -> &mut Timeline {
        &mut self.timeline
    }

    fn decode_more(&mut self, faults: &mut Faults) -> Result<bool> {
        for _ in 0..MOST_ERRORS {
            match self.demuxer.next_packet() {
                Ok(Some(packet)) => {
                    match self.decoder.decode(&packet) {
                        Some(samples) => self.place(packet.pts.get(), &samples, faults),
                        // The next good packet's time stamp shows how much was lost.
                        None => self.has_lost_audio = true,
                    }
                    return Ok(true);
                }
                Ok(None) => break,
                Err(error) => {
                    self.has_lost_audio = true;
                    if matches!(error, Error::IoError(_)) {
                        break;
                    }
                }
            }
        }
        faults.is_cut_short |= self.has_lost_audio;
        if self.decoder.fails_checksum() && faults.gaps == 0 && !faults.is_cut_short {
            faults.note("its checksum is wrong, so it is incomplete or has been changed");
        }
        Ok(false)
    }
}
