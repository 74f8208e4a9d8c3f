//! Whole recordings through the driver, without the GIL.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Result, ensure};
use kalmer_mastering::{Destination, Episode, Format, Input, Master, Track, Workshop, executor};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::keywords::{self, value_error};

/// Looking for Ctrl-C takes the GIL, for which a busy thread makes it wait.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// Interleaved samples, their rate and their channels.
type Audio = (PyBuffer<f32>, u32, usize);
/// The bytes of `float32`, their channels, and warnings.
type Finished<'py> = (Bound<'py, PyByteArray>, usize, Vec<String>);

struct Recording(Vec<f32>, Format);

impl Recording {
    fn new(python: Python, (samples, rate, channels): &Audio) -> PyResult<Self> {
        Ok(Self(samples.to_vec(python)?, Format::new(*rate, *channels)))
    }

    fn input(&self) -> Input<'_> {
        Input::of(&self.0, self.1)
    }
}

struct Played {
    samples: Vec<f32>,
    channels: usize,
    warnings: Vec<String>,
}

fn play(master: Master, mut warnings: Vec<String>) -> Result<Played> {
    let channels = master.format.channels;
    let (samples, notes) = master.into_samples()?;
    warnings.extend(notes.warnings);
    Ok(Played {
        samples,
        channels,
        warnings,
    })
}

/// Works on other threads, since only this one can see Ctrl-C.
fn run<'py>(
    python: Python<'py>,
    threads: usize,
    work: impl FnOnce(&Workshop) -> Result<Played> + Send,
) -> PyResult<Finished<'py>> {
    let is_cancelled = AtomicBool::new(false);
    let watch = |_| {
        ensure!(!is_cancelled.load(Relaxed), "it was cancelled");
        Ok(())
    };
    let wait = || {
        std::thread::scope(|scope| {
            let (working, ended) = channel::<()>();
            let worker = scope.spawn(|| {
                let _working = working;
                let mut workshop = Workshop::in_memory(&watch);
                workshop.extras.executor = executor(threads)?;
                work(&workshop)
            });
            while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|python| python.check_signals()).inspect_err(|_| is_cancelled.store(true, Relaxed))?;
            }
            worker
                .join()
                .unwrap_or_else(|panic| resume_unwind(panic))
                .map_err(value_error)
        })
    };
    let Played {
        samples,
        channels,
        warnings,
    } = python.detach(wait)?;
    Ok((
        PyByteArray::new(python, bytemuck::cast_slice(&samples)),
        channels,
        warnings,
    ))
}

#[pyfunction]
pub fn denoise<'py>(audio: Audio, holds_overs: bool, settings: &Bound<'py, PyDict>) -> PyResult<Finished<'py>> {
    let (python, settings) = (settings.py(), keywords::resolve(settings)?);
    let recording = Recording::new(python, &audio)?;
    let destination = Destination {
        holds_overs,
        ..Destination::array(recording.1.sample_rate)
    };
    run(python, 1, |workshop| {
        play(
            kalmer_mastering::denoise(recording.input(), None, destination, &settings, workshop)?,
            Vec::new(),
        )
    })
}

/// Each track comes with its offset in seconds. `music` is the intro, the bed and the outro.
#[pyfunction]
pub fn mix<'py>(
    tracks: Vec<(Audio, f64)>,
    music: [Option<Audio>; 3],
    rate: u32,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Finished<'py>> {
    let (python, settings) = (settings.py(), keywords::resolve(settings)?);
    let track = |(audio, offset): &(Audio, f64)| Ok((Recording::new(python, audio)?, *offset));
    let tracks: Vec<(Recording, f64)> = tracks.iter().map(track).collect::<PyResult<_>>()?;
    let [intro, bed, outro] = music.map(|audio| audio.map(|audio| Recording::new(python, &audio)).transpose());
    let music = [intro?, bed?, outro?];
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    run(python, cores, |workshop| {
        let [intro, bed, outro] = music.each_ref().map(|piece| piece.as_ref().map(Recording::input));
        let tracks = tracks.iter().map(|(recording, offset_seconds)| Track {
            input: recording.input(),
            offset_seconds: *offset_seconds,
        });
        let episode = Episode {
            tracks: tracks.collect(),
            intro,
            bed,
            outro,
        };
        let destination = Destination {
            may_grow: true,
            ..Destination::array(rate)
        };
        let mix = kalmer_mastering::mix(episode, destination, &settings, workshop)?;
        let warnings = mix.numbered_warnings();
        play(mix.master, warnings)
    })
}
