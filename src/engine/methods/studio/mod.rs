//! The default method: the cascade on spectrally whitened input, then the trained output stage.

mod front;
pub mod iteration;

pub use self::front::Front;
use super::{Enhancer, Moment};
use crate::dsp::Complex32;
use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::engine::controls::Controls;
use crate::engine::timing::Timing;
use crate::spectral::bands::{self, BANDS, CORE_BANDS};
use crate::spectral::frame::Frame;
use crate::spectral::network::{Activations, WEIGHTS};

pub struct Studio {
    arch: Arch,
    front: Front,
    weights: &'static [f32],
    /// This frame's values and the last frame's.
    activations: [Activations; 2],
}

impl Studio {
    pub fn new(timing: &Timing) -> Self {
        Self { arch: Arch::new(), front: Front::new(timing), weights: &WEIGHTS, activations: Default::default() }
    }
}

impl Enhancer for Studio {
    fn reset(&mut self) {
        self.front.reset();
        self.activations.iter_mut().for_each(Activations::reset);
    }

    fn analyse(&mut self, frame: &Frame, _: &Controls) {
        self.front.analyse(frame);
    }

    fn tick(&mut self, _: &History, iterations: usize) {
        self.front.tick(iterations);
    }

    fn estimate(&mut self, moment: Moment, controls: &Controls, speech: &mut [Complex32]) {
        self.activations.swap(0, 1);
        let [current, previous] = &mut self.activations;
        let opinion = self.front.observe(moment, controls.iterations.into(), &mut current.input);
        vectorized!(self.arch, |simd| current.forward(simd, self.weights, previous));

        let (noisy, noise_factor) = (&moment.frame.spectrum, controls.noise_factor());
        for band in 0..BANDS {
            let (gain, detail_weight) = current.verdict(band);
            // The network has learned to doubt the noise estimate, so Noise offset also shifts the odds of its gain.
            let gain = gain / (gain + (1.0 - gain) * noise_factor);
            let mut bins = bands::bins_of(band, noisy.len());
            if band == BANDS - 1 {
                bins.end = noisy.len();
            }
            for bin in bins {
                let detail = if band < CORE_BANDS { opinion.detail[bin] * detail_weight } else { Complex32::ZERO };
                speech[bin] = (noisy[bin] + detail) * gain;
            }
        }
    }
}
