//! A paper's filter at the core rate: its noise model, its whitening if any, and its cascade.

use super::framed::Framed;
use super::george::{self, George};
use super::gibson::{self, Gibson};
use super::goh::{self, GohIteration};
use super::shen::Shen;
use crate::dsp::history::History;
use crate::dsp::{TICK, Tick};
use crate::engine::cascade::{CAPACITY, Cascade, Iteration};
use crate::engine::controls::NoiseModel;
use crate::estimate::goh::Options;
use crate::filters::fast::FastFilter;
use crate::noise::whitening::{MAX_ORDER, NoiseFitter, NoiseProcess, colour, whiten};

/// The state of eq. 43 and 45 in Goh et al.
struct Whitening {
    /// The guide and the noisy signal, before whitening.
    inputs: [History; 2],
    /// The filter of each tick, to undo it with.
    filters: History<NoiseProcess>,
    /// Each iteration's output, with the whitening undone.
    outputs: Box<[History]>,
}

/// One of the papers' methods, for audio at 8 kHz.
pub struct Narrowband {
    cascade: Cascade<NoiseProcess>,
    fitter: NoiseFitter,
    noise_order: usize,
    noise: NoiseProcess,
    whitening: Option<Whitening>,
}

impl Narrowband {
    fn new<I: Iteration<Noise = NoiseProcess> + 'static>(
        noise_order: usize,
        iterations: u8,
        make: impl Fn() -> I,
    ) -> Self {
        let cascade = Cascade::new((0..iterations).map(|_| make()));
        Self {
            cascade,
            fitter: NoiseFitter::default(),
            noise_order,
            noise: NoiseProcess::default(),
            whitening: None,
        }
    }

    pub fn goh(options: Options, iterations: u8) -> Self {
        let whitening = Whitening {
            inputs: std::array::from_fn(|_| History::new(MAX_ORDER + TICK)),
            filters: History::new(CAPACITY / TICK),
            outputs: (0..iterations).map(|_| History::new(CAPACITY)).collect(),
        };
        Self {
            whitening: Some(whitening),
            ..Self::new(goh::NOISE_ORDER, iterations, || GohIteration::new(options))
        }
    }

    pub fn gibson(vector: bool, iterations: u8) -> Self {
        Self::new(gibson::NOISE_ORDER, iterations, || {
            Framed::new(if vector { Gibson::VECTOR } else { Gibson::SCALAR })
        })
    }

    pub fn george(tuned: bool) -> Self {
        Self::new(george::NOISE_ORDER, 1, || Framed::new(George::new(tuned)))
    }

    pub fn shen(gamma: f64, iterations: u8) -> Self {
        Self::new(0, iterations, || Framed::new(Shen::new(gamma)))
    }

    pub fn fast() -> Self {
        Self::new(0, 1, || Framed::new(FastFilter::default()))
    }

    pub fn reset(&mut self) {
        self.cascade.reset();
        self.noise = NoiseProcess::default();
        if let Some(whitening) = &mut self.whitening {
            whitening.filters.reset();
            whitening
                .inputs
                .iter_mut()
                .chain(&mut whitening.outputs)
                .for_each(History::reset);
        }
    }

    pub fn set_noise(&mut self, powers: &[f32], model: NoiseModel) {
        self.noise = self.fitter.fit(
            powers,
            if model == NoiseModel::White {
                0
            } else {
                self.noise_order
            },
        );
    }

    /// Filters one tick. The first iteration takes its model from `guide`.
    pub fn run(&mut self, guide: &Tick, noisy: &Tick, iterations: usize) {
        let Some(Whitening {
            inputs,
            filters,
            outputs,
        }) = &mut self.whitening
        else {
            return self.cascade.run(guide, noisy, self.noise, iterations);
        };
        inputs[0].extend(guide);
        inputs[1].extend(noisy);
        filters.push(self.noise);
        self.cascade.run(
            &whiten(&inputs[0], &self.noise),
            &whiten(&inputs[1], &self.noise),
            self.noise,
            iterations,
        );
        for (iterations, output) in (1..).zip(outputs) {
            let delay = self.cascade.delay(iterations);
            for (index, &whitened) in self.cascade.tap(iterations, delay, TICK).iter().enumerate() {
                colour(output, filters.at((delay + TICK - 1 - index) / TICK), whitened);
            }
        }
    }

    /// How far the speech trails the input.
    pub fn delay(&self, iterations: usize) -> usize {
        self.cascade.delay(iterations.min(self.cascade.iterations()))
    }

    /// `length` samples of the speech, aligned with the input that ended `age_samples` ago.
    pub fn speech(&self, iterations: usize, age_samples: usize, length: usize) -> &[f32] {
        let iterations = iterations.min(self.cascade.iterations());
        match &self.whitening {
            Some(whitening) => {
                whitening.outputs[iterations - 1].window(age_samples - self.cascade.delay(iterations), length)
            }
            None => self.cascade.tap(iterations, age_samples, length),
        }
    }
}
