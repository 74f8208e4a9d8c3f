//! One recording's way through the engine.

use anyhow::Result;
use kalmer_engine::denoiser::config;
use kalmer_engine::denoiser::contents::{Contents, MusicSpan};
use kalmer_engine::denoiser::offline::Extras;
use kalmer_engine::error::SetupError;
use kalmer_engine::noise::profile::learning_warning;
use kalmer_engine::pipeline::STEMS;
use kalmer_engine::pipeline::blend::Blend;
use kalmer_stream::{Resampler, Source, Stage};

use crate::engine_stage::EngineStage;
use crate::format::Format;
use crate::meter::Meter;
use crate::settings::Settings;
use crate::workshop::Workshop;

/// In the order in which the stems of each sample are given.
pub const STEM_NAMES: [&str; STEMS + 1] = ["voice", "room", "music", "noise"];

/// A recording that is played once.
pub struct Input<'a> {
    pub format: Format,
    pub source: Source<'a>,
}

/// What is worth saying of a recording.
#[derive(Clone, Default)]
pub struct Notes {
    pub music: Vec<MusicSpan>,
    /// Of all channels of the input.
    pub clipped_samples: u64,
    pub warnings: Vec<String>,
}

impl Notes {
    /// A codec or chance can flatten a few samples, and nobody hears so few.
    pub fn is_clipped(&self) -> bool {
        self.clipped_samples >= 20
    }
}

impl<'a> Input<'a> {
    pub fn of(samples: &'a [f32], format: Format) -> Self {
        let source = kalmer_stream::source_of(samples, format.channels);
        Self { format, source }
    }

    /// Refuses what the engine cannot take. Returns false for a rate that it cannot, if the samples need only be copied.
    pub fn check(&self, settings: &Settings) -> Result<bool, SetupError> {
        let is_copy = Blend::changes_nothing(&settings.controls) && settings.learning.is_none();
        match config::check(settings.config(self.format)) {
            Err(SetupError::SampleRate(1..)) if is_copy => Ok(false),
            checked => checked.map(|()| true),
        }
    }

    /// The stage that brings it to `sample_rate`, if it needs one.
    pub(crate) fn resampling(&self, sample_rate: u32) -> Result<Option<Stage<'static>>> {
        if self.format.sample_rate == sample_rate {
            return Ok(None);
        }
        let mut resampler = Resampler::new(self.format.sample_rate, sample_rate, self.format.channels)?;
        Ok(Some(Box::new(move |block, is_last| resampler.process(block, is_last))))
    }
}

/// A recording that is about to be cleaned.
pub struct Cleaning<'a> {
    pub input: Input<'a>,
    /// Of the result, in Hz.
    pub sample_rate: u32,
    /// Takes all stems of each of the input's samples in turn.
    pub stems: Option<Stage<'a>>,
}

impl Cleaning<'_> {
    /// Hands the result to the `later` stages. A recording that is only copied has no contents.
    pub fn run(self, settings: &Settings, workshop: &Workshop, later: Vec<Stage>) -> Result<(Notes, Option<Contents>)> {
        let is_cleaned = self.input.check(settings)?;
        let resampling = self.input.resampling(self.sample_rate)?;
        let Input { format, mut source } = self.input;
        let mut meter = Meter::new(format);
        if settings.needs_levels() {
            let mut tape = workshop.tape(format.channels)?;
            workshop.run(source, vec![meter.stage(), tape.recorder()])?;
            source = tape.into_source();
        }
        let extras = Extras {
            splits: self.stems.is_some(),
            ..workshop.extras.clone()
        };
        let denoiser = (is_cleaned || extras.splits).then(|| settings.denoiser(format, &meter.levels(), extras));
        let mut engine = denoiser
            .transpose()?
            .map(|denoiser| EngineStage::new(denoiser, &settings.controls));
        let mut stems = self.stems;
        let cleaning: Stage = Box::new(|block, is_last| {
            (workshop.watch)(format.seconds(block.len()))?;
            let Some(engine) = &mut engine else { return Ok(()) };
            engine.process(block, is_last)?;
            stems.as_mut().map_or(Ok(()), |stems| stems(&mut engine.stems, is_last))
        });
        let stages = [cleaning].into_iter().chain(resampling.map(|stage| stage as Stage));
        workshop.run(
            source,
            stages.chain(later.into_iter().map(|stage| stage as Stage)).collect(),
        )?;

        let Some(engine) = engine else {
            return Ok((Notes::default(), None));
        };
        let mut warnings = Vec::from_iter(engine.warning());
        if settings.learning.is_some() {
            warnings.extend(learning_warning(
                engine.denoiser.profile().as_ref(),
                settings.profile.as_ref(),
            ));
        }
        let contents = engine.into_contents();
        let notes = Notes {
            music: contents.music().cloned().collect(),
            clipped_samples: contents.clipped_samples,
            warnings,
        };
        Ok((notes, Some(contents)))
    }
}
