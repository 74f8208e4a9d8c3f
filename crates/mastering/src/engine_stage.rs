//! The engine for blocks of `f64`. It keeps whole the samples that it does not change.

use anyhow::Result;
use kalmer_engine::controls::Controls;
use kalmer_engine::denoiser::contents::Contents;
use kalmer_engine::denoiser::offline::{self, OfflineDenoiser};
use kalmer_engine::denoiser::sanitised;
use kalmer_engine::pipeline::STEMS;
use kalmer_engine::pipeline::blend::Blend;

/// An [`OfflineDenoiser`], and the input that is on its way through it.
pub struct EngineStage {
    pub denoiser: OfflineDenoiser,
    /// Of the last block, if the denoiser splits: for each sample, its stems and then the noise that they leave.
    pub stems: Vec<f64>,
    waiting: Vec<f64>,
    dry_gain: f64,
    /// Samples that were not finite, or absurdly loud.
    bad_samples: usize,
}

impl EngineStage {
    pub fn new(denoiser: OfflineDenoiser, controls: &Controls) -> Self {
        Self {
            denoiser,
            stems: Vec::new(),
            waiting: Vec::new(),
            dry_gain: Blend::new(controls).dry.into(),
            bad_samples: 0,
        }
    }

    /// Replaces a block of input with as much output as is ready.
    pub fn process(&mut self, block: &mut Vec<f64>, is_last: bool) -> Result<()> {
        let is_bad = |exact: f64| (exact.is_nan() | (exact.abs() > 1.0)) & (sanitised(exact as f32) == 0.0);
        self.bad_samples += block.iter().filter(|&&exact| is_bad(exact)).count();
        self.waiting
            .extend(block.iter().map(|&exact| if is_bad(exact) { 0.0 } else { exact }));
        let input: Vec<f32> = block.drain(..).map(|exact| exact as f32).collect();
        self.stems.clear();
        block.extend(self.denoiser.push(&input)?.iter().copied().map(f64::from));
        self.add_stems();
        if is_last {
            block.extend(self.denoiser.finish().iter().copied().map(f64::from));
            self.add_stems();
        }
        let length = block.len();
        for (sample, exact) in block.iter_mut().zip(self.waiting.drain(..length)) {
            *sample += self.dry_gain * (exact - f64::from(sanitised(exact as f32)));
        }
        Ok(())
    }

    pub fn into_contents(self) -> Contents {
        offline::into_contents(self.denoiser)
    }

    pub fn warning(&self) -> Option<String> {
        let count = self.bad_samples;
        (count > 0).then(|| format!("{count} samples were not finite or were above +120 dBFS, and became silence"))
    }

    fn add_stems(&mut self) {
        let inputs = &self.waiting[self.stems.len() / (STEMS + 1)..];
        for (stems, input) in offline::stems(&self.denoiser).as_chunks::<STEMS>().0.iter().zip(inputs) {
            let stems = stems.map(f64::from);
            self.stems.extend(stems);
            self.stems.push(input - stems.iter().sum::<f64>());
        }
    }
}
