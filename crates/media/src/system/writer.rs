//! Writes a recording to a file that appears only when it is whole, or as WAV to standard output.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use lofty::tag::TagType;
use tempfile::NamedTempFile;

use super::ffmpeg::Process;
use super::input::Input;
use super::outline::Outline;
use super::probe::Probe;
use super::subwoofer::SubwooferCheck;
use super::unfinished::{OutputFile, hidden_file, is_pipe};
use super::verify::{Expected, Request};
use super::{codecs, muxing};
use crate::description::{Description, Encoding};
use crate::write::container::Container;
use crate::write::metadata;
use crate::write::track::{Sink, TrackWriter};

/// How ffmpeg's log shows that the output has failed, and not a damaged input.
const WRITE_ERRORS: [&str; 3] = ["Error writing", "Error closing", "write_frame"];

/// Where and how to write.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub path: &'a Path,
    pub container: Container,
    /// In place of the input's.
    pub encoding: Option<Encoding>,
    /// For a lossy format, in bits a second.
    pub bit_rate: Option<u32>,
    pub overwrite: bool,
}

/// An output that is being written, one sound track after another.
pub struct Writer<'a> {
    target: Target<'a>,
    /// Of the file that the rest comes from, if ffmpeg reads that or writes this one.
    original: Option<Probe>,
    /// The original's sound tracks that are written here, in order.
    numbers: Vec<usize>,
    request: Request,
    current: Option<(TrackWriter<File>, Option<SubwooferCheck>)>,
    /// ffmpeg starts with the last track, and the others wait in these files. It must be dropped before any file.
    encoder: Option<Process>,
    waiting: Vec<NamedTempFile>,
    written: Written,
}

/// An output that is whole, and still hidden.
pub struct Written {
    file: Option<OutputFile>,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

impl Written {
    pub fn commit(self) -> Result<()> {
        self.file.map_or(Ok(()), OutputFile::commit)
    }
}

impl<'a> Writer<'a> {
    /// The sound tracks of the `original` with these `numbers` are to be replaced, and the rest of it carried over.
    pub fn create(mut target: Target<'a>, original: Option<&Input>, numbers: &[usize]) -> Result<Self> {
        let container = target.container;
        ensure!(
            !is_pipe(target.path) || container == Container::Wav,
            "only WAV can go to standard output"
        );
        ensure!(
            target.bit_rate.is_none() || container.is_lossy(),
            "{} has no bit rate: leave out --bitrate",
            container.name()
        );
        let create = || OutputFile::create(target.path, target.overwrite);
        let mut written = Written {
            file: (!is_pipe(target.path)).then(create).transpose()?,
            clipped: 0,
            warnings: Vec::new(),
        };
        // What ffprobe cannot make out holds nothing but the sound that Kalmer has read.
        let probe_anew = |input: &Input| Probe::of(&input.path, "").ok();
        let is_worth_probing = |input: &&Input| container.needs_ffmpeg() && input.path.is_file();
        let probe = original.and_then(|input| {
            input
                .probe
                .clone()
                .or_else(|| Some(input).filter(is_worth_probing).and_then(probe_anew))
        });
        let codecs: Vec<&str> = probe
            .iter()
            .flat_map(Probe::sound_tracks)
            .map(|track| &*track.codec_name)
            .collect();
        let (count, name) = (codecs.len().max(1), container.name());
        if let (2.., [number], false) = (count, numbers, container.holds_tracks()) {
            let number = number + 1;
            written.warnings.push(format!(
                "it has {count} sound tracks, and {name} holds only track {number}; --track picks another"
            ));
        }
        let is_lossless = |codec: &&str| ["alac", "flac"].contains(codec) || codec.starts_with("pcm_");
        let keeps_format = original.is_some_and(|input| Container::of(&input.path).is_ok_and(|own| own == container));
        if container.is_lossy() && keeps_format && target.bit_rate.is_none() && codecs.iter().any(is_lossless) {
            match container {
                Container::M4a => target.container = Container::Alac,
                _ => written.warnings.push(format!(
                    "its sound was lossless, which Kalmer's {name} is not; MKV and MOV are"
                )),
            }
        }
        Ok(Self {
            target,
            request: Request {
                container: target.container,
                bit_rate: target.bit_rate,
                track_count: if container.holds_tracks() { count } else { 1 },
                tracks: Vec::new(),
                outline: Outline::default(),
            },
            original: probe,
            numbers: numbers.into(),
            current: None,
            encoder: None,
            waiting: Vec::new(),
            written,
        })
    }

