//! Cleans a recording: push blocks, get aligned blocks, finish.

use std::ops::Range;
use std::sync::Arc;

use super::alignment::Alignment;
use super::config::Config;
use super::contents::Contents;
use super::{Denoiser, sanitised, shipped};
use crate::controls::{self, Controls, MAX_ITERATIONS};
use crate::error::{BlockError, SetupError, check_block};
use crate::network::weights::Network;
use crate::noise::profile::Profile;
use crate::pipeline::run::Run;
use crate::pipeline::{STEMS, STEPS, Task};

/// Ticks in a run that is shared among threads, for all channels together: long enough to be worth waking them.
const SHARED_RUN_TICKS: usize = 256;
const LEAST_SHARED_RUN_TICKS: usize = 16;

/// Does a round of tasks, in any order and on any threads, and returns when all are done.
pub type Executor = Arc<dyn Fn(Vec<Task>) + Send + Sync>;

/// What only Kalmer's own front ends ask of an [`OfflineDenoiser`].
#[derive(Clone, Default)]
pub struct Extras {
    /// With one, the output comes in larger and later blocks.
    pub executor: Option<Executor>,
    /// In place of the shipped one.
    pub network: Option<Arc<Network>>,
    /// The loudness of each channel of the recording. Level then aims at it, in place of its fixed target.
    pub recording_lufs: Option<f32>,
    /// Whether [`stems`] are wanted.
    pub splits: bool,
}

impl Extras {
    /// As [`OfflineDenoiser::new`].
    pub fn build(self, config: Config, controls: Controls) -> Result<OfflineDenoiser, SetupError> {
        let controls = controls::clamped(controls, MAX_ITERATIONS);
        let mut timing = config.with_max_iterations(controls.iterations).timing()?;
        if self.executor.is_some() {
            timing = timing.with_run_ticks((SHARED_RUN_TICKS / config.channels).max(LEAST_SHARED_RUN_TICKS));
        }
        let network = self.network.unwrap_or_else(|| shipped::network(config.architecture()));
        let mut denoiser = Denoiser::build(timing, config.channels, &[controls.method], &network);
        denoiser.set_controls(controls);
        denoiser.pipeline.mixing.shaping.set_recording_lufs(self.recording_lufs);
        if self.splits {
            denoiser.pipeline.split_into_stems();
        }
        let staggered = |executor| Staggered {
            executor,
            older_runs: std::array::from_fn(|_| Run::new(&timing, config.channels, &network)),
        };
        Ok(OfflineDenoiser {
            alignment: Alignment::new(denoiser.latency() * config.channels),
            denoiser,
            staggered: self.executor.map(staggered),
            learning: 0..if controls.learn { u64::MAX } else { 0 },
            contents: Contents::default(),
            position: 0,
            input: Vec::new(),
            output: Vec::new(),
            stems: Vec::new(),
        })
    }
}

/// What `denoiser` has found in its recording.
pub fn into_contents(denoiser: OfflineDenoiser) -> Contents {
    denoiser.contents
}

/// Changes the controls in the middle of a recording, but for the method. See [`Extras::recording_lufs`].
pub fn set_controls(
    OfflineDenoiser { denoiser, .. }: &mut OfflineDenoiser,
    controls: Controls,
    recording_lufs: Option<f32>,
) {
    let method = denoiser.controls.method;
    denoiser.set_controls(Controls { method, ..controls });
    denoiser.pipeline.mixing.shaping.set_recording_lufs(recording_lufs);
}

/// For each sample that `denoiser` has just returned, those of its [`STEMS`].
pub fn stems(denoiser: &OfflineDenoiser) -> &[f32] {
    &denoiser.stems
}

/// The runs that are part of the way through the pipeline, from the newest, and what works on them.
struct Staggered {
    executor: Executor,
    older_runs: [Run; STEPS - 1],
}

/// Cleans one recording of any length in flat memory. Its output lines up with its input, and is as long in the end.
///
/// ```
/// # use kalmer_engine::controls::Controls;
/// # use kalmer_engine::denoiser::{config::Config, offline::OfflineDenoiser};
/// let recording = vec![0.0_f32; 2 * 48_000]; // a second of interleaved stereo
/// let mut denoiser = OfflineDenoiser::new(Config::new(48_000, 2), Controls::default())?;
/// let mut cleaned = Vec::new();
/// for block in recording.chunks(4096) {
///     cleaned.extend_from_slice(denoiser.push(block)?);
/// }
/// cleaned.extend_from_slice(denoiser.finish());
/// assert_eq!(cleaned.len(), recording.len());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct OfflineDenoiser {
    denoiser: Denoiser,
    staggered: Option<Staggered>,
    alignment: Alignment,
    contents: Contents,
    /// Where Learn is on, and how far the pipeline has taken the input, in samples of each channel.
    learning: Range<u64>,
    position: u64,
    /// What it has not yet taken.
    input: Vec<f32>,
    output: Vec<f32>,
    stems: Vec<f32>,
}

