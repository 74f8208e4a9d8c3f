//! One sound track's way from its reader through the engine.

use anyhow::{Context, Result};
use kalmer_engine::denoiser::config;
use kalmer_engine::denoiser::contents::MusicSpan;
use kalmer_engine::denoiser::offline::Extras;
use kalmer_engine::noise::profile::learning_warning;
use kalmer_engine::pipeline::blend::Blend;
use kalmer_mastering::{Levels, Meter, Spectrogram, level_target};
use kalmer_media::{Description, Reader, Resampler};

use super::cleaning::Cleaning;
use super::flow::{self, Source, Stage};
use super::job::Job;
use super::settings::Settings;
use super::spool::Spool;
use crate::cli::paths::cannot_read;
use crate::{Config, SetupError};

/// Samples of each channel in a block from a file: enough to be worth passing between threads.
const BLOCK_SAMPLES: usize = 1 << 15;

/// Measures the samples at one place.
pub struct Monitor {
    /// Of each channel.
    pub length: u64,
    pub channels: usize,
    /// `None` if nobody will read it.
    pub meter: Option<Meter>,
    pub spectrogram: Option<Spectrogram>,
}

impl Monitor {
    pub fn new(description: &Description, settings: &Settings) -> Self {
        let Description {
            sample_rate, channels, ..
        } = *description;
        let arguments = settings.arguments;
        let is_read = !arguments.quiet || arguments.json || settings.mastering.is_some();
        Self {
            length: 0,
            channels,
            meter: is_read.then(|| Meter::new(sample_rate, channels)),
            spectrogram: arguments.plot.as_ref().map(|_| Spectrogram::new(sample_rate, channels)),
        }
    }

    pub fn observe(&mut self, block: &[f64]) {
        self.length += (block.len() / self.channels) as u64;
        if let Some(meter) = &mut self.meter {
            meter.add(block.iter().map(|&sample| sample as f32));
        }
        if let Some(spectrogram) = &mut self.spectrogram {
            spectrogram.add(block.iter().map(|&sample| sample as f32));
        }
    }

    pub fn stage(&mut self) -> Stage<'_> {
        Box::new(|block, _| {
            self.observe(block);
            Ok(())
        })
    }

    pub fn levels(&self) -> Levels {
        self.meter.as_ref().map(Meter::levels).unwrap_or_default()
    }
}

/// What is known of a track once it has been through the engine.
pub struct Cleaned {
    pub before: Monitor,
    pub holds_more_than_noise: bool,
    pub music: Vec<MusicSpan>,
    pub warnings: Vec<String>,
}

/// A track that is ready to be cleaned.
pub struct Track<'a> {
    job: &'a Job,
    settings: &'a Settings<'a>,
    reader: Reader,
    /// `None` if it is only copied.
    config: Option<Config>,
    /// A pipe may be live, so what has arrived from one is not held back for other threads.
    is_threaded: bool,
    /// What the output gets.
    pub description: Description,
    warnings: Vec<String>,
}

/// `None` if the rate is out of range but the controls change nothing, so that the file can still be copied.
fn engine_config(input: &Description, settings: &Settings) -> Result<Option<Config>, SetupError> {
    let config = Config::new(input.sample_rate, input.channels)
        .with_mode(settings.mode)
        .with_quality(settings.quality);
    let is_copy = Blend::changes_nothing(&settings.controls) && settings.arguments.learn.is_none();
    match config::check(config) {
        Err(SetupError::SampleRate(1..)) if is_copy => Ok(None),
        checked => checked.map(|()| Some(config)),
    }
}

fn cleaning(config: Config, extras: Extras, settings: &Settings) -> Result<Cleaning, SetupError> {
    let denoiser = extras
        .build(config, settings.controls)?
        .with_profile(settings.profile.clone())
        .with_learning(settings.arguments.learn.clone().unwrap_or_default());
    Ok(Cleaning::new(denoiser, &settings.controls))
}

impl<'a> Track<'a> {
    pub fn new(job: &'a Job, settings: &'a Settings, reader: Reader) -> Result<Self> {
        let mut description = reader.description.clone();
        let warning = settings.rate.and_then(|rate| description.change_rate(rate));
        // What the engine cannot take is refused before anything is written.
        let config = engine_config(&reader.description, settings)
            .with_context(|| format!("cannot clean {}", job.input.display()))?;
        Ok(Self {
            job,
            settings,
            reader,
            config,
            is_threaded: settings.threads > 1 && job.input.is_file(),
            description,
            warnings: warning.into_iter().collect(),
        })
    }

    fn source(&mut self) -> Source<'_> {
        let least_samples = if self.job.input.is_file() {
            BLOCK_SAMPLES * self.description.channels
        } else {
            1
        };
        Box::new(move |block| {
            let mut part = Vec::new();
            block.clear();
            while block.len() < least_samples {
                if !self
                    .reader
                    .read(&mut part)
                    .with_context(|| cannot_read(&self.job.input))?
                {
                    return Ok(false);
                }
                block.append(&mut part);
            }
            Ok(true)
        })
    }

    /// Cleans it, brings it to the output's rate, and hands it to the `later` stages.
    pub fn clean(mut self, later: Vec<Stage>) -> Result<Cleaned> {
        let Self {
            settings, is_threaded, ..
        } = self;
        let input = self.reader.description.clone();
        let mut before = Monitor::new(&input, settings);
        let mut extras = settings.extras.clone();
        extras.executor = extras.executor.filter(|_| is_threaded);
        let mut spool = None;
        if settings
            .mastering
            .is_some_and(|mastering| mastering.sets_level_target(&settings.controls))
        {
            let spool = spool.insert(Spool::new(&self.job.output, input.channels)?);
            flow::run(self.source(), vec![before.stage(), spool.sink()], is_threaded)?;
            extras.level_lufs = level_target(&before.levels(), input.channels);
        }
        let mut cleaning = self
            .config
            .map(|config| cleaning(config, extras, settings))
            .transpose()?;
        let output_rate = self.description.sample_rate;
        let (source, mut stages) = match &mut spool {
            Some(spool) => (spool.source()?, Vec::new()),
            None => (self.source(), vec![before.stage()]),
        };
        if let Some(cleaning) = &mut cleaning {
            stages.push(Box::new(|block, is_last| cleaning.process(block, is_last)));
        }
        if output_rate != input.sample_rate {
            let mut resampler = Resampler::new(input.sample_rate, output_rate, input.channels)?;
            stages.push(Box::new(move |block, is_last| resampler.process(block, is_last)));
        }
        stages.extend(later.into_iter().map(|stage| stage as Stage));
        flow::run(source, stages, is_threaded)?;

        let mut cleaned = Cleaned {
            before,
            holds_more_than_noise: true,
            music: Vec::new(),
            warnings: [self.reader.warnings(), self.warnings].concat(),
        };
        if let Some(cleaning) = cleaning {
            cleaned.holds_more_than_noise = cleaning.contents().holds_more_than_noise();
            cleaned.music.extend(cleaning.contents().music().cloned());
            cleaned.warnings.extend(cleaning.warning());
            if settings.arguments.learn.is_some() {
                let warning = learning_warning(cleaning.denoiser.profile().as_ref(), settings.profile.as_ref());
                cleaned.warnings.extend(warning);
            }
        }
        Ok(cleaned)
    }
}
