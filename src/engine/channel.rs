//! One channel's input, frames and noise estimate.
//!
//! This is the one place that decides when a frame is due. The engine, the reference cases and the trainer all append
//! a tick of samples to [`Channel::input`], and then call [`Channel::end_tick`].

use super::timing::Timing;
use crate::dsp::history::{History, Ring};
use crate::dsp::offset::OffsetRemover;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Analysis;
use crate::dsp::{Complex32, TICK, TICKS_PER_WINDOW};
use crate::noise::estimator::{Cancelled, NoiseEstimator, Policy};
use crate::noise::hum::HumCanceller;
use crate::noise::tones::ToneCanceller;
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
    tones: ToneCanceller,
    /// Of the newest frame of `input`, while Learn is on.
    input_spectrum: Box<[Complex32]>,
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
            tones: ToneCanceller::new(timing.framing.hop_seconds(), timing.bin_spacing_hz()),
            noise: NoiseEstimator::new(timing.framing),
            arch: Arch::new(),
            timing,
            offset: OffsetRemover::new(&mut analysis, timing.framing.window),
            analysis,
            input_spectrum: vec![Complex32::ZERO; timing.bins()].into(),
            frames: Ring::new(timing.frames_kept(), || Frame::new(timing.bins())),
            ticks_since_frame: 0,
            ticks_since_gap: 0,
        }
    }

    pub fn reset(&mut self) {
        self.input.reset();
        self.dehummed.reset();
        self.hum.reset();
        self.tones.reset();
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
        if !policy.cancel_tones {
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
        let window = self.timing.framing.window;
        frame.has_gap = self.ticks_since_gap < TICKS_PER_WINDOW;
        let mut transform = |signal: &History, spectrum: &mut [Complex32]| {
            spectrum.copy_from_slice(self.analysis.spectrum(signal.window(0, window)));
        };
        transform(&self.dehummed, &mut frame.spectrum);
        self.offset.update(&frame.spectrum);
        self.offset.remove(&mut frame.spectrum);
        if policy.learn && !frame.has_gap {
            transform(&self.input, &mut self.input_spectrum);
            self.offset.remove(&mut self.input_spectrum);
            write_powers(&self.input_spectrum, &mut frame.powers);
            self.noise.learn(&frame.powers);
        }
        frame.tones.fill(Complex32::ZERO);
        vectorized!(self.arch, |_simd| {
            match (policy.cancel_tones, frame.has_gap) {
                (false, _) => self.tones.reset(),
                (true, true) => self.tones.skip(),
                (true, false) => self
                    .tones
                    .cancel(&mut frame.spectrum, self.noise.tracked(), &mut frame.tones),
            }
            write_powers(&frame.spectrum, &mut frame.powers);
            self.noise.update(&frame.powers, frame.has_gap, policy);
            let cancelled = Cancelled {
                hum: self.hum.is_running(),
                tones: &frame.tones,
            };
            self.noise.estimate(&frame.powers, cancelled, policy, &mut frame.noise);
            if policy.cancel_tones {
                self.hum.search(&frame.spectrum, &frame.tones, &frame.noise.best);
            }
        });
        frame.fresh_start = self.noise.has_just_started();
    }
}

#[inline(always)]
fn write_powers(spectrum: &[Complex32], powers: &mut [f32]) {
    for (power, bin) in powers.iter_mut().zip(spectrum) {
        *power = bin.norm_sqr();
    }
}
