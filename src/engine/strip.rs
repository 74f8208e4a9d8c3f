//! From one channel's input to estimates of the speech in each of its frames.
//!
//! A tick is 2 ms. Every hop, the channel makes a frame, which then waits until its method has seen far enough ahead.
//! Frames are estimated in order, each with the controls from the time of its first output sample, so overlap-add is
//! the crossfade when those change. A method or an iteration that is switched off keeps running until every frame that
//! asked for it has been estimated.

use std::sync::Arc;

use super::channel::Channel;
use super::controls::{ChannelLink, Controls, MAX_ITERATIONS, Method, Mode};
use super::methods::{self, Enhancer};
use super::timing::Timing;
use crate::dsp::history::History;
use crate::dsp::{CORE_BINS, Complex32, LOWEST_VOICE_BIN};
use crate::network::weights::Network;
use crate::spectral::shares::Shares;

/// What one channel made of one frame.
pub struct Estimate {
    pub noisy: Box<[Complex32]>,
    /// Those that were taken out of `noisy`.
    pub tones: Box<[Complex32]>,
    pub speech: Box<[Complex32]>,
    pub shares: Shares,
    /// The noise's power from 94 Hz to 4 kHz.
    pub noise_power: f32,
    /// The control of that name, at the frame's time.
    pub link: ChannelLink,
}

/// One channel and its methods. It shares nothing with the other channels, so it can run on its own thread.
pub struct Strip {
    pub channel: Channel,
    timing: Timing,
    /// In the order of [`Method::ALL`].
    enhancers: Box<[Box<dyn Enhancer>]>,
    /// One tick of input, as it arrives.
    tick: Vec<f32>,
    /// For how many samples Learn has been on.
    learning_samples: usize,
    /// Ticks since the end of the last frame that was estimated.
    waiting_ticks: usize,
    /// The controls at the start of each tick.
    controls: History<Controls>,
    /// For each method and each iteration: the ticks for which a waiting frame may still need it.
    method_needed_ticks: [usize; Method::ALL.len()],
    iteration_needed_ticks: [usize; MAX_ITERATIONS as usize],
    /// The first `estimate_count` are from the last run.
    estimates: Box<[Estimate]>,
    estimate_count: usize,
}

impl Strip {
    pub fn new(timing: Timing, network: &Arc<Network>) -> Self {
        let methods = match timing.mode {
            Mode::Full => Method::ALL,
            Mode::Live => &[Method::Studio],
        };
        let estimate = |_| Estimate {
            noisy: vec![Complex32::ZERO; timing.bins()].into(),
            speech: vec![Complex32::ZERO; timing.bins()].into(),
            tones: vec![Complex32::ZERO; timing.bins()].into(),
            shares: Shares::NONE,
            noise_power: 0.0,
            link: ChannelLink::Auto,
        };
        // A change to a method with less look-ahead releases every waiting frame at once.
        let most_estimates = timing.longest_run.div_ceil(timing.framing.hop) + timing.frames_kept();
        Self {
            channel: Channel::new(timing),
            timing,
            enhancers: methods
                .iter()
                .map(|&method| methods::build(method, &timing, network))
                .collect(),
            tick: Vec::with_capacity(timing.tick),
            learning_samples: 0,
            waiting_ticks: 0,
            controls: History::new(timing.life_ticks()),
            method_needed_ticks: Default::default(),
            iteration_needed_ticks: Default::default(),
            estimates: (0..most_estimates).map(estimate).collect(),
            estimate_count: 0,
        }
    }

    /// Returns to the one state in which every stream starts. Methods are reset as they start.
    pub fn start(&mut self, controls: Controls) {
        self.channel.reset();
        self.controls.append(self.timing.life_ticks()).fill(controls);
        self.tick.clear();
        self.learning_samples = 0;
        self.waiting_ticks = 0;
        self.method_needed_ticks.fill(0);
        self.iteration_needed_ticks.fill(0);
    }

