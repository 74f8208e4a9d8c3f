//! `kalmer._native`: the engine for flat arrays of `float32`. The Python files beside it handle shapes and types.

mod jobs;
mod keywords;

use std::sync::Mutex;

use kalmer_engine::denoiser::offline::{Extras, OfflineDenoiser};
use kalmer_engine::noise::profile::{self, Profile};
use kalmer_mastering::{Format, Levels};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use self::keywords::value_error;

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
    bytemuck::cast_slice(samples).to_vec()
}

#[pymethods]
impl Stream {
    #[new]
    fn new(rate: u32, channels: usize, settings: &Bound<PyDict>) -> PyResult<Self> {
        let settings = keywords::resolve(settings)?;
        if settings.mastering.is_some() {
            return Err(value_error(
                "a loudness, a true peak or a room tone, also a preset's, needs the whole recording: use kalmer.denoise",
            ));
        }
        let denoiser = settings.denoiser(Format::new(rate, channels), &Levels::default(), Extras::default());
        Ok(Self(Mutex::new(denoiser.map_err(value_error)?)))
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
    use super::jobs::{denoise, mix};
    #[pymodule_export]
    use super::keywords::keyword_choices;
    #[pymodule_export]
    use super::{Stream, inspect_profile};

    #[pymodule_export]
    const MAX_CHANNELS: usize = super::profile::MAX_CHANNELS;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
