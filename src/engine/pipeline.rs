//! From each channel's input to its cleaned samples, a tick at a time.

use super::channel::Channel;
use super::controls::{Controls, MAX_ITERATIONS, Method};
use super::methods::{self, Enhancer};
use super::timing::Timing;
use crate::dsp::history::History;
use crate::dsp::stft::Synthesis;
use crate::dsp::{Complex32, TICK, TICKS_PER_HOP, TINY_POWER};

/// One channel, and all that cleans it.
pub struct Strip {
    pub channel: Channel,
    /// In the order of [`Method::ALL`].
    enhancers: Box<[Box<dyn Enhancer>]>,
    synthesis: Synthesis,
    /// It ends [`Pipeline::lag`] samples before the last whole tick of input.
    pub cleaned: History,
}

pub struct Pipeline {
    pub strips: Box<[Strip]>,
    timing: Timing,
    /// Ticks since the end of the last frame that was cleaned.
    waiting: usize,
    /// The controls at the start of each tick.
    controls: History<Controls>,
    /// For each method and each iteration: the ticks for which a waiting frame may still need it.
    method_leases: [usize; Method::ALL.len()],
    iteration_leases: [usize; MAX_ITERATIONS as usize],
    speech: Box<[Complex32]>,
    /// One complex gain a bin for all channels, which is what keeps a stereo image still.
    gains: Box<[Complex32]>,
    powers: Box<[f32]>,
}

impl Pipeline {
    pub fn new(timing: Timing, channels: usize) -> Self {
        let strip = |_| Strip {
            channel: Channel::new(timing),
            enhancers: Method::ALL
                .iter()
                .map(|&method| methods::build(method, &timing))
                .collect(),
            synthesis: Synthesis::new(timing.hop),
            cleaned: History::new(timing.latency()),
        };
        Self {
            strips: (0..channels).map(strip).collect(),
            timing,
            waiting: 0,
            controls: History::new(timing.life_ticks()),
            method_leases: Default::default(),
            iteration_leases: Default::default(),
            speech: vec![Complex32::ZERO; timing.bins()].into(),
            gains: vec![Complex32::ZERO; timing.bins()].into(),
            powers: vec![0.0; timing.bins()].into(),
        }
    }

    /// Returns to the one state in which every run starts. Methods are reset as they wake.
    pub fn start(&mut self, controls: Controls) {
        for strip in &mut self.strips {
            strip.channel.reset();
            strip.synthesis.reset();
            strip.cleaned.reset();
        }
        (0..self.timing.life_ticks()).for_each(|_| self.controls.push(controls));
        (self.method_leases, self.iteration_leases, self.waiting) = Default::default();
    }

    /// Each channel's last cleaned frame, and the gains that it got.
    #[cfg(feature = "plugin")]
    pub fn last_cleaned(&self) -> (impl Iterator<Item = &crate::spectral::frame::Frame>, &[Complex32]) {
        (
            self.strips.iter().map(|strip| strip.channel.moment(self.waiting).frame),
            &self.gains,
        )
    }

    /// Host samples of whole ticks that are not yet cleaned. A frame's second half waits for the next frame.
    pub fn lag(&self) -> usize {
        self.waiting * self.timing.tick + self.timing.hop
    }

    /// Notes the controls at a tick's first sample, and wakes what they ask for.
    pub fn begin_tick(&mut self, controls: Controls) {
        self.controls.push(controls);
        self.method_leases
            .iter_mut()
            .chain(&mut self.iteration_leases)
            .for_each(|lease| *lease = lease.saturating_sub(1));
        let method = controls.method as usize;
        if self.method_leases[method] == 0 {
            self.strips.iter_mut().for_each(|strip| strip.enhancers[method].reset());
        }
        self.method_leases[method] = self.timing.life_ticks();
        self.iteration_leases[..controls.iterations.into()].fill(self.timing.life_ticks());
    }

    /// Works on the tick of input that is now complete. `learn` is whether Learn was on for a whole frame up to here.
    pub fn end_tick(&mut self, learn: bool) {
        self.waiting += 1;
        let controls = *self.controls.at(0);
        let frame_is_complete = self.waiting.is_multiple_of(TICKS_PER_HOP);
        let iterations = self.iteration_leases.iter().filter(|lease| **lease > 0).count();
        for Strip { channel, enhancers, .. } in &mut self.strips {
            if frame_is_complete {
                channel.analyse(controls.noise_policy(learn));
            }
            for (enhancer, _) in enhancers
                .iter_mut()
                .zip(self.method_leases)
                .filter(|(_, lease)| *lease > 0)
            {
                if frame_is_complete {
                    enhancer.analyse(channel.newest(), &controls);
                }
                enhancer.tick(&channel.input, iterations);
            }
        }
        // Each frame is cleaned as soon as its method allows, often well before the latency is up.
        while let Some(age) = self.waiting.checked_sub(TICKS_PER_HOP) {
            // A frame obeys the controls at its first sample, so overlap-add is the crossfade when they change.
            let controls = *self.controls.at(age + 2 * TICKS_PER_HOP - 1);
            if age * TICK < self.strips[0].enhancers[controls.method as usize].wait(controls.iterations.into()) {
                break;
            }
            self.clean_frame(age, &controls);
            self.waiting = age;
        }
    }

    /// Cleans the frame that ended `age` ticks ago.
    fn clean_frame(&mut self, age: usize, controls: &Controls) {
        self.gains.fill(Complex32::ZERO);
        self.powers.fill(TINY_POWER);
        for strip in &mut self.strips {
            let (moment, enhancer) = (
                strip.channel.moment(age),
                &mut strip.enhancers[controls.method as usize],
            );
            enhancer.estimate(moment, controls, &mut self.speech);
            if !self
                .speech
                .iter()
                .fold(0.0, |sum, bin| sum + bin.norm_sqr())
                .is_finite()
            {
                // A recursion that has run away starts again, and its frame goes through as it came.
                enhancer.reset();
                self.speech.copy_from_slice(&moment.frame.spectrum);
            }
            // The least-squares gain: exact for one channel, and led by the louder where there are more.
            for ((gain, speech), noisy) in self.gains.iter_mut().zip(&self.speech).zip(&moment.frame.spectrum) {
                *gain += speech * noisy.conj();
            }
            self.powers
                .iter_mut()
                .zip(&moment.frame.powers)
                .for_each(|(sum, power)| *sum += power);
        }
        self.gains
            .iter_mut()
            .zip(&self.powers)
            .for_each(|(gain, power)| *gain *= power.recip());
        for Strip {
            channel,
            synthesis,
            cleaned,
            ..
        } in &mut self.strips
        {
            cleaned.extend(
                synthesis.add(
                    channel
                        .moment(age)
                        .frame
                        .spectrum
                        .iter()
                        .zip(&self.gains)
                        .map(|(bin, gain)| bin * gain),
                ),
            );
        }
    }
}
