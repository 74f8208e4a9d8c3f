//! The papers' methods at the host's rate: a spectral gain, with a filter's output in place of the core band.

use super::Enhancer;
use super::narrowband::Narrowband;
use super::studio::Filtered;
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::Controls;
use crate::dsp::decimator::{self, Decimator, FLAT_BINS};
use crate::dsp::stft::{Analysis, Framing};
use crate::dsp::{CORE_BINS, CORE_HOP, TICK};
use crate::spectral::activity::Activity;
use crate::spectral::classical::{Gains, Rule};
use crate::spectral::parts::Parts;
use crate::timing::Timing;

/// Bins over which the filter's band fades into the one above (250 Hz).
const CROSSOVER_BINS: usize = 8;

/// A method that is nothing but a gain.
impl Enhancer for Gains {
    fn reset(&mut self) {
        Gains::reset(self);
    }

    fn estimate(&mut self, delayed: DelayedFrame, _: &Controls, parts: &mut Parts) -> Activity {
        self.apply(delayed.frame, &mut parts.voice);
        Activity::default()
    }
}

/// A filter below 3.4 kHz, and a Wiener gain above.
pub struct Wideband {
    decimator: Decimator,
    narrowband: Narrowband,
    analysis: Analysis,
    upper_band: Gains,
}

impl Wideband {
    pub fn new(narrowband: Narrowband, timing: &Timing) -> Self {
        let upper_band = Gains::new(Rule::Wiener, timing.bins());
        Self {
            decimator: Decimator::new(timing.framing.hop),
            narrowband,
            analysis: Analysis::new(Framing::CORE),
            upper_band,
        }
    }
}

impl Enhancer for Wideband {
    fn reset(&mut self) {
        self.narrowband.reset();
        self.upper_band.reset();
    }

    fn tick(&mut self, channel: &Channel, controls: &Controls, iterations: usize, _: Filtered) {
        if let Some(frame) = channel.new_frame() {
            self.narrowband.set_noise(&frame.noise.pauses, controls.noise_model);
        }
        let noisy = self.decimator.tick(&channel.dehummed);
        self.narrowband.run(&noisy, &noisy, iterations);
    }

    fn wait_ticks(&self, iterations: usize) -> usize {
        (decimator::DELAY + self.narrowband.delay_samples(iterations)).div_ceil(TICK)
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, parts: &mut Parts) -> Activity {
        let samples = self.narrowband.speech(
            controls.iterations.into(),
            delayed.age_core_samples() - decimator::DELAY,
            2 * CORE_HOP,
        );
        let filtered = self.analysis.spectrum(samples);
        let speech = &mut parts.voice;
        if speech.len() == CORE_BINS {
            speech.copy_from_slice(filtered);
            return Activity::default();
        }
        self.upper_band.apply(delayed.frame, speech);
        for (bin, (speech, filtered)) in speech.iter_mut().zip(&filtered[..FLAT_BINS]).enumerate() {
            *speech += (filtered - *speech) * ((FLAT_BINS - bin) as f32 / CROSSOVER_BINS as f32).min(1.0);
        }
        Activity::default()
    }
}
