//! From each channel's input to its cleaned samples, a tick at a time.
//!
//! A tick is 2 ms. Every hop, each channel makes a frame, which then waits until its method has seen far enough ahead.
//! Frames are cleaned in order, each with the controls from the time of its first output sample, so overlap-add is the
//! crossfade when those change. A method or an iteration that is switched off keeps running until every frame that
//! asked for it has been cleaned.

use std::sync::Arc;

use super::channel::Channel;
use super::controls::{Controls, MAX_ITERATIONS, Method, Mode};
use super::methods::{self, Enhancer};
use super::timing::Timing;
use crate::dsp::history::History;
use crate::dsp::stft::Synthesis;
use crate::dsp::{Complex32, TINY_POWER};
use crate::network::weights::Network;

/// One channel, and all that cleans it.
pub struct Strip {
    pub channel: Channel,
    /// In the order of [`Method::ALL`].
    enhancers: Box<[Box<dyn Enhancer>]>,
    synthesis: Synthesis,
    /// It ends [`Pipeline::lag`] samples before the last whole tick of input.
    pub cleaned: History,
}

/// Every channel of one engine.
pub struct Pipeline {
    pub strips: Box<[Strip]>,
    timing: Timing,
    /// Ticks since the end of the last frame that was cleaned.
    waiting_ticks: usize,
    /// The controls at the start of each tick.
    controls: History<Controls>,
    /// For each method and each iteration: the ticks for which a waiting frame may still need it.
    method_needed_ticks: [usize; Method::ALL.len()],
    iteration_needed_ticks: [usize; MAX_ITERATIONS as usize],
    speech: Box<[Complex32]>,
    /// One complex gain a bin for all channels, which is what keeps a stereo image still.
    gains: Box<[Complex32]>,
    powers: Box<[f32]>,
}

impl Pipeline {
    pub fn new(timing: Timing, channels: usize, network: &Arc<Network>) -> Self {
        let methods = match timing.mode {
            Mode::Full => Method::ALL,
            Mode::Live => &[Method::Studio],
        };
        let strip = |_| Strip {
            channel: Channel::new(timing),
            enhancers: methods
                .iter()
                .map(|&method| methods::build(method, &timing, network))
                .collect(),
            synthesis: Synthesis::new(timing.framing),
            cleaned: History::new(timing.latency()),
        };
        Self {
            strips: (0..channels).map(strip).collect(),
            timing,
            waiting_ticks: 0,
            controls: History::new(timing.life_ticks()),
            method_needed_ticks: Default::default(),
            iteration_needed_ticks: Default::default(),
            speech: vec![Complex32::ZERO; timing.bins()].into(),
            gains: vec![Complex32::ZERO; timing.bins()].into(),
            powers: vec![0.0; timing.bins()].into(),
        }
    }

    /// Returns to the one state in which every run starts. Methods are reset as they start.
    pub fn start(&mut self, controls: Controls) {
        for strip in &mut self.strips {
            strip.channel.reset();
            strip.synthesis.reset();
            strip.cleaned.reset();
        }
        for _ in 0..self.timing.life_ticks() {
            self.controls.push(controls);
        }
        self.method_needed_ticks.fill(0);
        self.iteration_needed_ticks.fill(0);
        self.waiting_ticks = 0;
    }

    /// Each channel's last cleaned frame, and the gains that it got.
    #[cfg(feature = "plugin")]
    pub fn last_cleaned(&self) -> (impl Iterator<Item = &crate::spectral::frame::Frame>, &[Complex32]) {
        let frames = self
            .strips
            .iter()
            .map(|strip| strip.channel.frame_at(self.waiting_ticks).frame);
        (frames, &self.gains)
    }

    /// Host samples of whole ticks that are not yet cleaned. A frame's last hop waits for the next frame.
    pub fn lag(&self) -> usize {
        self.waiting_ticks * self.timing.tick + self.timing.framing.hop
    }

    /// Notes the controls at a tick's first sample, and starts what they ask for.
    pub fn begin_tick(&mut self, controls: Controls) {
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
            for strip in &mut self.strips {
                strip.enhancers[method].reset();
            }
        }
        self.method_needed_ticks[method] = self.timing.life_ticks();
        self.iteration_needed_ticks[..controls.iterations.into()].fill(self.timing.life_ticks());
    }

    /// Works on the tick of input that is now complete. `learn` is whether Learn was on for a whole frame up to here.
    pub fn end_tick(&mut self, learn: bool) {
        self.waiting_ticks += 1;
        let controls = *self.controls.at(0);
        let policy = controls.noise_policy(learn);
        let iterations = self.iteration_needed_ticks.iter().filter(|ticks| **ticks > 0).count();
        for Strip { channel, enhancers, .. } in &mut self.strips {
            channel.end_tick(policy);
            for (enhancer, needed_ticks) in enhancers.iter_mut().zip(self.method_needed_ticks) {
                if needed_ticks > 0 {
                    enhancer.tick(channel, &controls, iterations);
                }
            }
        }
        // Each frame is cleaned as soon as its method allows, often well before the latency is up.
        while let Some(age_ticks) = self.waiting_ticks.checked_sub(self.timing.ticks_per_hop) {
            let controls = *self.controls.at(age_ticks + 2 * self.timing.ticks_per_hop - 1);
            let enhancer = &self.strips[0].enhancers[controls.method as usize];
            if age_ticks < enhancer.wait_ticks(controls.iterations.into()) {
                break;
            }
            self.clean_frame(age_ticks, &controls);
            self.waiting_ticks = age_ticks;
        }
    }

    /// Cleans the frame that ended `age_ticks` ago.
    fn clean_frame(&mut self, age_ticks: usize, controls: &Controls) {
        self.gains.fill(Complex32::ZERO);
        self.powers.fill(TINY_POWER);
        for strip in &mut self.strips {
            let delayed = strip.channel.frame_at(age_ticks);
            let enhancer = &mut strip.enhancers[controls.method as usize];
            enhancer.estimate(delayed, controls, &mut self.speech);
            if !self
                .speech
                .iter()
                .fold(true, |all, bin| all & bin.norm_sqr().is_finite())
            {
                // A recursion that has run away starts again, and its frame goes through as it came.
                enhancer.reset();
                self.speech.copy_from_slice(&delayed.frame.spectrum);
            }
            // The least-squares gain: exact for one channel, and led by the louder where there are more.
            for ((gain, speech), noisy) in self.gains.iter_mut().zip(&self.speech).zip(&delayed.frame.spectrum) {
                *gain += speech * noisy.conj();
            }
            for (sum, power) in self.powers.iter_mut().zip(&delayed.frame.powers) {
                *sum += power;
            }
        }
        for (gain, power) in self.gains.iter_mut().zip(&self.powers) {
            *gain *= power.recip();
        }
        for strip in &mut self.strips {
            let noisy = &strip.channel.frame_at(age_ticks).frame.spectrum;
            let cleaned = noisy.iter().zip(&self.gains).map(|(bin, gain)| bin * gain);
            strip.cleaned.extend(strip.synthesis.add(cleaned));
        }
    }
}
