//! Everything up to the network's input: spectral whitening, the cascade, and the features.

use std::array::from_fn;

use super::iteration::{RefinedIteration, WHITENING_DELAY};
use crate::dsp::history::Ring;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::{Analysis, Synthesis};
use crate::dsp::{CORE_BINS, CORE_HOP, Complex32, TICK};
use crate::engine::cascade::Cascade;
use crate::engine::methods::Moment;
use crate::engine::timing::Timing;
use crate::spectral::features::Features;
use crate::spectral::frame::Frame;
use crate::spectral::opinion::Opinions;

pub struct Front {
    arch: Arch,
    /// The noise's amplitude in each core bin of the recent frames.
    colours: Ring<[f32; CORE_BINS]>,
    synthesis: Synthesis,
    /// The last hop of whitened input.
    whitened: [f32; CORE_HOP],
    /// Samples of that hop that the cascade has taken.
    position: usize,
    cascade: Cascade<()>,
    analysis: Analysis,
    features: Features,
}

impl Front {
    pub fn new(timing: &Timing) -> Self {
        Self {
            arch: Arch::new(),
            colours: Ring::new(timing.frames_kept(), || [0.0; CORE_BINS]),
            synthesis: Synthesis::new(CORE_HOP),
            whitened: [0.0; CORE_HOP],
            position: 0,
            cascade: Cascade::new((0..timing.max_iterations.into()).map(RefinedIteration::new)),
            analysis: Analysis::new(CORE_HOP),
            features: Features::new(timing.frames_kept()),
        }
    }

    pub fn reset(&mut self) {
        self.colours.items_mut().fill([0.0; CORE_BINS]);
        self.synthesis.reset();
        self.whitened.fill(0.0);
        self.position = 0;
        self.cascade.reset();
        self.features.reset();
    }

    pub fn analyse(&mut self, frame: &Frame) {
        vectorized!(self.arch, |_simd| self.features.push(frame));
        // The floor bounds the whitened signal's range, and so the filter's rounding errors.
        let floor = 1e-5 * frame.powers[..CORE_BINS].iter().sum::<f32>() / CORE_BINS as f32;
        let amplitudes: [f32; CORE_BINS] = from_fn(|bin| frame.noise[bin].sqrt());
        let colour = self.colours.advance();
        // Smoothed, since a jagged whitener would add detail that no envelope can model.
        *colour = from_fn(|bin| {
            (amplitudes[bin.saturating_sub(1)] + amplitudes[bin] + amplitudes[CORE_HOP.min(bin + 1)]) / 3.0
                + floor.sqrt()
        });
        let whitened = frame
            .spectrum
            .iter()
            .zip(colour)
            .map(|(bin, colour)| bin * colour.recip());
        self.whitened.copy_from_slice(self.synthesis.add(whitened));
        self.position = 0;
    }

    pub fn tick(&mut self, iterations: usize) {
        let noisy = from_fn(|index| self.whitened[self.position + index]);
        self.cascade.run(&noisy, &noisy, (), iterations);
        self.position = (self.position + TICK) % CORE_HOP;
    }

    /// Core samples from a frame's end until the cascade has covered it.
    pub fn wait(&self, iterations: usize) -> usize {
        WHITENING_DELAY + self.cascade.wait(iterations)
    }

    /// Writes the network's input for a frame, and returns what the cascade made of that frame.
    /// With no iterations there is no cascade, which only the trainer asks for.
    pub fn observe(&mut self, moment: Moment, iterations: usize, input: &mut [f32]) -> Opinions {
        let opinions = match iterations {
            0 => Opinions::NONE,
            _ => {
                let first = self.estimate(moment, 1);
                let last = if iterations > 1 {
                    self.estimate(moment, iterations)
                } else {
                    first
                };
                Opinions::new(moment.frame, &first, &last)
            }
        };
        self.features.write(moment.frame_age(), moment.frame, &opinions, input);
        opinions
    }

    fn estimate(&mut self, moment: Moment, iterations: usize) -> [Complex32; CORE_HOP] {
        let age = moment.age - WHITENING_DELAY;
        let (noisy, speech) = (
            self.cascade.noisy(age, 2 * CORE_HOP),
            self.cascade.tap(iterations, age, 2 * CORE_HOP),
        );
        // Whitening is undone on what was removed, so that its errors scale with the noise and not with the voice.
        let removed: [f32; 2 * CORE_HOP] = from_fn(|index| noisy[index] - speech[index]);
        let (removed, colour) = (self.analysis.spectrum(&removed), self.colours.at(moment.frame_age()));
        from_fn(|bin| moment.frame.spectrum[bin] - removed[bin] * colour[bin])
    }
}
