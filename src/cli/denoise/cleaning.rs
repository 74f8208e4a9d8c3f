//! The engine as a stage. It keeps whole the 64-bit samples that it does not change.

use std::collections::VecDeque;

use anyhow::Result;
use kalmer_engine::denoiser::contents::Contents;
use kalmer_engine::denoiser::{offline, sanitised};
use kalmer_engine::pipeline::blend::Blend;

use crate::{Controls, OfflineDenoiser};

/// An [`OfflineDenoiser`] for blocks of `f64`.
pub struct Cleaning {
    pub denoiser: OfflineDenoiser,
    /// What `f32` could not hold of the samples that are on their way through it, and the gain that those get.
    remainders: VecDeque<f32>,
    dry_gain: f32,
    /// Samples that were not finite, or absurdly loud.
    bad_samples: u64,
}

impl Cleaning {
    pub fn new(denoiser: OfflineDenoiser, controls: &Controls) -> Self {
        Self {
            denoiser,
            remainders: VecDeque::new(),
            dry_gain: Blend::new(controls).dry,
            bad_samples: 0,
        }
    }

    /// Replaces a block of input with as much output as is ready.
    pub fn process(&mut self, block: &mut Vec<f64>, is_last: bool) -> Result<()> {
        let input: Vec<f32> = block.drain(..).map(|exact| self.narrow(exact)).collect();
        let mut append = |output: &[f32]| {
            let pairs = output.iter().zip(self.remainders.drain(..output.len()));
            block.extend(pairs.map(|(&sample, remainder)| f64::from(sample) + f64::from(self.dry_gain * remainder)));
        };
        append(self.denoiser.push(&input)?);
        if is_last {
            append(self.denoiser.finish());
        }
        Ok(())
    }

    pub fn contents(&self) -> &Contents {
        offline::contents(&self.denoiser)
    }

    pub fn warning(&self) -> Option<String> {
        let count = self.bad_samples;
        (count > 0).then(|| format!("{count} samples were not finite or were above +120 dBFS, and became silence"))
    }

    /// A sample as the engine takes it.
    fn narrow(&mut self, exact: f64) -> f32 {
        let rounded = sanitised(exact as f32);
        let is_bad = rounded == 0.0 && (exact.is_nan() || exact.abs() > 1.0);
        self.bad_samples += u64::from(is_bad);
        let remainder = if is_bad { 0.0 } else { exact - f64::from(rounded) };
        self.remainders.push_back(remainder as f32);
        rounded
    }
}
