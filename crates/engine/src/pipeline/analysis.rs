//! The first step: one channel's samples become frames.

use super::run::{ChannelRun, Plan};
use crate::analysis::Analyser;
use crate::timing::Timing;

/// An [`Analyser`] that takes runs of any length.
pub struct AnalysisStep {
    pub analyser: Analyser,
    channel: usize,
    channels: usize,
    tick_length: usize,
    /// The samples of the current tick that have arrived.
    tick: Vec<f32>,
}

impl AnalysisStep {
    pub fn new(timing: &Timing, channel: usize, channels: usize) -> Self {
        Self {
            analyser: Analyser::new(timing),
            channel,
            channels,
            tick_length: timing.tick,
            tick: Vec::with_capacity(timing.tick),
        }
    }

    pub fn run(&mut self, plan: &Plan, run: &mut ChannelRun) {
        if plan.starts_stream {
            self.analyser.reset();
            self.tick.clear();
        }
        if plan.is_asleep {
            return;
        }
        let mut samples = plan.samples[self.channel..].iter().step_by(self.channels);
        let mut frames = run.frames.iter_mut();
        run.dehummed.clear();
        for tick in &plan.ticks {
            self.tick
                .extend(samples.by_ref().take(self.tick_length - self.tick.len()));
            let analysed = self.analyser.tick(&self.tick, tick.controls.noise_policy(tick.learns));
            run.dehummed.extend_from_slice(analysed.dehummed);
            if let Some(frame) = analysed.frame
                && let Some(place) = frames.next()
            {
                std::mem::swap(place, frame);
            }
            self.tick.clear();
        }
        self.tick.extend(samples);
    }
}
