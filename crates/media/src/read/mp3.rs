//! MP3, to its last frame whatever its header says. Files that were joined are several streams, one after another.
//!
//! Frames carry no time, so the length of a damaged stretch is judged from its bytes. Where the encoder has counted
//! the frames, the count corrects that.

use std::io::{Read, Seek};

use anyhow::{Context, Result};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_MP3;
use symphonia::core::packet::Packet;

use super::codec::Decoder;
use super::mp3_frames::{Frame, Frames, Header, Summary};
use super::source::{Faults, Found};
use super::stray_tags;
use super::timeline::{Packets, Timeline};
use crate::description::{Description, Encoding};

/// A count that is off by more frames than this (a few seconds) means that the end is missing too.
const MOST_CORRECTED_FRAMES: u64 = 128;
/// More junk than this at the end, in bytes, was audio.
const MOST_TRAILING_JUNK: u64 = 4096;

/// Follows one stream's frames, to judge how many are lost.
#[derive(Default)]
struct FrameCount {
    promised: Option<u64>,
    good: u64,
    good_bytes: u64,
    lost: u64,
}

impl FrameCount {
    fn new(summary: Summary) -> Self {
        Self {
            promised: summary.frames,
            ..Self::default()
        }
    }

    /// Counts a frame, and returns how many seem to be lost before it.
    fn add(&mut self, frame: &Frame) -> u64 {
        // Junk before the first frame is no loss, unless a summary showed where the stream began.
        let has_begun = self.good > 0 || self.promised.is_some();
        self.good += 1;
        self.good_bytes += frame.bytes.len() as u64;
        let lost = if has_begun {
            (frame.junk_before * self.good).div_ceil(self.good_bytes)
        } else {
            0
        };
        self.lost += lost;
        lost
    }

    /// The promised frames less those that are accounted for.
    fn shortfall(&self) -> i64 {
        self.promised
            .map_or(0, |promised| promised as i64 - (self.good + self.lost) as i64)
    }
}

/// What a first pass over a file's frames shows.
struct Survey {
    /// For each stream, what the encoder's count adds to the frames that seem to be lost.
    corrections: Vec<i64>,
    /// With the highest rate and the most channels of any frame.
    description: Description,
}

fn survey(stream: impl Read) -> Result<Survey> {
    let mut frames = Frames::new(stream);
    let mut counts = vec![FrameCount::default()];
    let mut description = Description::new(0, 0, Encoding::Float);
    while let Some(frame) = frames.next()? {
        description.sample_rate = description.sample_rate.max(frame.header.sample_rate);
        description.channels = description.channels.max(frame.header.channels);
        *description.guessed_length.get_or_insert(0) += frame.header.samples;
        match (frame.summary, counts.last_mut()) {
            (None, Some(count)) => _ = count.add(&frame),
            (summary, _) => counts.push(FrameCount::new(summary.unwrap_or_default())),
        }
    }
    let correction =
        |count: &FrameCount| Some(count.shortfall()).filter(|frames| frames.unsigned_abs() <= MOST_CORRECTED_FRAMES);
    Ok(Survey {
        corrections: counts.iter().map(|count| correction(count).unwrap_or(0)).collect(),
        description,
    })
}

fn decoder(header: Header) -> Result<Decoder> {
    let mut parameters = AudioCodecParameters::new();
    parameters
        .for_codec(CODEC_ID_MP3)
        .with_sample_rate(header.sample_rate)
        .with_channels(Channels::Discrete(header.channels as u16));
    Decoder::new(&parameters)
}

/// An MP3 file, as it is decoded.
struct Mp3<R> {
    frames: Frames<R>,
    decoder: Decoder,
    timeline: Timeline,
    count: FrameCount,
    /// From the [`Survey`], for the streams that are still to come.
    corrections: std::vec::IntoIter<i64>,
    /// What is left of this stream's.
    correction: i64,
}

pub fn open(mut file: impl Read + Seek + Send + Sync + 'static, faults: &mut Faults) -> Result<Found> {
    let length = stray_tags::end_of_audio(&mut file, 0)?;
    file.rewind()?;
    let survey = survey(file.by_ref().take(length))?;
    let mut corrections = survey.corrections.into_iter();
    file.rewind()?;
    let mut frames = Frames::new(file.take(length));
    let first = frames.next()?.context("it holds no audio")?;
    let decoder = decoder(first.header)?;
    let mut mp3 = Mp3 {
        frames,
        decoder,
        timeline: Timeline::new(first.header.sample_rate, first.header.channels),
        count: FrameCount::default(),
        correction: corrections.next().unwrap_or(0),
        corrections,
    };
    mp3.timeline.begin_at(0);
    mp3.take_in(first, faults)?;
    Ok(Found::new(survey.description, mp3))
}

impl<R> Mp3<R> {
    fn take_in(&mut self, frame: Frame, faults: &mut Faults) -> Result<()> {
        let header = frame.header;
        let format = &self.decoder.description;
        let has_changed = (header.sample_rate, header.channels) != (format.sample_rate, format.channels);
        if has_changed || frame.summary.is_some() {
            self.decoder = decoder(header)?;
            self.timeline.set_format(&self.decoder.description);
        }
        if let Some(summary) = frame.summary {
            self.begin_stream(summary, header, faults);
            return Ok(());
        }
        let seems_lost = self.count.add(&frame);
        if seems_lost > 0 {
            let lost = seems_lost.saturating_add_signed(self.correction);
            self.correction -= lost as i64 - seems_lost as i64;
            self.count.lost = self.count.lost - seems_lost + lost;
            self.timeline.push_gap(lost * header.samples, faults);
        }
        match self
            .decoder
            .decode(&Packet::new(0, 0_i64.into(), header.samples.into(), frame.bytes))
        {
            Some(samples) => self.timeline.push(&samples),
            None => _ = self.timeline.push_gap(header.samples, faults),
        }
        Ok(())
    }

    fn begin_stream(&mut self, summary: Summary, header: Header, faults: &mut Faults) {
        if self.count.shortfall() > 1 {
            faults.note("one of the recordings that it was joined from is incomplete");
        }
        self.count = FrameCount::new(summary);
        self.correction = self.corrections.next().unwrap_or(0);
        // Frames beyond the count are kept: they are another recording, which has no summary.
        let end = summary.frames.map_or(u64::MAX, |frames| frames * header.samples);
        let kept = summary.delay..end.saturating_sub(summary.padding).max(summary.delay);
        self.timeline.begin([kept, end..u64::MAX]);
    }
}

impl<R: Read + Send> Packets for Mp3<R> {
    fn timeline(&mut self) -> &mut Timeline {
        &mut self.timeline
    }

    fn decode_more(&mut self, faults: &mut Faults) -> Result<bool> {
        let Some(frame) = self.frames.next()? else {
            // Some encoders count the summary's own frame.
            let is_incomplete = self.count.shortfall() > 1;
            let ends_in_junk = self.count.promised.is_none() && self.frames.junk_at_end > MOST_TRAILING_JUNK;
            faults.is_cut_short |= self.frames.is_cut_short || is_incomplete || ends_in_junk;
            return Ok(false);
        };
        self.take_in(frame, faults).map(|()| true)
    }
}
