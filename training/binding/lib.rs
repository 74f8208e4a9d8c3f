//! `kalmer_training._native`: the corpus, the mixes and the networks' designs, for Python.

use std::path::PathBuf;

use anyhow::{Context, Result};
use kalmer_engine::controls::MAX_ITERATIONS;
use kalmer_engine::dsp::CORE_HOP;
use kalmer_engine::network::design::{Architecture, Design};
use kalmer_engine::network::file::VERSION;
use kalmer_engine::spectral::{bands, mask, wide};
use kalmer_training::corpus::sampler::{Corpus, Side};
use kalmer_training::corpus::{prepare, sources};
use kalmer_training::example::{Example, halved, timing};
use kalmer_training::mixing::{Input, Mix, RATE};
use numpy::{Element, IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Mixing makes and drops many large buffers, which the system allocator would map and unmap each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn design_named(network: &str) -> Result<Design> {
    let architecture = Architecture::named(network).with_context(|| format!("there is no network {network}"))?;
    Ok(Design::new(architecture))
}

/// As JSON: a network's graphs, and what its logits are applied with.
#[pyfunction]
fn describe(network: &str) -> Result<String> {
    let design = design_named(network)?;
    let framing = timing(design.architecture, RATE as u32, 1).framing;
    let description = serde_json::json!({
        "design": design,
        "version": VERSION,
        "rate": RATE as u32,
        "analysis_window": framing.analysis_window(),
        "synthesis_window": framing.synthesis_window(),
        "small_edges": bands::EDGES[..],
        "wide_edges": wide::EDGES[..],
        "mask_limits": mask::LIMITS,
        "residual_iterations": (0..=MAX_ITERATIONS.into()).map(mask::residual_iterations).collect::<Vec<_>>(),
    });
    Ok(description.to_string())
}

#[pyfunction]
fn prepare_corpus(list: PathBuf, checkouts: PathBuf, rooms: PathBuf, corpus: PathBuf) -> Result<()> {
    let mut sources = sources::listed(&list, &checkouts)?;
    sources.extend(sources::rooms(&rooms)?);
    prepare::prepare(&sources, &corpus)
}

/// Adds an array with a row for each frame. Frames that `values` lacks are zero.
fn add_frames<T: Element + Copy + Default>(
    arrays: &Bound<PyDict>,
    name: &str,
    mut values: Vec<T>,
    shape: [usize; 2],
) -> PyResult<()> {
    values.resize(shape[0] * shape[1], T::default());
    arrays.set_item(name, values.into_pyarray(arrays.py()).reshape(shape)?)
}

fn arrays<'py>(python: Python<'py>, example: Example, design: &Design) -> PyResult<Bound<'py, PyDict>> {
    let (arrays, frames) = (PyDict::new(python), example.frames);
    add_frames(&arrays, "spectra", example.spectra, [frames, bands::BAND_BINS])?;
    for (stage, features) in example.features.into_iter().enumerate() {
        let shape = [frames, design.stage(stage).features.size()];
        add_frames(&arrays, &format!("features{stage}"), features, shape)?;
    }
    for (iteration, residuals) in (1..).zip(example.residuals) {
        add_frames(&arrays, &format!("residuals{iteration}"), residuals, [frames, CORE_HOP])?;
    }
    Ok(arrays)
}

/// What a network is given of `samples` at the mixes' rate, with three iterations and no profile.
#[pyfunction]
fn analyse<'py>(python: Python<'py>, network: &str, samples: Vec<f32>) -> Result<Bound<'py, PyDict>> {
    let design = design_named(network)?;
    let input = Input {
        samples,
        rate: RATE as u32,
        learned_earlier: Vec::new(),
        learned_ticks: 0..0,
        tracker_speed: 1.0,
    };
    Ok(arrays(python, Example::new(&input, &design, 3), &design)?)
}

/// Makes takes for one network. Any number of threads may use it at once.
#[pyclass(frozen)]
struct Mixer {
    corpus: Corpus,
    design: Design,
}

#[pymethods]
impl Mixer {
    #[new]
    fn new(corpus: PathBuf, network: &str, held_back: bool) -> Result<Self> {
        Ok(Self {
            corpus: Corpus::open(&corpus, if held_back { Side::HeldBack } else { Side::Training })?,
            design: design_named(network)?,
        })
    }

    /// What the network is given, and what is wanted of it.
    fn take<'py>(&self, python: Python<'py>, seed: u64, iterations: u8) -> PyResult<Bound<'py, PyDict>> {
        let (example, tracks, mix) = python.detach(|| {
            let mut mix = Mix::new(&self.corpus, seed);
            let [direct, reverberation, music, _] = mix.tracks.all_mut().map(std::mem::take);
            let tracks = [direct, reverberation, music].map(|track| halved(&track));
            (Example::new(&mix.input, &self.design, iterations), tracks, mix)
        });
        let frames = example.frames;
        let hop = timing(self.design.architecture, RATE as u32, 1).framing.hop;
        let arrays = arrays(python, example, &self.design)?;
        for (name, track) in ["direct", "reverberation", "music"].into_iter().zip(tracks) {
            add_frames(&arrays, name, track, [frames, hop])?;
        }
        // A frame has most weight in the output one hop before its end.
        let presence = |frame: usize| {
            let sample = frame * hop;
            [
                mix.speech.iter().any(|span| span.contains(&sample)),
                mix.music.contains(&sample),
            ]
        };
        add_frames(
            &arrays,
            "presence",
            (0..frames).flat_map(presence).collect(),
            [frames, 2],
        )?;
        add_frames(&arrays, "has_dry_voices", vec![mix.has_dry_voices], [1, 1])?;
        Ok(arrays)
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Mixer, analyse, describe, prepare_corpus};
}
