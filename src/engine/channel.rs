//! One channel's input, frames and noise estimate.

use super::methods::Moment;
use super::timing::Timing;
use crate::dsp::history::{History, Ring};
use crate::dsp::offset::OffsetRemover;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Analysis;
use crate::dsp::{TICK, TICKS_PER_HOP};
use crate::noise::estimator::{NoiseEstimator, Policy};
use crate::spectral::frame::Frame;

pub struct Channel {
    pub input: History,
    pub noise: NoiseEstimator,
    arch: Arch,
    hop: usize,
    analysis: Analysis,
    offset: OffsetRemover,
    frames: Ring<Frame>,
}

impl Channel {
    pub fn new(timing: Timing) -> Self {
        let mut analysis = Analysis::new(timing.hop);
        Self {
            input: History::new(timing.latency() + timing.tick),
            noise: NoiseEstimator::new(timing.bins()),
            arch: Arch::new(),
            hop: timing.hop,
            offset: OffsetRemover::new(&mut analysis, timing.hop),
            analysis,
            frames: Ring::new(timing.frames_kept(), || Frame::new(timing.bins())),
        }
    }

    pub fn reset(&mut self) {
        self.input.reset();
        self.noise.reset();
        self.offset.reset();
        self.frames.items_mut().iter_mut().for_each(Frame::clear);
    }

    /// Makes a frame of the last two hops of input.
    pub fn analyse(&mut self, policy: Policy) {
        let frame = self.frames.advance();
        frame
            .spectrum
            .copy_from_slice(self.analysis.spectrum(self.input.window(0, 2 * self.hop)));
        self.offset.remove(&mut frame.spectrum);
        vectorized!(self.arch, |_simd| {
            frame
                .powers
                .iter_mut()
                .zip(&frame.spectrum)
                .for_each(|(power, bin)| *power = bin.norm_sqr());
            frame.learned = self
                .noise
                .update(&frame.powers, policy, [&mut frame.noise, &mut frame.pause_noise]);
        });
        frame.fresh_start = self.noise.has_just_started();
    }

    pub fn newest(&self) -> &Frame {
        self.frames.at(0)
    }

    /// The frame that ended `ticks` ago.
    pub fn moment(&self, ticks: usize) -> Moment<'_> {
        Moment {
            frame: self.frames.at(ticks / TICKS_PER_HOP),
            age: ticks * TICK,
        }
    }
}
