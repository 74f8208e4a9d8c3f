//! The default method: the cascade on spectrally whitened input, then the trained output stage.

use std::array::from_fn;

use super::{Enhancer, Moment};
use crate::dsp::history::{History, Ring};
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::{Analysis, Synthesis};
use crate::dsp::{CORE_BINS, CORE_HOP, Complex32, TICK, Tick};
use crate::engine::cascade::{Cascade, Iteration, LOOK_AHEAD};
use crate::engine::controls::Controls;
use crate::engine::timing::Timing;
use crate::estimate::refined::{MODEL_HOP, RefinedEstimator};
use crate::filters::smoother::Smoother;
use crate::spectral::bands::{self, BANDS, CORE_BANDS};
use crate::spectral::features::{Features, Opinion};
use crate::spectral::frame::Frame;
use crate::spectral::network::{Activations, WEIGHTS};

/// Samples that whitening takes out of the first iteration's look-ahead.
pub const WHITENING_DELAY: usize = 2 * CORE_HOP - TICK;
/// Future samples that the smoother sees, τ. The paper's 100 cost more and gave no more.
const SMOOTHING_LAG: usize = 84;
/// What is left for the first iteration, after whitening and half an analysis window.
const FIRST_SMOOTHING_LAG: usize = 32;

/// An iteration for input whose noise is white with unit variance.
pub struct RefinedIteration {
    arch: Arch,
    look_ahead: usize,
    /// Samples from the filter's position to the end of the input.
    lead: usize,
    guide: History,
    noisy: History,
    estimator: RefinedEstimator,
    smoother: Smoother,
    variances: [f32; MODEL_HOP],
    /// Samples of the current model that have been filtered.
    position: usize,
}

impl RefinedIteration {
    pub fn new(look_ahead: usize, lag: usize) -> Self {
        let lead = look_ahead - lag;
        Self {
            arch: Arch::new(),
            look_ahead,
            lead,
            guide: History::new(2 * LOOK_AHEAD),
            noisy: History::new(2 * LOOK_AHEAD),
            estimator: RefinedEstimator::new(lead),
            smoother: Smoother::new(lag),
            variances: [0.0; MODEL_HOP],
            position: 0,
        }
    }
}

impl Iteration for RefinedIteration {
    type Noise = ();

    fn look_ahead(&self) -> usize {
        self.look_ahead
    }

    fn reset(&mut self) {
        self.guide.reset();
        self.noisy.reset();
        self.estimator.reset();
        self.smoother.reset();
        self.position = 0;
    }

    fn run(&mut self, guide: &Tick, noisy: &Tick, _: &()) -> Tick {
        let mut output = [0.0; TICK];
        vectorized!(self.arch, |simd| {
            if self.position == 0 {
                self.variances = self.estimator.advance(simd, &self.guide, &self.noisy);
            }
            self.guide.extend(guide);
            self.noisy.extend(noisy);
            let (model, coming_reach) = (self.estimator.model(), self.estimator.coming_reach());
            let blocks = self
                .noisy
                .window(self.lead, TICK)
                .as_chunks()
                .0
                .iter()
                .zip(self.variances[self.position..].as_chunks().0);
            for (output, (noisy, variances)) in output.as_chunks_mut().0.iter_mut().zip(blocks) {
                let predictors = variances.map(|variance| model.predictor(variance, self.smoother.reach()));
                *output = self.smoother.filter(simd, &predictors, noisy, 1.0, coming_reach);
            }
        });
        self.position = (self.position + TICK) % MODEL_HOP;
        output
    }
}

/// The iteration at `index` in the cascade.
pub fn refined_iteration(index: usize) -> RefinedIteration {
    match index {
        0 => RefinedIteration::new(LOOK_AHEAD - WHITENING_DELAY, FIRST_SMOOTHING_LAG),
        _ => RefinedIteration::new(LOOK_AHEAD, SMOOTHING_LAG),
    }
}

/// Everything up to the network's input.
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
            cascade: Cascade::new((0..timing.max_iterations.into()).map(refined_iteration)),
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
        let whitened = frame.spectrum.iter().zip(colour).map(|(bin, colour)| bin * colour.recip());
        self.whitened.copy_from_slice(self.synthesis.add(whitened));
        self.position = 0;
    }

    pub fn tick(&mut self, iterations: usize) {
        let noisy = from_fn(|index| self.whitened[self.position + index]);
        self.cascade.run(&noisy, &noisy, (), iterations);
        self.position = (self.position + TICK) % CORE_HOP;
    }

    /// Writes the network's input for a frame, and returns what the cascade made of that frame.
    /// With no iterations there is no cascade, which only the trainer asks for.
    pub fn observe(&mut self, moment: Moment, iterations: usize, input: &mut [f32]) -> Opinion {
        let opinion = if iterations == 0 { Opinion::NONE } else { self.opinion(moment, iterations) };
        self.features.write(moment.frame_age(), moment.frame, &opinion, input);
        opinion
    }

    fn opinion(&mut self, moment: Moment, iterations: usize) -> Opinion {
        let age = moment.age - WHITENING_DELAY;
        let (noisy, speech) = (self.cascade.noisy(age, 2 * CORE_HOP), self.cascade.tap(iterations, age, 2 * CORE_HOP));
        // Whitening is undone on what was removed, so that its errors scale with the noise and not with the voice.
        let removed: [f32; 2 * CORE_HOP] = from_fn(|index| noisy[index] - speech[index]);
        let (removed, colour) = (self.analysis.spectrum(&removed), self.colours.at(moment.frame_age()));
        Opinion::new(moment.frame, &from_fn(|bin| moment.frame.spectrum[bin] - removed[bin] * colour[bin]))
    }
}

pub struct Studio {
    front: Front,
    weights: &'static [f32],
    /// This frame's values and the last frame's.
    activations: [Activations; 2],
}

impl Studio {
    pub fn new(timing: &Timing) -> Self {
        Self { front: Front::new(timing), weights: &WEIGHTS, activations: Default::default() }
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
        vectorized!(self.front.arch, |simd| current.forward(simd, self.weights, previous));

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
