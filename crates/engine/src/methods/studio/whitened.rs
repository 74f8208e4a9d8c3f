//! The Kalman cascade on input whose noise has been made white in the spectrum.

use std::array::from_fn;

use super::iteration::{RefinedIteration, WHITENING_DELAY, wait_ticks};
use crate::dsp::history::Ring;
use crate::dsp::stft::{Analysis, Framing, Synthesis};
use crate::dsp::{CORE_BINS, CORE_HOP, Complex32, TICK, TICKS_PER_HOP, total_power};
use crate::methods::cascade::Cascade;
use crate::spectral::frame::Frame;
use crate::spectral::projection::CoreSpectrum;
use crate::timing::Timing;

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

    /// Runs `iterations` on a tick, which may bring a `new_frame`. For each iteration that has just covered a frame,
    /// in order, appends what it `removed` from that frame.
    pub fn tick(
        &mut self,
        new_frame: Option<&Frame>,
        ticks_since_frame: usize,
        iterations: usize,
        removed: &mut Vec<CoreSpectrum>,
    ) {
        if let Some(frame) = new_frame {
            self.whiten(frame);
        }
        let noisy = from_fn(|index| self.whitened[self.position + index]);
        self.cascade.run(&noisy, &noisy, (), iterations);
        self.position = (self.position + TICK) % CORE_HOP;
        for iteration in (1..=iterations).filter(|&count| wait_ticks(count) % TICKS_PER_HOP == ticks_since_frame) {
            let mut spectrum = self.removed(iteration);
            // A recursion that has run away starts again.
            if !total_power(&spectrum).is_finite() {
                self.reset();
                spectrum.fill(Complex32::ZERO);
            }
            removed.push(spectrum);
        }
    }

    /// Takes in the newest frame, which gives the next hop of input.
    fn whiten(&mut self, frame: &Frame) {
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

    /// What `iterations` removed from the frame that they have just covered.
    fn removed(&mut self, iterations: usize) -> CoreSpectrum {
        const WINDOW: usize = Framing::CORE.window;
        let age_ticks = wait_ticks(iterations);
        let age = age_ticks * TICK - WHITENING_DELAY;
        let noisy = self.cascade.noisy(age, WINDOW);
        let speech = self.cascade.tap(iterations, age, WINDOW);
        // Whitening is undone on what was removed, so that its errors scale with the noise and not with the voice.
        let removed: [f32; WINDOW] = from_fn(|index| noisy[index] - speech[index]);
        let removed = self.analysis.spectrum(&removed);
        let amplitudes = self.noise_amplitudes.at(age_ticks / TICKS_PER_HOP);
        from_fn(|bin| removed[bin] * amplitudes[bin])
    }
}
