//! The third step: the methods estimate the speech in one channel's frames.
//!
//! A frame waits until its method has seen far enough ahead. Frames are estimated in order, each with the controls from
//! the time of its first output sample, so overlap-add is the crossfade when those change.

use std::sync::Arc;

use super::run::{ChannelRun, Estimate, Plan};
use crate::analysis::{AnalysedTick, Channel};
use crate::controls::{Controls, Method};
use crate::dsp::history::History;
use crate::dsp::simd::are_finite;
use crate::dsp::{CORE_BINS, LOWEST_VOICE_BIN};
use crate::methods::studio::Filtered;
use crate::methods::{self, Enhancer};
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::frame::Frame;
use crate::timing::Timing;

/// The methods of one channel.
pub struct EstimationStep {
    /// See [`Parts::is_split`](crate::spectral::parts::Parts::is_split).
    pub splits: bool,
    timing: Timing,
    channel: Channel,
    enhancers: Box<[(Method, Box<dyn Enhancer>)]>,
    /// Ticks since the end of the last frame that was estimated.
    waiting_ticks: usize,
    /// The controls at the start of each tick.
    controls: History<Controls>,
}

/// The controls ask only for methods that were built.
fn find(enhancers: &mut [(Method, Box<dyn Enhancer>)], wanted: Method) -> &mut dyn Enhancer {
    let index = enhancers.iter().position(|(method, _)| *method == wanted);
    &mut *enhancers[index.unwrap_or(0)].1
}

impl EstimationStep {
    pub fn new(timing: &Timing, built_methods: &[Method], network: &Arc<Network>) -> Self {
        let build = |&method: &Method| (method, methods::build(method, timing, network));
        Self {
            splits: false,
            timing: *timing,
            channel: Channel::new(timing),
            enhancers: built_methods.iter().map(build).collect(),
            waiting_ticks: 0,
            controls: History::new(timing.life_ticks()),
        }
    }

    /// The frame that was estimated last.
    pub fn last_frame(&self) -> &Frame {
        self.channel.frame_at(self.waiting_ticks).frame
    }

    pub fn run(&mut self, plan: &Plan, run: &mut ChannelRun) {
        if plan.starts_stream {
            self.channel.reset();
            self.controls.append(self.timing.life_ticks()).fill(plan.controls);
            self.waiting_ticks = 0;
        }
        let mut frames = run.frames.iter_mut().zip(&run.encodings);
        let mut later_removed = &run.removed[..];
        run.estimate_count = 0;
        for (index, tick) in plan.ticks.iter().enumerate() {
            self.controls.push(tick.controls);
            let (frame, encoding) = tick.take_frame(&mut frames).unzip();
            self.channel.push(AnalysedTick {
                dehummed: &run.dehummed[index * self.timing.tick..][..self.timing.tick],
                frame,
            });
            if tick.starts_method {
                find(&mut self.enhancers, tick.controls.method).reset();
            }
            let removed;
            (removed, later_removed) = later_removed.split_at(run.removed_counts[index]);
            let filtered = Filtered { encoding, removed };
            for (method, enhancer) in &mut self.enhancers {
                if tick.running_methods[*method as usize] {
                    enhancer.tick(&self.channel, &tick.controls, tick.running_iterations, filtered);
                }
            }
            self.waiting_ticks += 1;
            while self.estimate_next(&mut run.estimates[run.estimate_count..]) {
                run.estimate_count += 1;
            }
        }
    }

    /// Estimates the oldest waiting frame into the first of the `free` places, and returns true, if its method has seen
    /// enough. That is often well before the latency is up.
    fn estimate_next(&mut self, free: &mut [Estimate]) -> bool {
        let Some(age_ticks) = self.waiting_ticks.checked_sub(self.timing.ticks_per_hop) else {
            return false;
        };
        let controls = self.controls.at(age_ticks + 2 * self.timing.ticks_per_hop - 1);
        let enhancer = find(&mut self.enhancers, controls.method);
        if age_ticks < enhancer.wait_ticks(controls.iterations.into()) {
            return false;
        }
        self.waiting_ticks = age_ticks;
        let delayed = self.channel.frame_at(age_ticks);
        let estimate = &mut free[0];
        estimate.noisy.copy_from_slice(&delayed.frame.spectrum);
        estimate.tones.copy_from_slice(&delayed.frame.tones);
        estimate.flaws.copy_from(&delayed.frame.flaws);
        estimate.noise_power = delayed.frame.noise.best[LOWEST_VOICE_BIN..CORE_BINS].iter().sum();
        estimate.controls = *controls;
        estimate.steady_powers.copy_from_slice(&delayed.frame.noise.best);
        estimate.parts.clear();
        estimate.parts.is_split = self.splits;
        estimate.activity = enhancer.estimate(delayed, controls, &mut estimate.parts);
        if !are_finite(estimate.parts.voice.iter().map(|bin| bin.norm_sqr())) {
            // A recursion that has run away starts again, and its frame goes through as it came.
            enhancer.reset();
            estimate.parts.clear();
            estimate.parts.voice.copy_from_slice(&estimate.noisy);
            estimate.activity = Activity::default();
        }
        true
    }
}
