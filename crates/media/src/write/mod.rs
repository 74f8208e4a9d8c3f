//! Writes a recording to a file that appears only when it is whole, or as WAV to standard output.

mod aiff;
mod codecs;
mod container;
mod external;
mod flac;
mod metadata;
mod quantiser;
mod track;
mod verify;
pub(super) mod wav;

use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tempfile::NamedTempFile;

pub use self::container::Container;
use self::track::{Sink, TrackWriter};
use self::verify::{Expected, SubwooferCheck};
use crate::description::{Description, Encoding};
use crate::ffmpeg::Process;
use crate::ffmpeg::probe::Probe;
use crate::is_pipe;
use crate::read::Input;
use crate::unfinished::{OutputFile, hidden_file};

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
    /// Of the file that the rest comes from, if ffmpeg writes this one.
    original: Option<Probe>,
    /// The original's sound tracks that are written here, in order.
    numbers: Vec<usize>,
    finished: Vec<Expected>,
    current: Option<(TrackWriter, Option<SubwooferCheck>)>,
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
    pub fn create(target: Target<'a>, original: Option<&Input>, numbers: &[usize]) -> Result<Self> {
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
        let written = Written {
            file: (!is_pipe(target.path)).then(create).transpose()?,
            clipped: 0,
            warnings: original.map_or(Vec::new(), |input| metadata::lost_streams(input, container, numbers)),
        };
        // What ffprobe cannot make out holds nothing but the sound that Kalmer has read.
        let probe = |input: &Input| input.probe.clone().or_else(|| Probe::of(&input.path, "").ok());
        Ok(Self {
            target,
            original: original
                .filter(|input| container.needs_ffmpeg() && input.path.is_file())
                .and_then(probe),
            numbers: numbers.into(),
            finished: Vec::new(),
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
        self.written
            .warnings
            .extend(metadata::convert(&mut description, container)?);
        let handle = |file: &OutputFile| file.hidden.as_file().try_clone();
        let sink = match (&self.written.file, container) {
            (None, _) => Sink::Stream(Box::new(io::stdout())),
            (Some(file), Container::Wav) => Sink::Wav(handle(file)?),
            (Some(file), Container::Aiff) => Sink::Aiff(handle(file)?),
            (Some(file), Container::Flac) => Sink::Flac(Box::new(flac::encoder(handle(file)?, &description)?)),
            (Some(file), _) => {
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

    fn stream_to_ffmpeg(&mut self, path: &Path, description: &Description) -> Result<Sink> {
        if self.finished.len() + 1 < self.numbers.len() {
            let file = self.waiting.push_mut(hidden_file(path)?);
            return Ok(Sink::Stream(Box::new(file.as_file().try_clone()?)));
        }
        let descriptions = self
            .finished
            .iter()
            .map(|track| &track.description)
            .chain([description]);
        let track = |(place, description)| external::Track {
            index: self.numbers[place],
            description,
            path: self.waiting.get(place).map(NamedTempFile::path),
        };
        let tracks: Vec<_> = descriptions.enumerate().map(track).collect();
        let original = self.original.as_ref();
        let encoder = external::encoder(path, &self.target, &tracks, original, &mut self.written.warnings)?;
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
        self.finished.push(Expected {
            index: if is_among_originals {
                self.numbers[self.finished.len()]
            } else {
                0
            },
            description: track.description.clone(),
            seconds: track.length as f64 / f64::from(track.description.sample_rate),
        });
        self.written.clipped += track.finish()?;
        Ok(())
    }

    /// Completes the file. One that ffmpeg wrote is read back, and `inspect` sees each block with its track's place.
    pub fn finish(mut self, mut inspect: impl FnMut(usize, &Description, &[f64])) -> Result<Written> {
        self.finish_track()?;
        if let (Some(mut encoder), Some(file), Some(first)) = (self.encoder, &self.written.file, self.finished.first())
        {
            let log = encoder.finish()?;
            if let Some(error) = log
                .iter()
                .find(|line| WRITE_ERRORS.iter().any(|words| line.contains(words)))
            {
                bail!("ffmpeg says: {error}");
            }
            let container = self.target.container;
            let path = file.hidden.path();
            metadata::write_tags(path, container, &first.description, first.seconds)?;
            let original = self.original.filter(|_| container.holds_tracks());
            let lost = verify::read_back(path, container, original.as_ref(), &self.finished, &mut inspect);
            self.written
                .warnings
                .extend(lost.context("what ffmpeg wrote is not right")?);
        }
        self.written.warnings.dedup();
        Ok(self.written)
    }
}