impl OfflineDenoiser {
    /// The controls hold for the whole recording, so only their method and their iterations are built.
    pub fn new(config: Config, controls: Controls) -> Result<Self, SetupError> {
        Extras::default().build(config, controls)
    }

    /// Starts from a profile. It may come from another sample rate or number of channels.
    #[must_use]
    pub fn with_profile(mut self, profile: Option<Profile>) -> Self {
        self.denoiser.set_profile(profile);
        self
    }

    /// Turns Learn on over this stretch of the recording, in seconds.
    #[must_use]
    pub fn with_learning(mut self, seconds: Range<f64>) -> Self {
        let sample_at = |seconds: f64| (seconds * f64::from(self.denoiser.timing.sample_rate)).round() as u64;
        self.learning = sample_at(seconds.start)..sample_at(seconds.end);
        self
    }

    /// Takes in interleaved samples, and returns as much of the output as is ready. A sample that is not finite, or is
    /// above +120 dBFS, is taken as silence.
    pub fn push(&mut self, samples: &[f32]) -> Result<&[f32], BlockError> {
        let channels = self.denoiser.channels();
        check_block(samples, channels)?;
        self.output.clear();
        self.stems.clear();
        self.input.extend(samples.iter().copied().map(sanitised));
        let least_run = if self.staggered.is_some() {
            self.denoiser.timing.longest_run
        } else {
            1
        };
        self.take_input(least_run * channels);
        Ok(&self.output)
    }

    /// Returns the rest of the output. A later push begins another recording, with the profile that this one left.
    pub fn finish(&mut self) -> &[f32] {
        self.output.clear();
        self.stems.clear();
        self.take_input(1);
        self.learning = 0..0;
        self.input = self.alignment.flush();
        let delay_samples = self.input.len();
        self.take_input(1);
        for _ in 1..STEPS {
            self.denoiser.run.clear();
            self.advance();
        }
        self.denoiser.reset();
        self.alignment = Alignment::new(delay_samples);
        self.position = 0;
        &self.output
    }

    /// The profile that was last learned or given.
    pub fn profile(&self) -> Option<Profile> {
        self.denoiser.profile()
    }

    /// Runs the pipeline while at least `least_samples` wait. Runs end where Learn is switched.
    fn take_input(&mut self, least_samples: usize) {
        let channels = self.denoiser.channels();
        let mut start = 0;
        while self.input.len() - start >= least_samples {
            let switches = [self.learning.start, self.learning.end];
            let next_switch = switches.into_iter().find(|&switch| switch > self.position);
            let until_switch = next_switch.map_or(u64::MAX, |switch| switch - self.position);
            let length = until_switch.min(((self.input.len() - start) / channels) as u64) as usize;
            let Denoiser {
                pipeline,
                run,
                controls,
                ..
            } = &mut self.denoiser;
            controls.learn = self.learning.contains(&self.position);
            let taken = pipeline.begin(&self.input[start..][..length * channels], *controls, run);
            start += taken;
            self.position += (taken / channels) as u64;
            self.advance();
        }
        self.input.drain(..start);
    }

    /// Works on the newest run, and collects the output of the one that is then finished.
    fn advance(&mut self) {
        let Denoiser {
            pipeline, run, timing, ..
        } = &mut self.denoiser;
        match &mut self.staggered {
            None => pipeline.process(run),
            Some(Staggered { executor, older_runs }) => {
                let [filtered, estimated, mixed] = older_runs;
                executor(pipeline.tasks([run, filtered, estimated, mixed]));
                older_runs.rotate_right(1);
                std::mem::swap(run, &mut older_runs[0]);
            }
        }
        let output = self.alignment.trim(&run.plan.samples);
        self.output.extend(output);
        let stems = &run.plan.stems;
        self.stems
            .extend(&stems[stems.len().saturating_sub(STEMS * output.len())..]);
        self.contents.add(run, timing);
        self.denoiser.note_learning();
    }
}