    pub fn start_track(&mut self, mut description: Description) -> Result<()> {
        self.finish_track()?;
        let container = self.target.container;
        description.encoding = container.encoding(&description, self.target.encoding)?;
        if self.request.tracks.is_empty() {
            self.request.outline = Outline::new(&description, self.original.as_ref());
            if !container.holds_picture() {
                self.request.outline.keep_only_sound();
            }
        }
        metadata::convert(&mut description, container)?;
        let sink = match &self.written.file {
            None => Sink::Stream(Box::new(io::stdout())),
            Some(file) if !container.needs_ffmpeg() => {
                Sink::built_in(container, file.hidden.as_file().try_clone()?, &description)?
            }
            Some(file) => {
                description.length = None;
                description.channel_mask = codecs::channel_mask(container, &description)?;
                let path = file.hidden.path().to_owned();
                self.stream_to_ffmpeg(&path, &description)?
            }
        };
        let subwoofer = SubwooferCheck::new(&description).filter(|_| container.is_lossy());
        let track = TrackWriter::new(description, sink).map_err(|error| self.explain(error))?;
        self.current = Some((track, subwoofer));
        Ok(())
    }

    fn stream_to_ffmpeg(&mut self, path: &Path, description: &Description) -> Result<Sink<File>> {
        if self.request.tracks.len() + 1 < self.numbers.len() {
            let file = self.waiting.push_mut(hidden_file(path)?);
            return Ok(Sink::Stream(Box::new(file.as_file().try_clone()?)));
        }
        let descriptions = self
            .request
            .tracks
            .iter()
            .map(|track| &track.description)
            .chain([description]);
        let track = |(place, description)| muxing::Track {
            index: self.numbers[place],
            description,
            path: self.waiting.get(place).map(NamedTempFile::path),
        };
        let tracks: Vec<_> = descriptions.enumerate().map(track).collect();
        let original = self.original.as_ref();
        let encoder = muxing::encoder(
            path,
            self.target.container,
            self.target.bit_rate,
            &tracks,
            original,
            &mut self.written.warnings,
        )?;
        let pipe = self.encoder.insert(encoder).child.take_stdin();
        Ok(Sink::Stream(Box::new(pipe.context("ffmpeg has no input")?)))
    }

    pub fn write(&mut self, samples: &[f64]) -> Result<()> {
        let (track, subwoofer) = self.current.as_mut().context("no track has been started")?;
        if let Some(subwoofer) = subwoofer {
            subwoofer.observe(samples);
        }
        track.write(samples).map_err(|error| self.explain(error))
    }

    /// If ffmpeg has given up, its own words say why.
    fn explain(&mut self, error: anyhow::Error) -> anyhow::Error {
        self.current = None;
        let ending = self.encoder.as_mut().map(Process::finish);
        ending.and_then(Result::err).unwrap_or(error)
    }

    fn finish_track(&mut self) -> Result<()> {
        let Some((track, subwoofer)) = self.current.take() else {
            return Ok(());
        };
        let container = self.target.container;
        subwoofer.map(|check| check.finish(container)).transpose()?;
        let is_among_originals = container.holds_tracks() && self.original.is_some();
        self.request.tracks.push(Expected {
            index: if is_among_originals {
                self.numbers[self.request.tracks.len()]
            } else {
                0
            },
            description: track.description.clone(),
            seconds: track.length as f64 / f64::from(track.description.sample_rate),
        });
        self.written.clipped += track.finish()?;
        Ok(())
    }

    /// Completes the file, and reads it back. If ffmpeg wrote it, `inspect` sees each block with its track's place.
    pub fn finish(mut self, mut inspect: impl FnMut(usize, &Description, &[f64])) -> Result<Written> {
        self.finish_track()?;
        let (Some(file), Some(first)) = (&self.written.file, self.request.tracks.first()) else {
            return Ok(self.written);
        };
        let path = file.hidden.path();
        if let Some(mut encoder) = self.encoder {
            let log = encoder.finish()?;
            if let Some(error) = log
                .iter()
                .find(|line| WRITE_ERRORS.iter().any(|words| line.contains(words)))
            {
                bail!("ffmpeg says: {error}");
            }
            write_tags(path, self.target.container, &first.description, first.seconds)?;
        }
        let lost = Input::open(path).and_then(|written| self.request.check(written, &mut inspect));
        self.written
            .warnings
            .extend(lost.context("what was written is not right")?);
        self.written.warnings.dedup();
        Ok(self.written)
    }
}

/// Writes the tags into a file that ffmpeg has finished. Into a video, ffmpeg copies the input's own.
fn write_tags(path: &Path, container: Container, description: &Description, seconds: f64) -> Result<()> {
    let tag_type = match container {
        Container::Mp3 => TagType::Id3v2,
        Container::M4a | Container::Alac => TagType::Mp4Ilst,
        Container::Opus | Container::Ogg => TagType::VorbisComments,
        _ => return Ok(()),
    };
    description
        .tags
        .write_into(path, tag_type, seconds)
        .context("its tags cannot be written")
}
