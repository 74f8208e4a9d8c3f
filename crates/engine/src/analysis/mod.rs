//! From one channel's samples to its frames, each with its noise estimate.
//!
//! The engine, the reference cases and the trainer all give an [`Analyser`] one tick at a time, and keep what it makes
//! in a [`Channel`].

mod channel;
#[cfg(test)]
mod tests;

pub use self::channel::{Channel, DelayedFrame};
use crate::dsp::history::History;
use crate::dsp::offset::OffsetRemover;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Analysis;
use crate::dsp::{Complex32, TICKS_PER_WINDOW};
use crate::noise::estimator::{Cancelled, NoiseEstimator, Policy};
use crate::noise::hum::{HumCanceller, SubtractionGuard};
use crate::noise::tones::ToneCanceller;
use crate::repair::Repairer;
use crate::spectral::frame::Frame;
use crate::timing::Timing;

/// What has been made of one tick.
pub struct AnalysedTick<'a> {
    /// Its samples, less any mains hum.
    pub dehummed: &'a [f32],
    /// The frame that it completes, if it does.
    pub frame: Option<&'a mut Frame>,
}

/// The repairs, the cancellers, the transform and the noise estimate of one channel.
pub struct Analyser {
    pub noise: NoiseEstimator,
    arch: Arch,
    timing: Timing,
    input: History,
    dehummed: History,
    analysis: Analysis,
    repairer: Repairer,
    offset: OffsetRemover,
    hum: HumCanceller,
    guard: SubtractionGuard,
    tones: ToneCanceller,
    /// Of the newest frame of `input`, while Learn is on or hum is subtracted.
    input_spectrum: Box<[Complex32]>,
    frame: Frame,
    ticks_since_frame: usize,
    /// Ticks since the last one of digital silence.
    ticks_since_gap: usize,
    /// And since the last from which hum was subtracted.
    ticks_since_hum: usize,
}

impl Analyser {
    pub fn new(timing: &Timing) -> Self {
        Self {
            noise: NoiseEstimator::new(timing.framing),
            arch: Arch::new(),
            timing: *timing,
            input: History::new(timing.framing.window),
            dehummed: History::new(timing.framing.window),
            repairer: Repairer::new(timing.framing),
            offset: OffsetRemover::new(timing.framing),
            analysis: Analysis::new(timing.framing),
            hum: HumCanceller::new(timing.sample_rate, timing.framing),
            guard: SubtractionGuard::new(timing.bins(), timing.framing.hop_seconds()),
            tones: ToneCanceller::new(timing.framing.hop_seconds(), timing.bin_spacing_hz()),
            input_spectrum: vec![Complex32::ZERO; timing.bins()].into(),
            frame: Frame::new(timing.bins()),
            ticks_since_frame: 0,
            ticks_since_gap: 0,
            ticks_since_hum: usize::MAX,
        }
    }

    /// Forgets the input, and keeps the profile.
    pub fn reset(&mut self) {
        self.input.reset();
        self.dehummed.reset();
        self.hum.reset();
        self.tones.reset();
        self.noise.reset();
        self.repairer.reset();
        self.offset.reset();
        self.ticks_since_frame = 0;
        self.ticks_since_gap = 0;
        self.ticks_since_hum = usize::MAX;
    }

    /// Takes in the samples of one tick, and makes a frame if a hop is full.
    pub fn tick(&mut self, samples: &[f32], policy: Policy) -> AnalysedTick<'_> {
        self.input.extend(samples);
        self.repairer.push(samples);
        let is_silent = samples.iter().all(|&sample| sample == 0.0);
        if !policy.cancel_tones {
            self.hum.reset();
        }
        self.ticks_since_hum = if self.hum.is_running() {
            0
        } else {
            self.ticks_since_hum.saturating_add(1)
        };
        self.hum.cancel(self.dehummed.extend(samples), is_silent);
        self.ticks_since_gap = if is_silent {
            0
        } else {
            self.ticks_since_gap.saturating_add(1)
        };
        self.ticks_since_frame = (self.ticks_since_frame + 1) % self.timing.ticks_per_hop;
        let ends_frame = self.ticks_since_frame == 0;
        if ends_frame {
            self.analyse(policy);
        }
        AnalysedTick {
            dehummed: self.dehummed.window(0, samples.len()),
            frame: ends_frame.then_some(&mut self.frame),
        }
    }

    fn analyse(&mut self, policy: Policy) {
        let frame = &mut self.frame;
        let window = self.timing.framing.window;
        frame.has_gap = self.ticks_since_gap < TICKS_PER_WINDOW;
        let mut transform = |signal: &History, spectrum: &mut [Complex32]| {
            spectrum.copy_from_slice(self.analysis.spectrum(signal.window(0, window)));
        };
        transform(&self.dehummed, &mut frame.spectrum);
        let learns = policy.learn && !frame.has_gap;
        let has_hum = self.ticks_since_hum < TICKS_PER_WINDOW;
        if learns || has_hum {
            transform(&self.input, &mut self.input_spectrum);
        }
        if has_hum {
            self.guard.restore(&self.input_spectrum, &mut frame.spectrum);
        } else {
            self.guard.reset();
        }
        let input = self.input.window(0, window);
        frame.flaws.clipped_samples = self.repairer.find_clipping(input);
        frame.flaws.errors.clear();
        if policy.repair
            && let Some(errors) = self.repairer.mend(input)
        {
            frame.flaws.errors.extend(self.analysis.spectrum(errors));
            for (bin, error) in frame.spectrum.iter_mut().zip(&frame.flaws.errors) {
                *bin -= error;
            }
        }
        self.offset.update(&frame.spectrum);
        frame.flaws.offset = self.offset.remove(&mut frame.spectrum);
        if learns {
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
