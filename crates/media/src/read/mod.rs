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
mod edit_list;
mod external;
mod format;
mod mp3;
mod mp3_frames;
mod ogg;
mod ogg_pages;
mod packets;
mod pcm;
mod source;
mod stray_tags;
#[cfg(test)]
mod tests;
mod timeline;
mod wav;

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::conform::Conformed;
pub use self::format::looks_like_audio;
use self::format::{Format, recognise};
use self::source::{Faults, Found, Opened, Source};
use crate::description::Description;
use crate::ffmpeg::probe::Probe;
use crate::is_pipe;
use crate::tags::{CHANNEL_MASK_FIELD, Tags};

/// More than any recorder has. A damaged header could otherwise ask for all memory.
const MOST_CHANNELS: usize = 256;

fn open_file(mut file: File, faults: &mut Faults) -> Result<Found> {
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

/// A file or a stream, with one sound track or several.
pub struct Input {
    pub(crate) path: PathBuf,
    /// Of a file that ffmpeg reads.
    pub(crate) probe: Option<Probe>,
    /// The only track of any other, until it is taken.
    built_in: Option<Reader>,
}

impl Input {
    /// Opens a file, or standard input, which must be WAV.
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(
            is_pipe(path) || !path.is_dir(),
            "it is a folder, or one that cannot be listed"
        );
        let mut faults = Faults::default();
        let found = if is_pipe(path) {
            wav::open_stream(BufReader::new(io::stdin()))?
        } else if path.metadata()?.is_file() {
            ensure!(path.metadata()?.len() > 0, "the file is empty");
            open_file(File::open(path)?, &mut faults)?
        } else {
            wav::open_stream(BufReader::new(File::open(path)?))?
        };
        let (built_in, probe) = match found {
            Found::BuiltIn(opened) => (Some(Reader::new(*opened, faults)?), None),
            Found::ForFfmpeg(kind) => {
                ensure!(path.is_file(), "it is {kind}, which cannot be read from a pipe");
                let probe = Probe::of(path, "reading it").with_context(|| format!("it is {kind}"))?;
                ensure!(
                    probe.sound_tracks().next().is_some(),
                    "it is {kind}, and has no sound track"
                );
                (None, Some(probe))
            }
        };
        Ok(Self {
            path: path.into(),
            probe,
            built_in,
        })
    }

    pub fn track_count(&self) -> usize {
        self.probe.as_ref().map_or(1, |probe| probe.sound_tracks().count())
    }

    /// Refuses a sound track, counted from zero, that it does not have.
    pub fn check_track(&self, index: usize) -> Result<()> {
        let count = self.track_count();
        ensure!(index < count, "it has no sound track {}, only {count}", index + 1);
        Ok(())
    }

    /// Starts on a sound track. Each is read once, and all start at the same moment.
    pub fn track(&mut self, index: usize) -> Result<Reader> {
        self.check_track(index)?;
        match &self.probe {
            Some(probe) => Reader::new(external::open(probe, index)?, Faults::default()),
            None => self.built_in.take().context("its sound has been read already"),
        }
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
    fn new((description, source): Opened, faults: Faults) -> Result<Self> {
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
