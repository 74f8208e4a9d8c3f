//! How a part of a recording will sound, before the whole has been cleaned.

use kalmer_engine::denoiser::offline::OfflineDenoiser;

use crate::clip::{ClipError, Request};
use crate::gain::{GainSearch, LEVEL_UNDER_INPUT_DB};
use crate::limiter::Limiter;
use crate::meter::Levels;

/// Cleans from any point on. Its gain is a guess from the input's levels, and it needs a second or two to settle.
pub struct Preview {
    denoiser: OfflineDenoiser,
    limiter: Option<Limiter>,
}

impl Preview {
    /// `input` is how the whole recording measures.
    pub fn new(request: &Request, input: &Levels) -> Result<Self, ClipError> {
        let mut expected = *input;
        if request.sets_level_target() {
            expected.loudness_lufs = input.loudness_lufs.map(|lufs| lufs - LEVEL_UNDER_INPUT_DB);
        }
        let search = request
            .active_mastering()
            .map(|mastering| GainSearch::new(mastering, &expected, true));
        Ok(Self {
            denoiser: request.denoiser(request.sets_level_target().then_some(input))?,
            limiter: search.map(|search| search.limiter(request.sample_rate, request.channels)),
        })
    }

    /// Takes in interleaved samples, and returns as much of the output as is ready.
    pub fn push(&mut self, samples: &[f32]) -> Result<Vec<f32>, ClipError> {
        let mut output = self.denoiser.push(samples)?.to_vec();
        if let Some(limiter) = &mut self.limiter {
            limiter.process(&mut output, false);
        }
        Ok(output)
    }
}
