//! What all the jobs of one command have in common.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use kalmer_engine::denoiser::offline::Extras;
use kalmer_engine::network::design::Architecture;
use kalmer_mastering::{Choices, Destination, Goal, Settings, Workshop, executor};
use kalmer_media::{Container, Description, Encoding, Target};

use super::arguments::Flags;
use super::progress::Share;
use super::spool::Spool;
use crate::Profile;
use crate::cli::paths::{cannot_read, identity, protect};

/// The flags, with the preset and the defaults behind them.
pub struct Setup<'a> {
    pub flags: &'a Flags,
    pub settings: Settings,
    pub threads: usize,
    extras: Extras,
}

impl<'a> Setup<'a> {
    pub fn new(flags: &'a Flags) -> Result<Self> {
        let read_profile = |path| Profile::read(path).with_context(|| cannot_read(path));
        let choices = Choices {
            preset: flags.preset,
            mode: flags.mode,
            quality: flags.quality,
            controls: flags.controls.0.clone(),
            goal: flags.loudness.map(Goal::Loudness).or(flags.rms.map(Goal::Rms)),
            true_peak_dbtp: flags.true_peak,
            room_tone_db: flags.room_tone,
            profile: flags.profile.as_deref().map(read_profile).transpose()?,
            learning: flags.learn.clone(),
        };
        let settings = choices.resolve().ok().context(
            "--quality best, --dereverb, --level, --repair, --tone, --breaths and --music keep need --method studio",
        )?;
        let architecture = Architecture::of(settings.mode, settings.quality);
        ensure!(
            flags
                .weights
                .as_ref()
                .is_none_or(|network| network.design.architecture == architecture),
            "--weights holds the network of another --mode or --quality"
        );
        let cores = std::thread::available_parallelism().ok();
        let threads = flags.jobs.or(cores).map_or(1, usize::from);
        Ok(Self {
            flags,
            settings,
            threads,
            extras: Extras {
                executor: executor(threads)?,
                network: flags.weights.clone(),
                ..Extras::default()
            },
        })
    }

    /// Refuses outputs that are inputs, or each other. The plot is one too.
    pub fn protect<'p>(&'p self, inputs: impl Iterator<Item = &'p PathBuf> + Clone, outputs: &[PathBuf]) -> Result<()> {
        let outputs: Vec<&PathBuf> = outputs.iter().chain(&self.flags.plot).collect();
        for (index, output) in outputs.iter().enumerate() {
            protect(inputs.clone().chain(&self.flags.profile), output)?;
            let is_taken = outputs[..index]
                .iter()
                .any(|earlier| identity(earlier) == identity(output));
            ensure!(!is_taken, "two outputs name the same file, {}", output.display());
        }
        Ok(())
    }

    /// Lends the means for a job that writes `output`. An input that `is_live` is not held back for other threads.
    pub fn with_workshop<T>(
        &self,
        output: &Path,
        is_live: bool,
        share: &Share,
        work: impl FnOnce(&Workshop) -> T,
    ) -> T {
        let mut extras = self.extras.clone();
        extras.executor = extras.executor.filter(|_| !is_live);
        work(&Workshop {
            new_store: &|| Ok(Box::new(Spool::new(output)?)),
            extras,
            watch: &|seconds| {
                share.advance(seconds);
                Ok(())
            },
        })
    }

    /// In Hz.
    pub fn rate(&self) -> Option<u32> {
        self.flags.rate.or(self.settings.preset.delivery.rate)
    }

    pub fn target<'p>(&self, path: &'p Path, container: Container) -> Target<'p> {
        let presets_kilobits = self.settings.preset.delivery.kilobits.filter(|_| container.is_lossy());
        Target {
            path,
            container,
            encoding: self.flags.sample_format,
            bit_rate: self.flags.bitrate.or(presets_kilobits).map(|kilobits| 1000 * kilobits),
            overwrite: self.flags.force,
        }
    }

    /// For a track with this `description`.
    pub fn destination(&self, description: &Description, container: Container) -> Destination {
        let encoding = self.flags.sample_format.unwrap_or(description.encoding);
        Destination {
            sample_rate: description.sample_rate,
            holds_overs: container.holds_floats() && matches!(encoding, Encoding::Float | Encoding::Double),
            may_grow: true,
            replays: false,
        }
    }
}
