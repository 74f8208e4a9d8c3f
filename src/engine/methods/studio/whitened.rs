//! The Kalman cascade on input whose noise has been made white in the spectrum.

use std::array::from_fn;

use super::iteration::{RefinedIteration, WHITENING_DELAY};
use crate::dsp::history::Ring;
use crate::dsp::stft::{Analysis, Framing, Synthesis};
use crate::dsp::{CORE_BINS, CORE_HOP, TICK};
use crate::engine::cascade::Cascade;
use crate::engine::channel::DelayedFrame;
use crate::engine::timing::Timing;
use crate::spectral::frame::Frame;
use crate::spectral::projection::CoreSpectrum;

/// The least noise that is assumed, against the frame's power (50 dB down). It bounds the whitened signal's range, and
/// so the filter's rounding errors.
const NOISE_FLOOR: f32 = 1e-5;

/// Whitens the band below 4 kHz, runs the iterations on it, and undoes the whitening.
pub struct WhitenedCascade {
    /// The noise's amplitude in each core bin of the recent frames.
    noise_amplitudes: Ring<[f32; CORE_BINS]>,
    synthesis: Synthesis,
    /// The last hop of whitened input.
    whitened: [f32; CORE_HOP],
    /// Samples of that hop that the cascade has taken.
    position: usize,
    cascade: Cascade<()>,
    analysis: Analysis,
}

impl WhitenedCascade {
    pub fn new(timing: &Timing) -> Self {
        Self {
            noise_amplitudes: Ring::new(timing.frames_kept(), || [0.0; CORE_BINS]),
            synthesis: Synthesis::new(Framing::CORE),
            whitened: [0.0; CORE_HOP],
            position: 0,
            cascade: Cascade::new((0..timing.max_iterations.into()).map(RefinedIteration::new)),
            analysis: Analysis::new(Framing::CORE),
        }
    }

    pub fn reset(&mut self) {
        self.noise_amplitudes.items_mut().fill([0.0; CORE_BINS]);
        self.synthesis.reset();
        self.whitened.fill(0.0);
        self.position = 0;
        self.cascade.reset();
    }

    /// Takes in the newest frame, which gives the next hop of input.
    pub fn whiten(&mut self, frame: &Frame) {
        let floor = (NOISE_FLOOR * frame.powers[..CORE_BINS].iter().sum::<f32>() / CORE_BINS as f32).sqrt();
        let raw: [f32; CORE_BINS] = from_fn(|bin| frame.noise.best[bin].sqrt());
        let amplitudes = self.noise_amplitudes.advance();
        // Smoothed, since a jagged whitener would add detail that no envelope can model.
        *amplitudes = from_fn(|bin| (raw[bin.saturating_sub(1)] + raw[bin] + raw[CORE_HOP.min(bin + 1)]) / 3.0 + floor);
        let whitened = frame
            .spectrum
            .iter()
            .zip(amplitudes)
            .map(|(bin, amplitude)| bin * amplitude.recip());
        self.whitened.copy_from_slice(self.synthesis.add(whitened));
        self.position = 0;
    }

    pub fn tick(&mut self, iterations: usize) {
        let noisy = from_fn(|index| self.whitened[self.position + index]);
        self.cascade.run(&noisy, &noisy, (), iterations);
        self.position = (self.position + TICK) % CORE_HOP;
    }

    /// Ticks from a frame's end until `iterations` have covered it.
    pub fn wait_ticks(&self, iterations: usize) -> usize {
        (WHITENING_DELAY + self.cascade.wait_samples(iterations)).div_ceil(TICK)
    }

    /// The speech in a frame, as `iterations` estimate it.
    pub fn estimate(&mut self, delayed: DelayedFrame, iterations: usize) -> CoreSpectrum {
        const WINDOW: usize = Framing::CORE.window;
        let age = delayed.age_core_samples() - WHITENING_DELAY;
        let noisy = self.cascade.noisy(age, WINDOW);
        let speech = self.cascade.tap(iterations, age, WINDOW);
        // Whitening is undone on what was removed, so that its errors scale with the noise and not with the voice.
        let removed: [f32; WINDOW] = from_fn(|index| noisy[index] - speech[index]);
        let removed = self.analysis.spectrum(&removed);
        let amplitudes = self.noise_amplitudes.at(delayed.age_frames);
        from_fn(|bin| delayed.frame.spectrum[bin] - removed[bin] * amplitudes[bin])
    }
}
