//! From input to output in four steps: analysis, filtering, the method's estimate, and mixing.
//!
//! The stream passes through in runs of a few milliseconds. The steps share nothing but the [`Run`], and the first
//! three treat each channel alone. So they can work on successive runs at once, and the output is the same.

mod analysis;
pub mod blend;
mod estimation;
mod filtering;
mod linking;
mod mixing;
mod output;
pub mod run;
mod schedule;
mod shaping;
mod stems;

use std::sync::Arc;

use self::analysis::AnalysisStep;
use self::estimation::EstimationStep;
use self::filtering::FilteringStep;
use self::mixing::MixingStep;
use self::run::Run;
use self::schedule::Schedule;
pub use self::stems::STEMS;
use crate::controls::{Controls, Method, Mode};
use crate::dsp::simd::without_subnormals;
use crate::network::weights::Network;
use crate::timing::Timing;

pub const STEPS: usize = 4;
/// Digital silence after which the engine sleeps. It is longer than any latency, so nothing is still on its way.
const SLEEP_SECONDS: f32 = 0.5;

/// Work that shares nothing with the other tasks of its round.
pub type Task<'a> = Box<dyn FnOnce() + Send + 'a>;

/// The steps of one engine. Each list has an entry for each channel.
pub struct Pipeline {
    pub(crate) analyses: Box<[AnalysisStep]>,
    /// Empty unless `studio` runs in the full mode.
    filterings: Box<[FilteringStep]>,
    pub(crate) estimations: Box<[EstimationStep]>,
    pub(crate) mixing: MixingStep,
    timing: Timing,
    schedule: Schedule,
    /// Samples of silence that may still pass before the engine sleeps; zero while it does.
    pub(crate) samples_until_sleep: usize,
}

impl Pipeline {
    pub fn new(timing: Timing, channels: usize, methods: &[Method], network: &Arc<Network>) -> Self {
        let has_filtering = timing.mode == Mode::Full && methods.contains(&Method::Studio);
        let filtered_channels = if has_filtering { channels } else { 0 };
        Self {
            analyses: (0..channels)
                .map(|channel| AnalysisStep::new(&timing, channel, channels))
                .collect(),
            filterings: (0..filtered_channels)
                .map(|_| FilteringStep::new(&timing, network))
                .collect(),
            estimations: (0..channels)
                .map(|_| EstimationStep::new(&timing, methods, network))
                .collect(),
            mixing: MixingStep::new(&timing, channels),
            timing,
            schedule: Schedule::new(timing),
            samples_until_sleep: 0,
        }
    }

    /// From now on, each run also gets its stems. That allocates.
    pub fn split_into_stems(&mut self) {
        self.estimations.iter_mut().for_each(|step| step.splits = true);
        self.mixing.split_into_stems();
    }

    /// Makes a run of the first of the `interleaved` samples, which must be sanitised. Returns how many it took.
    pub fn begin(&mut self, interleaved: &[f32], controls: Controls, Run { plan, .. }: &mut Run) -> usize {
        let channels = self.analyses.len();
        let sleep_samples = (SLEEP_SECONDS * self.timing.sample_rate as f32) as usize;
        let offered = &interleaved[..interleaved.len().min(channels * self.timing.longest_run)];
        let was_asleep = self.samples_until_sleep == 0;
        let silence = offered
            .iter()
            .take_while(|&&sample| was_asleep && sample == 0.0)
            .count()
            / channels;
        // Frames are counted from the first sound, so a bounce does not depend on the silence before it.
        plan.is_asleep = silence > 0;
        plan.starts_stream = was_asleep && !plan.is_asleep;
        if plan.starts_stream {
            self.schedule.reset();
            self.samples_until_sleep = sleep_samples;
        }
        let length = if plan.is_asleep {
            silence
        } else {
            self.samples_until_sleep.min(offered.len() / channels)
        };
        plan.controls = controls;
        plan.samples.clear();
        plan.samples.extend_from_slice(&offered[..length * channels]);
        plan.ticks.clear();
        if !plan.is_asleep {
            self.schedule.advance(length, controls, &mut plan.ticks);
            self.samples_until_sleep = match plan.samples.iter().rposition(|&sample| sample != 0.0) {
                Some(sound) => sleep_samples - (length - 1 - sound / channels),
                None => self.samples_until_sleep - length,
            };
        }
        plan.samples.len()
    }

    /// Takes a run through every step.
    pub fn process(&mut self, run: &mut Run) {
        without_subnormals(|| {
            for (channel, part) in run.channels.iter_mut().enumerate() {
                self.analyses[channel].run(&run.plan, part);
                if let Some(filtering) = self.filterings.get_mut(channel) {
                    filtering.run(&run.plan, part);
                }
                self.estimations[channel].run(&run.plan, part);
            }
            self.mixing.run(run);
        });
    }

    /// One round of work on successive runs, of which the newest is at the first step. The longest tasks come first.
    pub fn tasks<'a>(&'a mut self, [analysed, filtered, estimated, mixed]: [&'a mut Run; STEPS]) -> Vec<Task<'a>> {
        fn task<'a>(work: impl FnOnce() + Send + 'a) -> Task<'a> {
            Box::new(|| without_subnormals(work))
        }
        let mut tasks = Vec::new();
        for (filtering, part) in self.filterings.iter_mut().zip(&mut filtered.channels) {
            tasks.push(task(|| filtering.run(&filtered.plan, part)));
        }
        for (estimation, part) in self.estimations.iter_mut().zip(&mut estimated.channels) {
            tasks.push(task(|| estimation.run(&estimated.plan, part)));
        }
        for (analysis, part) in self.analyses.iter_mut().zip(&mut analysed.channels) {
            tasks.push(task(|| analysis.run(&analysed.plan, part)));
        }
        tasks.push(task(|| self.mixing.run(mixed)));
        tasks
    }
}
