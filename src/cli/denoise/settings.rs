//! What all the jobs of one command have in common: the flags, the preset behind them, and the defaults behind that.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use kalmer_engine::controls::are_beyond_method;
use kalmer_engine::denoiser::offline::{Executor, Extras};
use kalmer_engine::network::design::Architecture;
use kalmer_mastering::{Goal, Mastering, Preset};
use rayon::prelude::*;

use super::arguments::Arguments;
use crate::cli::paths::cannot_read;
use crate::{Controls, Mode, Profile, Quality};

/// The settings of one command.
pub struct Settings<'a> {
    /// For what no preset can set.
    pub arguments: &'a Arguments,
    pub mode: Mode,
    pub quality: Quality,
    pub controls: Controls,
    pub profile: Option<Profile>,
    pub mastering: Option<Mastering>,
    /// In Hz.
    pub rate: Option<u32>,
    pub threads: usize,
    pub extras: Extras,
}

fn executor(threads: usize) -> Result<Executor> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    Ok(Arc::new(move |tasks| {
        pool.install(|| tasks.into_iter().par_bridge().for_each(|task| task()))
    }))
}

impl<'a> Settings<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        let preset = arguments.preset;
        let controls = arguments
            .controls
            .applied_to(preset.map(Preset::to_controls).unwrap_or_default());
        let mode = arguments.mode.or(preset.map(|preset| preset.mode)).unwrap_or_default();
        let quality = arguments.quality.unwrap_or(Preset::quality(preset, &controls));
        ensure!(
            !are_beyond_method(&controls, mode, quality),
            "--quality best, --dereverb, --level and --music keep need --method studio"
        );
        ensure!(
            (arguments.weights.as_ref())
                .is_none_or(|network| network.design.architecture == Architecture::of(mode, quality)),
            "--weights holds the network of another --mode or --quality"
        );
        let goal = arguments.loudness.map(Goal::Loudness).or(arguments.rms.map(Goal::Rms));
        let mastering = Preset::mastering(preset, goal, arguments.true_peak);
        let read_profile = |path| Profile::read(path).with_context(|| cannot_read(path));
        let cores = std::thread::available_parallelism().ok();
        let threads = arguments.jobs.or(cores).map_or(1, usize::from);
        Ok(Self {
            arguments,
            mode,
            quality,
            controls,
            profile: arguments.profile.as_deref().map(read_profile).transpose()?,
            mastering: mastering.and_then(|mastering| mastering.for_controls(&controls)),
            rate: arguments.rate.or(preset.and_then(|preset| preset.delivery.rate)),
            threads,
            extras: Extras {
                executor: (threads > 1).then(|| executor(threads)).transpose()?,
                network: arguments.weights.clone(),
                level_lufs: None,
            },
        })
    }
}
