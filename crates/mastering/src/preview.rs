//! How a part of a recording will sound, before the whole has been cleaned.

use anyhow::Result;
use kalmer_engine::denoiser::config::Config;
use kalmer_engine::denoiser::offline::{self, Extras, OfflineDenoiser};

use crate::format::Format;
use crate::gain::GainSearch;
use crate::limiter::Limiter;
use crate::meter::Levels;
use crate::settings::Settings;

/// Cleans from any point on. Its gain is a guess from the input's levels, and it needs a second or two to settle.
pub struct Preview {
    format: Format,
    config: Config,
    input: Levels,
    denoiser: OfflineDenoiser,
    limiter: Limiter,
}

/// The gain that the whole will probably get.
fn search(settings: &Settings, input: &Levels) -> GainSearch {
    let search = |mastering| GainSearch::new(mastering, input, true);
    settings.mastering.map_or(GainSearch::UNITY, search)
}

impl Preview {
    /// `input` is how the whole recording measures.
    pub fn new(settings: &Settings, format: Format, input: &Levels) -> Result<Self> {
        Ok(Self {
            format,
            config: settings.config(format),
            input: *input,
            denoiser: settings.denoiser(format, input, Extras::default())?,
            limiter: search(settings, input).limiter(format),
        })
    }

    /// Takes the controls and the gain of other `settings`, without a break. Returns false if they need another network.
    pub fn change(&mut self, settings: &Settings) -> bool {
        if settings.config(self.format) != self.config {
            return false;
        }
        offline::set_controls(
            &mut self.denoiser,
            settings.controls,
            settings.recording_lufs(self.format, &self.input),
        );
        search(settings, &self.input).adjust(&mut self.limiter);
        true
    }

    /// Takes in interleaved samples, and returns as much of the output as is ready.
    pub fn push(&mut self, samples: &[f32]) -> Result<Vec<f32>> {
        let mut output = self.denoiser.push(samples)?.to_vec();
        self.limiter.process(&mut output, false);
        Ok(output)
    }
}
