//! A paper's filter at the core rate: its noise model, its whitening if any, and its cascade.

use super::framed::Framed;
use super::george::{self, George, Tuning};
use super::gibson::{self, Gibson};
use super::goh::{self, GohIteration};
use super::shen::Shen;
use crate::controls::NoiseModel;
use crate::dsp::history::History;
use crate::dsp::{TICK, Tick};
use crate::estimate::goh::Options;
use crate::filters::fast::FastFilter;
use crate::methods::cascade::{CAPACITY, Cascade, Iteration};
use crate::noise::whitening::{MAX_ORDER, NoiseFitter, NoiseProcess, colour, whiten};

/// The state of eq. 43 and 45 in Goh et al.
struct Whitening {
    /// Both before whitening.
    guide: History,
    noisy: History,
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
            guide: History::new(MAX_ORDER + TICK),
            noisy: History::new(MAX_ORDER + TICK),
            filters: History::new(CAPACITY / TICK),
            outputs: (0..iterations).map(|_| History::new(CAPACITY)).collect(),
        };
        Self {
            whitening: Some(whitening),
            ..Self::new(goh::NOISE_ORDER, iterations, || GohIteration::new(options))
        }
    }

    pub fn gibson(filter: Gibson, iterations: u8) -> Self {
        Self::new(gibson::NOISE_ORDER, iterations, || Framed::new(filter.clone()))
    }

    pub fn george(tuning: Tuning) -> Self {
        Self::new(george::NOISE_ORDER, 1, || Framed::new(George::new(tuning)))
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
            whitening.guide.reset();
            whitening.noisy.reset();
            whitening.outputs.iter_mut().for_each(History::reset);
        }
    }

    pub fn set_noise(&mut self, powers: &[f32], model: NoiseModel) {
        let order = match model {
            NoiseModel::White => 0,
            NoiseModel::Coloured => self.noise_order,
        };
        self.noise = self.fitter.fit(powers, order);
    }

    /// Filters one tick. The first iteration takes its model from `guide`.
    pub fn run(&mut self, guide: &Tick, noisy: &Tick, iterations: usize) {
        let Some(whitening) = &mut self.whitening else {
            return self.cascade.run(guide, noisy, self.noise, iterations);
        };
        whitening.guide.extend(guide);
        whitening.noisy.extend(noisy);
        whitening.filters.push(self.noise);
        let guide = whiten(&whitening.guide, &self.noise);
        let noisy = whiten(&whitening.noisy, &self.noise);
        self.cascade.run(&guide, &noisy, self.noise, iterations);
        for (iterations, output) in (1..).zip(&mut whitening.outputs) {
            let delay = self.cascade.delay_samples(iterations);
            for (index, &whitened) in self.cascade.tap(iterations, delay, TICK).iter().enumerate() {
                colour(
                    output,
                    whitening.filters.at((delay + TICK - 1 - index) / TICK),
                    whitened,
                );
            }
        }
    }

    /// How far the speech trails the input.
    pub fn delay_samples(&self, iterations: usize) -> usize {
        self.cascade.delay_samples(iterations.min(self.cascade.iterations()))
    }

    /// `length` samples of the speech, aligned with the input that ended `age_samples` ago.
    pub fn speech(&self, iterations: usize, age_samples: usize, length: usize) -> &[f32] {
        let iterations = iterations.min(self.cascade.iterations());
        match &self.whitening {
            Some(whitening) => {
                whitening.outputs[iterations - 1].window(age_samples - self.cascade.delay_samples(iterations), length)
            }
            None => self.cascade.tap(iterations, age_samples, length),
        }
    }
}
