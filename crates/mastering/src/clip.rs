//! The whole way, for a recording that lies in memory.

use std::convert::Infallible;
use std::ops::{ControlFlow, Range};

use kalmer_engine::controls::{Controls, Mode, Quality};
use kalmer_engine::denoiser::config::{self, Config};
use kalmer_engine::denoiser::contents::MusicSpan;
use kalmer_engine::denoiser::offline::{self, Extras, OfflineDenoiser};
use kalmer_engine::error::{BlockError, SetupError, check_block};
use kalmer_engine::noise::profile::{Profile, learning_warning};

use crate::gain::{GainSearch, Mastering, level_target};
use crate::limiter::Limiter;
use crate::meter::{Levels, Meter};
use crate::presets::Preset;

/// Samples of each channel between two reports of progress.
const BLOCK_SAMPLES: usize = 1 << 15;

/// All that is asked for one recording.
#[derive(Clone)]
pub struct Request {
    /// In Hz.
    pub sample_rate: u32,
    pub channels: usize,
    pub mode: Mode,
    pub quality: Quality,
    pub controls: Controls,
    pub profile: Option<Profile>,
    /// When Learn is on, in seconds.
    pub learning: Option<Range<f64>>,
    pub mastering: Option<Mastering>,
    /// Whose standard the result is held against.
    preset: Option<&'static Preset>,
}

/// What is worth saying of the result.
pub struct Notes {
    pub music: Vec<MusicSpan>,
    pub warnings: Vec<String>,
}

/// Why a recording was not finished.
#[derive(Debug, thiserror::Error)]
pub enum ClipError {
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(transparent)]
    Block(#[from] BlockError),
    #[error("it was cancelled")]
    Cancelled,
}

impl Request {
    /// With the settings of a preset, or the defaults.
    pub fn new(sample_rate: u32, channels: usize, preset: Option<&'static Preset>) -> Self {
        Self {
            sample_rate,
            channels,
            mode: preset.map(|preset| preset.mode).unwrap_or_default(),
            quality: preset.map(|preset| preset.quality).unwrap_or_default(),
            controls: preset.map(Preset::to_controls).unwrap_or_default(),
            profile: None,
            learning: None,
            mastering: Preset::mastering(preset, None, None),
            preset,
        }
    }

    fn config(&self) -> Config {
        Config::new(self.sample_rate, self.channels)
            .with_mode(self.mode)
            .with_quality(self.quality)
    }

    /// Refuses an impossible rate or number of channels.
    pub fn check(&self) -> Result<(), SetupError> {
        config::check(self.config())
    }

    pub fn measure(&self, samples: &[f32]) -> Levels {
        let Ok(levels) = self.measure_through(None, samples, || Ok::<(), Infallible>(()));
        levels
    }

    /// The engine for it. `input` is how the whole recording measures, where Level needs that.
    pub fn denoiser(&self, input: Option<&Levels>) -> Result<OfflineDenoiser, SetupError> {
        let extras = Extras {
            level_lufs: input.and_then(|levels| level_target(levels, self.channels)),
            ..Extras::default()
        };
        let denoiser = extras
            .build(self.config(), self.controls)?
            .with_profile(self.profile.clone());
        Ok(denoiser.with_learning(self.learning.clone().unwrap_or_default()))
    }

    pub(crate) fn active_mastering(&self) -> Option<Mastering> {
        self.mastering?.for_controls(&self.controls)
    }

    pub(crate) fn sets_level_target(&self) -> bool {
        self.active_mastering()
            .is_some_and(|mastering| mastering.sets_level_target(&self.controls))
    }

    /// Cleans and masters interleaved samples in place. `progress` is told the share that is cleaned, and may cancel.
    pub fn finish(
        &self,
        samples: &mut [f32],
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Notes, ClipError> {
        let mut go_on = |share: f64| progress(share).continue_value().ok_or(ClipError::Cancelled);
        self.check()?;
        check_block(samples, self.channels)?;
        let measure_input = || self.measure_through(None, samples, || go_on(0.0));
        let input = self.sets_level_target().then(measure_input).transpose()?;
        let mut denoiser = self.denoiser(input.as_ref())?;
        self.rewrite(samples, |block, share| {
            *block = denoiser.push(block)?.to_vec();
            if share == 1.0 {
                block.extend(denoiser.finish());
            }
            go_on(share)
        })?;
        let contents = offline::contents(&denoiser);
        let mut warnings = Vec::new();
        if self.learning.is_some() {
            warnings.extend(learning_warning(denoiser.profile().as_ref(), self.profile.as_ref()));
        }
        if let Some(mastering) = self.active_mastering() {
            warnings.extend(self.master(samples, mastering, contents.holds_more_than_noise(), || go_on(1.0))?);
        }
        Ok(Notes {
            music: contents.music().cloned().collect(),
            warnings,
        })
    }

    /// Returns the figures that were asked for and missed.
    fn master(
        &self,
        samples: &mut [f32],
        mastering: Mastering,
        holds_more_than_noise: bool,
        mut go_on: impl FnMut() -> Result<(), ClipError>,
    ) -> Result<Vec<String>, ClipError> {
        let cleaned = self.measure_through(None, samples, &mut go_on)?;
        let mut search = GainSearch::new(mastering, &cleaned, holds_more_than_noise);
        let levels = loop {
            let limiter = search.limiter(self.sample_rate, self.channels);
            let levels = self.measure_through(Some(limiter), samples, &mut go_on)?;
            if !search.correct(&levels) {
                break levels;
            }
        };
        let mut limiter = search.limiter(self.sample_rate, self.channels);
        self.rewrite(samples, |block, share| {
            limiter.process(block, share == 1.0);
            go_on()
        })?;
        let mut misses = search.misses(&levels);
        misses.extend(self.preset.and_then(|preset| preset.miss(&levels)));
        Ok(misses)
    }

    fn measure_through<E>(
        &self,
        mut limiter: Option<Limiter>,
        samples: &[f32],
        mut go_on: impl FnMut() -> Result<(), E>,
    ) -> Result<Levels, E> {
        let mut meter = Meter::new(self.sample_rate, self.channels);
        for input in samples.chunks(BLOCK_SAMPLES * self.channels).chain([&[][..]]) {
            let mut block = input.to_vec();
            if let Some(limiter) = &mut limiter {
                limiter.process(&mut block, input.is_empty());
            }
            meter.add(block);
            go_on()?;
        }
        Ok(meter.levels())
    }

    /// Passes the samples through a stage whose output trails its input. It is told the share that has gone in.
    fn rewrite(
        &self,
        samples: &mut [f32],
        mut stage: impl FnMut(&mut Vec<f32>, f64) -> Result<(), ClipError>,
    ) -> Result<(), ClipError> {
        let mut written = 0;
        for start in (0..samples.len()).step_by(BLOCK_SAMPLES * self.channels) {
            let end = samples.len().min(start + BLOCK_SAMPLES * self.channels);
            let mut block = samples[start..end].to_vec();
            stage(&mut block, end as f64 / samples.len() as f64)?;
            samples[written..][..block.len()].copy_from_slice(&block);
            written += block.len();
        }
        Ok(())
    }
}