    /// The frames that the last run finished.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates[..self.estimate_count]
    }

    /// The frame that was estimated last.
    #[cfg(feature = "plugin")]
    pub fn last_frame(&self) -> &crate::spectral::frame::Frame {
        self.channel.frame_at(self.waiting_ticks).frame
    }

    /// Samples of input for which there is no output yet. A frame's last hop waits for the next frame.
    pub fn lag(&self) -> usize {
        self.tick.len() + self.waiting_ticks * self.timing.tick + self.timing.framing.hop
    }

    /// Takes in at most [`Timing::longest_run`] samples, which share their controls.
    pub fn run(&mut self, mut samples: impl ExactSizeIterator<Item = f32>, controls: Controls) {
        self.estimate_count = 0;
        while samples.len() > 0 {
            let arrived = self.tick.len();
            if arrived == 0 {
                self.begin_tick(controls);
            }
            self.tick.extend(samples.by_ref().take(self.timing.tick - arrived));
            let new_samples = self.channel.input.extend(&self.tick[arrived..]).len();
            self.learning_samples = if controls.learn {
                self.learning_samples.saturating_add(new_samples)
            } else {
                0
            };
            if self.tick.len() == self.timing.tick {
                self.tick.clear();
                self.end_tick();
            }
        }
    }

    /// Notes the controls at a tick's first sample, and starts what they ask for.
    fn begin_tick(&mut self, controls: Controls) {
        self.controls.push(controls);
        for ticks in self
            .method_needed_ticks
            .iter_mut()
            .chain(&mut self.iteration_needed_ticks)
        {
            *ticks = ticks.saturating_sub(1);
        }
        let method = controls.method as usize;
        if self.method_needed_ticks[method] == 0 {
            self.enhancers[method].reset();
        }
        self.method_needed_ticks[method] = self.timing.life_ticks();
        self.iteration_needed_ticks[..controls.iterations.into()].fill(self.timing.life_ticks());
    }

    fn end_tick(&mut self) {
        let controls = *self.controls.at(0);
        let learns_whole_frame = self.learning_samples >= self.timing.framing.window;
        self.channel.end_tick(controls.noise_policy(learns_whole_frame));
        let iterations = self.iteration_needed_ticks.iter().filter(|ticks| **ticks > 0).count();
        for (enhancer, needed_ticks) in self.enhancers.iter_mut().zip(self.method_needed_ticks) {
            if needed_ticks > 0 {
                enhancer.tick(&self.channel, &controls, iterations);
            }
        }
        self.waiting_ticks += 1;
        // Each frame is estimated as soon as its method allows, often well before the latency is up.
        while let Some(age_ticks) = self.waiting_ticks.checked_sub(self.timing.ticks_per_hop) {
            let controls = *self.controls.at(age_ticks + 2 * self.timing.ticks_per_hop - 1);
            if age_ticks < self.enhancers[controls.method as usize].wait_ticks(controls.iterations.into()) {
                break;
            }
            self.estimate(age_ticks, &controls);
            self.waiting_ticks = age_ticks;
        }
    }

    /// Estimates the frame that ended `age_ticks` ago.
    fn estimate(&mut self, age_ticks: usize, controls: &Controls) {
        let delayed = self.channel.frame_at(age_ticks);
        let enhancer = &mut self.enhancers[controls.method as usize];
        let estimate = &mut self.estimates[self.estimate_count];
        self.estimate_count += 1;
        estimate.noisy.copy_from_slice(&delayed.frame.spectrum);
        estimate.tones.copy_from_slice(&delayed.frame.tones);
        estimate.noise_power = delayed.frame.noise.best[LOWEST_VOICE_BIN..CORE_BINS].iter().sum();
        estimate.link = controls.channels;
        estimate.shares = enhancer.estimate(delayed, controls, &mut estimate.speech);
        if !estimate
            .speech
            .iter()
            .fold(true, |all, bin| all & bin.norm_sqr().is_finite())
        {
            // A recursion that has run away starts again, and its frame goes through as it came.
            enhancer.reset();
            estimate.speech.copy_from_slice(&estimate.noisy);
            estimate.shares = Shares::NONE;
        }
    }
}
