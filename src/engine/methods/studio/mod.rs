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
use crate::spectral::bands::{self, BANDS};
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
        Self {
            arch: Arch::new(),
            front: Front::new(timing),
            weights: &WEIGHTS,
            activations: Default::default(),
        }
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

    fn wait(&self, iterations: usize) -> usize {
        self.front.wait(iterations)
    }

    fn estimate(&mut self, moment: Moment, controls: &Controls, speech: &mut [Complex32]) {
        self.activations.swap(0, 1);
        let [current, previous] = &mut self.activations;
        let opinions = self
            .front
            .observe(moment, controls.iterations.into(), &mut current.input);
        vectorized!(self.arch, wide | simd | current.forward(simd, self.weights, previous));

        // The network has learned to doubt the noise estimate, so Noise offset also shifts the odds of its gain.
        let (noisy, doubt) = (&moment.frame.spectrum, controls.noise_factor().ln());
        for band in 0..BANDS {
            let weights = Activations::part_weights(current.verdict(band, doubt));
            let mut bins = bands::bins_of(band, noisy.len());
            if band == BANDS - 1 {
                bins.end = noisy.len();
            }
            for bin in bins {
                speech[bin] = opinions
                    .parts(noisy, bin)
                    .iter()
                    .zip(weights)
                    .map(|(part, weight)| part * weight)
                    .sum();
            }
        }
    }
}
