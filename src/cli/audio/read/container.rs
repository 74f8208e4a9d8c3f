//! FLAC, MP4, Matroska, CAF and raw AAC, whose packets Symphonia finds. Each is placed by its time stamp.

use std::fs::File;
use std::io::{Seek, SeekFrom};

use anyhow::{Context, Result, bail};
use symphonia::core::codecs::CodecParameters;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::packet::Packet;
use symphonia::core::units::TimeBase;

use super::codec::Decoder;
use super::demuxer;
use super::edit_list::{self, EditList};
use super::format::Format;
use super::source::{Faults, Opened, Unsupported};
use super::timeline::{Edit, JITTER_SECONDS, Packets, Timeline};
use crate::cli::audio::tags::Tags;

/// Errors in a row after which no more packets are sought.
const MOST_ERRORS: usize = 100;

/// One sound track, as it is decoded.
struct SoundTrack {
    demuxer: Box<dyn FormatReader>,
    id: u32,
    decoder: Decoder,
    timeline: Timeline,
    /// Samples in one unit of its time stamps.
    time_unit_samples: f64,
    /// The time stamp, in samples, of the timeline's start.
    origin: f64,
    /// By how many samples a time stamp may be off.
    jitter_samples: f64,
    /// A packet that has been found and not yet decoded.
    waiting: Option<Packet>,
    /// Whether audio has been lost since the last good packet.
    has_lost_audio: bool,
}

fn time_unit_seconds(time_base: Option<TimeBase>) -> Option<f64> {
    time_base.map(|base| f64::from(base.numer.get()) / f64::from(base.denom.get()))
}

pub fn open(file: File, format: Format, faults: &mut Faults) -> Result<Opened> {
    let mut boxes = file.try_clone()?;
    let mut demuxer = demuxer::open(file, format, faults)?;
    let is_sound = |track: &&Track| matches!(track.codec_params, Some(CodecParameters::Audio(_)));
    let sound_tracks: Vec<Track> = demuxer.tracks().iter().filter(is_sound).cloned().collect();
    let Some(track) = sound_tracks.first() else {
        bail!(Unsupported::error("it has no sound track of a built-in kind"))
    };
    if sound_tracks.len() > 1 {
        faults.note(format!(
            "it has {} sound tracks, and only the first was read",
            sound_tracks.len()
        ));
    }
    let decoder = Decoder::new(
        track
            .codec_params
            .as_ref()
            .and_then(CodecParameters::audio)
            .context("it holds no audio")?,
    )?;
    let mut description = decoder.description.clone();
    description.tags = text_tags(&mut *demuxer);
    let rate = f64::from(description.sample_rate);
    let mut sound = SoundTrack {
        demuxer,
        id: track.id,
        timeline: Timeline::new(description.sample_rate, description.channels),
        time_unit_samples: time_unit_seconds(track.time_base).map_or(1.0, |seconds| seconds * rate),
        origin: 0.0,
        jitter_samples: if format == Format::Flac {
            0.5
        } else {
            JITTER_SECONDS * rate
        },
        waiting: None,
        has_lost_audio: false,
        decoder,
    };
    let priming = sound.decoder.priming.max(track.delay.unwrap_or(0).into());
    let edits = match format {
        Format::Mp4 => {
            // The two handles share one position.
            let position = boxes.stream_position()?;
            let list = edit_list::read(&mut boxes, description.sample_rate);
            boxes.seek(SeekFrom::Start(position))?;
            match list {
                EditList::Edits(edits) => edits,
                EditList::Absent => vec![Edit::starting_at(priming)],
                EditList::TooComplex => bail!(Unsupported::error("its edit list repeats or reorders the sound")),
            }
        }
        Format::Matroska => {
            let (edit, start_seconds) = sound.align_with_picture(priming, faults);
            description.start_seconds = Some(start_seconds);
            vec![edit]
        }
        Format::Caf => {
            sound.origin = -f64::from(track.delay.unwrap_or(0));
            let length = track.num_frames.filter(|_| track.padding.is_some()).unwrap_or(u64::MAX);
            vec![Edit {
                silence_before: 0,
                kept: priming..priming.saturating_add(length),
            }]
        }
        // Its length is only a guess from the size of the file.
        Format::Adts => vec![Edit::starting_at(0)],
        _ => {
            description.length = track.num_frames;
            vec![Edit::starting_at(0)]
        }
    };
    sound.timeline.begin(edits);
    Ok((description, Box::new(sound)))
}

