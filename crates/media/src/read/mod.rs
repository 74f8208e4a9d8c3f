//! Reads any recording, whole and in time.
//!
//! Each format has one reader, which the file's header chooses: Kalmer's own, or ffmpeg. A damaged stretch becomes
//! silence, so that nothing after it moves, and a file that was cut off gives what it has. Either is noted in the warnings.

mod aiff;
mod bytes;
mod caf;
mod chunks;
mod codec;
mod conform;
pub mod edit_list;
pub mod format;
mod mp3;
mod mp3_frames;
mod ogg;
mod ogg_pages;
mod packets;
mod pcm;
pub mod source;
mod stray_tags;
#[cfg(test)]
mod tests;
mod timeline;
pub mod wav;

use std::io::{BufReader, Read, Seek};

use anyhow::{Result, ensure};

use self::conform::Conformed;
use self::format::{Format, recognise};
use self::source::{Faults, Found, Opened, Source};
use crate::description::Description;
use crate::tags::{CHANNEL_MASK_FIELD, Tags};

/// More than any recorder has. A damaged header could otherwise ask for all memory.
const MOST_CHANNELS: usize = 256;

fn open_file(mut file: impl Read + Seek + Send + Sync + 'static, faults: &mut Faults) -> Result<Found> {
    let format = recognise(&mut file)?;
    let tags = format.and_then(|_| Tags::read(BufReader::new(&mut file)));
    file.rewind()?;
    let mut found = match format {
        Some(Format::Wav) => wav::open_file(BufReader::new(file), faults)?,
        Some(Format::Aiff) => aiff::open(BufReader::new(file), faults)?,
        Some(Format::Caf) => caf::open(BufReader::new(file), faults)?,
        Some(Format::Mp3) => mp3::open(file, faults)?,
        Some(Format::Ogg) => ogg::open(file)?,
        Some(Format::Flac) => packets::open_flac(file)?,
        Some(Format::Mp4) => packets::open_m4a(file)?,
        Some(Format::Foreign) | None => Found::ForFfmpeg("not WAV, AIFF, CAF, FLAC, MP3, Ogg or M4A"),
    };
    if let (Found::BuiltIn(opened), Some(mut tags)) = (&mut found, tags) {
        let description = &mut opened.0;
        let mask = tags.comment(CHANNEL_MASK_FIELD);
        let mask = mask.and_then(|text| u32::from_str_radix(text.get(2..)?, 16).ok());
        description.channel_mask = mask.or(description.channel_mask);
        if !description.tags.chapters.is_empty() {
            tags.chapters = std::mem::take(&mut description.tags.chapters);
        }
        description.tags = tags;
    }
    Ok(found)
}

/// What a header shows of how a file is read.
pub enum Reading {
    BuiltIn(Box<Reader>),
    /// By ffmpeg, or a browser. This says what it is, as in "raw AAC".
    Elsewhere(&'static str),
}

impl Reading {
    pub fn of(file: impl Read + Seek + Send + Sync + 'static) -> Result<Self> {
        let mut faults = Faults::default();
        Self::new(open_file(file, &mut faults)?, faults)
    }

    pub(crate) fn new(found: Found, faults: Faults) -> Result<Self> {
        Ok(match found {
            Found::BuiltIn(opened) => Self::BuiltIn(Reader::new(*opened, faults)?.into()),
            Found::ForFfmpeg(kind) => Self::Elsewhere(kind),
        })
    }
}

/// An open sound track.
pub struct Reader {
    pub description: Description,
    source: Conformed,
    /// Of each channel.
    samples_read: u64,
    faults: Faults,
}

impl Reader {
    pub(crate) fn new((description, source): Opened, faults: Faults) -> Result<Self> {
        let channels = description.channels;
        ensure!(
            (1..=MOST_CHANNELS).contains(&channels),
            "its header states {channels} channels"
        );
        Ok(Self {
            source: Conformed::new(source, &description),
            description,
            samples_read: 0,
            faults,
        })
    }

    /// Replaces `block` with the next samples, which may be none. Returns false at the end.
    pub fn read(&mut self, block: &mut Vec<f64>) -> Result<bool> {
        if self.source.next_block(block, &mut self.faults)? {
            self.samples_read += (block.len() / self.description.channels) as u64;
            return Ok(true);
        }
        self.faults.is_cut_short |= self
            .description
            .length
            .is_some_and(|promised| promised > self.samples_read);
        ensure!(
            self.samples_read > self.faults.gap_samples,
            "it holds no audio that can be decoded"
        );
        Ok(false)
    }

    /// What has been found wrong with it so far.
    pub fn warnings(&self) -> Vec<String> {
        let seconds = |samples: u64| samples as f64 / f64::from(self.description.sample_rate);
        let Faults {
            gaps,
            gap_samples,
            first_gap,
            ..
        } = self.faults;
        let mut warnings = self.faults.others.clone();
        if gaps > 0 {
            let places = if gaps == 1 {
                "at".into()
            } else {
                format!("in {gaps} places, the first at")
            };
            warnings.push(format!(
                "it is damaged {places} {:.2} s; {:.3} s of silence stand in",
                seconds(first_gap),
                seconds(gap_samples)
            ));
        }
        if self.faults.is_cut_short {
            warnings.push(format!(
                "it is cut short; the {:.2} s that are there were read",
                seconds(self.samples_read)
            ));
        }
        warnings
    }
}
