//! `kalmer._native`: the engine for flat arrays of `float32`. The Python files beside it handle shapes and types.

mod keywords;

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use kalmer_engine::denoiser::offline::OfflineDenoiser;
use kalmer_engine::noise::profile::{self, Profile};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use self::keywords::value_error;

/// Looking for Ctrl-C takes the GIL, for which a busy thread makes it wait.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// Cleans and masters interleaved samples in place, and returns the warnings.
#[pyfunction]
fn finish(samples: PyBuffer<f32>, rate: u32, channels: usize, settings: &Bound<PyDict>) -> PyResult<Vec<String>> {
    let python = settings.py();
    let request = keywords::request(rate, channels, settings)?;
    let mut copy = samples.to_vec(python)?;
    let mut last_look = Instant::now();
    let mut signals = Ok(());
    let progress = |_| {
        if last_look.elapsed() > SIGNAL_INTERVAL {
            signals = Python::attach(|python| python.check_signals());
            last_look = Instant::now();
        }
        if signals.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let result = python.detach(|| request.finish(&mut copy, progress));
    signals?;
    let notes = result.map_err(value_error)?;
    samples.copy_from_slice(python, &copy)?;
    Ok(notes.warnings)
}

/// The length of a profile's noise, and a warning if that is too little. Raises if the bytes are not a profile.
#[pyfunction]
fn inspect_profile(bytes: &[u8]) -> PyResult<(f32, Option<String>)> {
    let profile = Profile::from_bytes(bytes).map_err(value_error)?;
    Ok((profile.seconds(), profile::learning_warning(Some(&profile), None)))
}

/// An [`OfflineDenoiser`]. Its output is the bytes of `float32`.
#[pyclass(frozen)]
struct Stream(Mutex<OfflineDenoiser>);

impl Stream {
    /// Works on the denoiser without the GIL.
    fn with<T: Send>(&self, python: Python, work: impl FnOnce(&mut OfflineDenoiser) -> T + Send) -> PyResult<T> {
        let result = python.detach(|| self.0.try_lock().ok().map(|mut denoiser| work(&mut denoiser)));
        result.ok_or_else(|| PyRuntimeError::new_err("another thread is using this Denoiser"))
    }
}

fn to_bytes(samples: &[f32]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_ne_bytes()).collect()
}

#[pymethods]
impl Stream {
    #[new]
    fn new(rate: u32, channels: usize, settings: &Bound<PyDict>) -> PyResult<Self> {
        let request = keywords::request(rate, channels, settings)?;
        if request.mastering.is_some() {
            return Err(value_error(
                "a loudness or a true peak, also a preset's, needs the whole recording: use kalmer.denoise",
            ));
        }
        Ok(Self(Mutex::new(request.denoiser(None).map_err(value_error)?)))
    }

    fn push<'py>(&self, python: Python<'py>, samples: PyBuffer<f32>) -> PyResult<Bound<'py, PyByteArray>> {
        let samples = samples.to_vec(python)?;
        let output = self.with(python, |denoiser| denoiser.push(&samples).map(to_bytes))?;
        Ok(PyByteArray::new(python, &output.map_err(value_error)?))
    }

    fn finish<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        let output = self.with(python, |denoiser| to_bytes(denoiser.finish()))?;
        Ok(PyByteArray::new(python, &output))
    }

    fn profile(&self, python: Python) -> PyResult<Option<Vec<u8>>> {
        self.with(python, |denoiser| denoiser.profile().as_ref().map(Profile::to_bytes))
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::keywords::keyword_choices;
    #[pymodule_export]
    use super::{Stream, finish, inspect_profile};

    #[pymodule_export]
    const MAX_CHANNELS: usize = super::profile::MAX_CHANNELS;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