/// For the formats whose tags lofty cannot read.
fn text_tags(demuxer: &mut dyn FormatReader) -> Tags {
    let mut metadata = demuxer.metadata();
    let tags = metadata
        .skip_to_latest()
        .map_or(&[][..], |revision| &revision.media.tags);
    // Matroska's names come with the level at which they apply, as in `ALBUM@ARTIST`.
    let field = |key: &str| key.rsplit('@').next().unwrap_or(key).to_uppercase();
    Tags::from_fields(tags.iter().map(|tag| (field(&tag.raw.key), tag.raw.value.to_string())))
}

impl SoundTrack {
    /// Finds the first packet. Returns the edit that starts the sound together with whichever track starts first, and
    /// that track's start in seconds.
    fn align_with_picture(&mut self, priming: u64, faults: &mut Faults) -> (Edit, f64) {
        let rate = f64::from(self.decoder.description.sample_rate);
        let mut others_start = f64::MAX;
        while self.waiting.is_none()
            && let Some(packet) = self.next_packet(faults)
        {
            if packet.track_id == self.id {
                self.origin = packet.pts.get() as f64 * self.time_unit_samples;
                self.waiting = Some(packet);
            } else {
                let track = self.demuxer.tracks().iter().find(|track| track.id == packet.track_id);
                let time_unit = track.and_then(|track| time_unit_seconds(track.time_base));
                others_start =
                    others_start.min(time_unit.map_or(f64::MAX, |time_unit| time_unit * packet.pts.get() as f64));
            }
        }
        // A time before zero is the codec's delay, which Opus states more exactly itself.
        let skipped = if priming > 0 {
            priming as f64
        } else {
            (-self.origin).max(0.0)
        };
        let sound_start = (self.origin + skipped) / rate;
        let start = sound_start.min(others_start).max(0.0);
        let silence = (sound_start - start) * rate;
        let silence_before = if silence > self.time_unit_samples {
            silence as u64
        } else {
            0
        };
        (
            Edit {
                silence_before,
                ..Edit::starting_at(skipped as u64)
            },
            start,
        )
    }

    /// The next packet of any track, past any damage.
    fn next_packet(&mut self, faults: &mut Faults) -> Option<Packet> {
        for _ in 0..MOST_ERRORS {
            match self.demuxer.next_packet() {
                Ok(packet) => return packet,
                Err(Error::IoError(_)) => break,
                Err(_) => self.has_lost_audio = true,
            }
        }
        faults.is_cut_short = true;
        None
    }

    fn place(&mut self, packet: &Packet, samples: &[f64], faults: &mut Faults) {
        let lead = packet.pts.get() as f64 * self.time_unit_samples - self.origin - self.timeline.position() as f64;
        let allowed = if std::mem::take(&mut self.has_lost_audio) {
            self.time_unit_samples.max(1.0) - 0.5
        } else {
            self.jitter_samples
        };
        if lead > allowed && !self.timeline.push_gap(lead.round() as u64, faults) {
            self.origin += lead;
        }
        if lead < -5.0 * self.jitter_samples {
            faults.note("it holds more sound than its time stamps allow, so its end may lag the picture");
        }
        self.timeline.push(samples);
    }
}

impl Packets for SoundTrack {
    fn timeline(&mut self) -> &mut Timeline {
        &mut self.timeline
    }

    fn decode_more(&mut self, faults: &mut Faults) -> Result<bool> {
        let Some(packet) = self.waiting.take().or_else(|| self.next_packet(faults)) else {
            faults.is_cut_short |= self.has_lost_audio;
            if self.decoder.fails_checksum() && faults.gaps == 0 && !faults.is_cut_short {
                faults.note("its checksum is wrong, so it is incomplete or has been changed");
            }
            return Ok(false);
        };
        if packet.track_id == self.id {
            match self.decoder.decode(&packet) {
                Some(samples) => self.place(&packet, &samples, faults),
                // The next good packet's time stamp shows how much was lost.
                None => self.has_lost_audio = true,
            }
        }
        Ok(true)
    }
}
