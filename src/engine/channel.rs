//! One channel's input, frames and noise estimate.
//!
//! This is the one place that decides when a frame is due. The engine, the reference cases and the trainer all append
//! a tick of samples to [`Channel::input`], and then call [`Channel::end_tick`].

use super::timing::Timing;
use crate::dsp::history::{History, Ring};
use crate::dsp::offset::OffsetRemover;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Analysis;
use crate::dsp::{TICK, TICKS_PER_WINDOW};
use crate::noise::estimator::{NoiseEstimator, Policy};
use crate::noise::hum::HumCanceller;
use crate::spectral::frame::Frame;

/// A frame, and how long ago it ended.
#[derive(Clone, Copy)]
pub struct DelayedFrame<'a> {
    pub frame: &'a Frame,
    pub age_ticks: usize,
    /// Frames that have been analysed since.
    pub age_frames: usize,
}

impl DelayedFrame<'_> {
    pub fn age_core_samples(&self) -> usize {
        self.age_ticks * TICK
    }
}

/// What every method needs of one channel.
pub struct Channel {
    /// At the host's rate.
    pub input: History,
    /// The same, less any mains hum. This is what the methods clean.
    pub dehummed: History,
    pub noise: NoiseEstimator,
    arch: Arch,
    timing: Timing,
    analysis: Analysis,
    offset: OffsetRemover,
    hum: HumCanceller,
    frames: Ring<Frame>,
    ticks_since_frame: usize,
    /// Ticks since the last one of digital silence.
    ticks_since_gap: usize,
}

impl Channel {
    pub fn new(timing: Timing) -> Self {
        let mut analysis = Analysis::new(timing.framing);
        Self {
            input: History::new(timing.samples_kept()),
            dehummed: History::new(timing.framing.window),
            hum: HumCanceller::new(timing.sample_rate, timing.framing),
            noise: NoiseEstimator::new(timing.framing),
            arch: Arch::new(),
            timing,
            offset: OffsetRemover::new(&mut analysis, timing.framing.window),
            analysis,
            frames: Ring::new(timing.frames_kept(), || Frame::new(timing.bins())),
            ticks_since_frame: 0,
            ticks_since_gap: 0,
        }
    }

    pub fn reset(&mut self) {
        self.input.reset();
        self.dehummed.reset();
        self.hum.reset();
        self.noise.reset();
        self.offset.reset();
        self.frames.items_mut().iter_mut().for_each(Frame::clear);
        self.ticks_since_frame = 0;
        self.ticks_since_gap = 0;
    }

    /// Takes in the tick that `input` has just completed, and makes a frame if a hop is full.
    pub fn end_tick(&mut self, policy: Policy) {
        let samples = self.input.window(0, self.timing.tick);
        let is_silent = samples.iter().all(|&sample| sample == 0.0);
        // A profile must hold the hum, or it could not be told from a held note later.
        if policy.learn || !policy.cancel_hum {
            self.hum.reset();
        }
        self.hum.cancel(self.dehummed.extend(samples), is_silent);
        self.ticks_since_gap = if is_silent {
            0
        } else {
            self.ticks_since_gap.saturating_add(1)
        };
        self.ticks_since_frame = (self.ticks_since_frame + 1) % self.timing.ticks_per_hop;
        if self.ticks_since_frame == 0 {
            self.analyse(policy);
        }
    }

    /// The frame that the last tick completed, if it did.
    pub fn new_frame(&self) -> Option<&Frame> {
        (self.ticks_since_frame == 0).then(|| self.frames.at(0))
    }

    /// Whether a frame ended exactly `age_ticks` ago.
    pub fn has_frame_at(&self, age_ticks: usize) -> bool {
        age_ticks % self.timing.ticks_per_hop == self.ticks_since_frame
    }

    /// The frame that ended `age_ticks` ago.
    pub fn frame_at(&self, age_ticks: usize) -> DelayedFrame<'_> {
        let age_frames = age_ticks / self.timing.ticks_per_hop;
        DelayedFrame {
            frame: self.frames.at(age_frames),
            age_ticks,
            age_frames,
        }
    }

    fn analyse(&mut self, policy: Policy) {
        let frame = self.frames.advance();
        let samples = self.dehummed.window(0, self.timing.framing.window);
        frame.spectrum.copy_from_slice(self.analysis.spectrum(samples));
        frame.has_gap = self.ticks_since_gap < TICKS_PER_WINDOW;
        self.offset.remove(&mut frame.spectrum);
        vectorized!(self.arch, |_simd| {
            for (power, bin) in frame.powers.iter_mut().zip(&frame.spectrum) {
                *power = bin.norm_sqr();
            }
            self.noise.update(&frame.powers, frame.has_gap, policy);
            frame.learned = self.noise.estimate(
                policy,
                self.hum.is_running(),
                [&mut frame.noise, &mut frame.pause_noise],
            );
            if policy.cancel_hum {
                self.hum.search(&frame.spectrum, &frame.noise);
            }
        });
        frame.fresh_start = self.noise.has_just_started();
    }
}
