//! Reads any recording, whole and in time.
//!
//! The content decides the format. A damaged stretch becomes silence, so that nothing after it moves, and a file that
//! was cut off gives what it has. Either is noted in the warnings. What Kalmer cannot decode goes to ffmpeg.

mod aiff;
mod bytes;
mod chunks;
mod codec;
mod container;
mod demuxer;
mod edit_list;
mod external;
mod format;
mod mp3;
mod mp3_frames;
mod ogg;
mod ogg_pages;
mod pcm;
mod source;
mod stray_tags;
#[cfg(test)]
mod tests;
mod timeline;
mod unfinished;
mod wav;

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::path::Path;

use anyhow::{Result, bail, ensure};

pub use self::format::looks_like_audio;
use self::format::{Format, recognise};
pub use self::source::Unsupported;
use self::source::{Faults, Opened, Source};
use super::description::Description;
use super::tags::Tags;
use crate::cli::paths::is_pipe;
use crate::noise::profile::MAX_CHANNELS;

fn open_natively(mut file: File, faults: &mut Faults) -> Result<Opened> {
    let Some(format) = recognise(&mut file)? else {
        bail!(Unsupported::error(
            "it is not WAV, AIFF, FLAC, MP3, Ogg, MP4, Matroska or CAF audio"
        ));
    };
    let tags = Tags::read(BufReader::new(&mut file));
    file.rewind()?;
    let (mut description, source) = match format {
        Format::Wav => wav::open_file(BufReader::new(file), faults)?,
        Format::Aiff => aiff::open(BufReader::new(file), faults)?,
        Format::Mp3 => mp3::open(file, faults)?,
        Format::Ogg => ogg::open(file)?,
        Format::Flac | Format::Mp4 | Format::Matroska | Format::Caf => container::open(file, format, faults)?,
        // Its header does not tell plain AAC from the kind whose treble Symphonia would drop.
        Format::Adts if super::ffmpeg::is_installed() => bail!(Unsupported::error("it is a raw AAC stream")),
        Format::Adts => {
            faults.note("without ffmpeg, raw AAC may lose its treble, and damage to it goes unseen");
            container::open(file, format, faults)?
        }
        Format::Foreign => bail!(Unsupported::error("its format is not built in")),
    };
    if let Some(tags) = tags {
        let mask = tags
            .comment(super::tags::CHANNEL_MASK_FIELD)
            .and_then(|text| u32::from_str_radix(text.get(2..)?, 16).ok());
        description.channel_mask = mask.or(description.channel_mask);
        description.tags = tags;
    }
    Ok((description, source))
}

/// An open recording.
pub struct Reader {
    pub description: Description,
    source: Box<dyn Source>,
    /// Of each channel.
    samples_read: u64,
    faults: Faults,
}

impl Reader {
    /// Opens a file, or standard input, which must be WAV.
    pub fn open(path: &Path) -> Result<Self> {
        let mut faults = Faults::default();
        if is_pipe(path) {
            return Self::new(wav::open_stream(io::stdin().lock())?, faults);
        }
        ensure!(!path.is_dir(), "it is a folder, or one that cannot be listed");
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Self::new(wav::open_stream(BufReader::new(file))?, faults);
        }
        ensure!(metadata.len() > 0, "the file is empty");
        match open_natively(file, &mut faults).map_err(anyhow::Error::downcast) {
            Ok(opened) => Self::new(opened, faults),
            Err(Ok(unsupported)) => Self::open_with_ffmpeg(path, &unsupported),
            Err(Err(other)) => Err(other),
        }
    }

    /// For a file that Kalmer could not decode itself, for this `reason`.
    pub fn open_with_ffmpeg(path: &Path, reason: &Unsupported) -> Result<Self> {
        let (mut description, source) = external::open(path, reason)?;
        if let Some(tags) = Tags::read(BufReader::new(File::open(path)?)) {
            description.tags = tags;
        }
        Self::new((description, source), Faults::default())
    }

    fn new((description, source): Opened, faults: Faults) -> Result<Self> {
        let channels = description.channels;
        ensure!(
            (1..=MAX_CHANNELS).contains(&channels),
            crate::SetupError::Channels(channels)
        );
        Ok(Self {
            description,
            source,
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
