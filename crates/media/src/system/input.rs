//! A file or a pipe, and the reader for each of its sound tracks.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::decoding;
use super::probe::{Probe, Stream};
use super::unfinished::is_pipe;
use crate::read::format::recognise;
use crate::read::source::Faults;
use crate::read::{Reader, Reading, wav};

/// Whether a file's first bytes are those of a recording.
pub fn looks_like_audio(path: &Path) -> io::Result<bool> {
    // Photographs come in the same box as MP4.
    let is_picture = path.extension().is_some_and(|found| {
        ["heic", "heif", "avif", "cr3"]
            .iter()
            .any(|known| found.eq_ignore_ascii_case(known))
    });
    Ok(!is_picture && recognise(&mut File::open(path)?)?.is_some())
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
        let reading = if is_pipe(path) {
            Reading::new(wav::open_stream(BufReader::new(io::stdin()))?, Faults::default())?
        } else if path.metadata()?.is_file() {
            ensure!(path.metadata()?.len() > 0, "the file is empty");
            Reading::of(File::open(path)?)?
        } else {
            Reading::new(wav::open_stream(BufReader::new(File::open(path)?))?, Faults::default())?
        };
        let (built_in, probe) = match reading {
            Reading::BuiltIn(reader) => (Some(*reader), None),
            Reading::Elsewhere(kind) => {
                ensure!(path.is_file(), "it is {kind}, which cannot be read from a pipe");
                let probe = Probe::of(path, "reading it").with_context(|| format!("it is {kind}"))?;
                ensure!(
                    !probe.is_playlist(),
                    "it is a list of other files, and only the file that is given is read"
                );
                ensure!(
                    probe.sound_tracks().next().is_some(),
                    "it is {kind}, and has no sound track that ffmpeg can decode"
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

    pub fn has_picture(&self) -> bool {
        self.probe
            .iter()
            .flat_map(|probe| &probe.streams)
            .any(Stream::is_picture)
    }

    /// Groups sound tracks into programmes. Mono tracks that are labelled as the sides of one are together.
    pub fn programmes(&self, numbers: &[usize]) -> Vec<Vec<usize>> {
        let streams: Vec<&Stream> = self.probe.iter().flat_map(Probe::sound_tracks).collect();
        let side = |number: usize| streams.get(number)?.side();
        // The centre's label is that of any mono track, so only its neighbours show it.
        let is_centre = |number: usize| {
            streams[number].channels == 1 && side(number + 1).is_some_and(|next| !Stream::is_first_side(next))
        };
        let continues = |&last: &usize, &next: &usize| match (side(last), side(next)) {
            _ if next != last + 1 => false,
            (_, Some(next)) => streams[last].channels == 1 && !Stream::is_first_side(next),
            (Some(_), None) => is_centre(next),
            (None, None) => false,
        };
        numbers.chunk_by(continues).map(Vec::from).collect()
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
            Some(probe) => Reader::new(decoding::open(probe, index)?, Faults::default()),
            None => self.built_in.take().context("its sound has been read already"),
        }
    }
}
