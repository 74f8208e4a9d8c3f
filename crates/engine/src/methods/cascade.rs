//! The online scheme of Goh et al. (section VI-D): iterations in a pipeline, each 421 samples behind the one before.

use crate::controls::MAX_ITERATIONS;
use crate::dsp::history::History;
use crate::dsp::{CORE_HOP, TICK, Tick};
use crate::timing::LOOK_AHEAD;

/// Samples that are kept of each signal: until the last iteration has covered a whole frame.
pub const CAPACITY: usize = MAX_ITERATIONS as usize * LOOK_AHEAD + 2 * CORE_HOP + 2 * TICK;

/// One pass of estimating a model and filtering with it.
pub trait Iteration: Send {
    /// What the filter is told of the noise.
    type Noise;

    /// Samples by which the next iteration's input trails this one's.
    fn look_ahead(&self) -> usize {
        LOOK_AHEAD
    }

    /// The part of the look-ahead that is not needed. The output is ready this much early.
    fn spare_samples(&self) -> usize {
        0
    }

    fn reset(&mut self);

    /// Filters `noisy` with a model estimated from `guide`, which is aligned with it. The guide is the output of the
    /// iteration before; the first iteration has only the noisy signal.
    fn run(&mut self, guide: &Tick, noisy: &Tick, noise: &Self::Noise) -> Tick;
}

/// An iteration in its place in the cascade.
struct Stage<N> {
    iteration: Box<dyn Iteration<Noise = N>>,
    /// How far this stage's input trails the cascade's.
    input_delay: usize,
    output: History,
    is_running: bool,
}

/// Iterations in a row. All filter the same noisy signal, each with a model from the output of the one before.
pub struct Cascade<N> {
    stages: Box<[Stage<N>]>,
    guide: History,
    noisy: History,
    noises: History<N>,
}

impl<N: Copy + Default> Cascade<N> {
    pub fn new<I: Iteration<Noise = N> + 'static>(iterations: impl IntoIterator<Item = I>) -> Self {
        let mut delay = 0;
        let stage = |iteration: I| {
            let input_delay = delay;
            delay += iteration.look_ahead();
            Stage {
                iteration: Box::new(iteration),
                input_delay,
                output: History::new(CAPACITY),
                is_running: false,
            }
        };
        Self {
            stages: iterations.into_iter().map(stage).collect(),
            guide: History::new(CAPACITY),
            noisy: History::new(CAPACITY),
            noises: History::new(CAPACITY / TICK),
        }
    }

    pub fn reset(&mut self) {
        self.guide.reset();
        self.noisy.reset();
        self.noises.reset();
        for stage in &mut self.stages {
            stage.output.reset();
            stage.is_running = false;
        }
    }

    /// Runs the first `running` iterations on one tick. The others pass their guide on, so a tap is never empty, and
    /// one that starts has its whole delay in which to settle.
    pub fn run(&mut self, guide: &Tick, noisy: &Tick, noise: N, running: usize) {
        self.guide.extend(guide);
        self.noisy.extend(noisy);
        self.noises.push(noise);
        let mut guide = &self.guide;
        let mut guide_age = 0;
        for (index, stage) in self.stages.iter_mut().enumerate() {
            if index < running && !stage.is_running {
                stage.iteration.reset();
            }
            stage.is_running = index < running;
            let output = if stage.is_running {
                let noise = self.noises.at(stage.input_delay / TICK);
                stage
                    .iteration
                    .run(&guide.array(guide_age), &self.noisy.array(stage.input_delay), noise)
            } else {
                guide.array(guide_age + stage.iteration.look_ahead() - stage.iteration.spare_samples())
            };
            stage.output.extend(&output);
            guide = &stage.output;
            guide_age = stage.iteration.spare_samples();
        }
    }

    pub fn iterations(&self) -> usize {
        self.stages.len()
    }

    /// How far the output of `iterations` trails the input.
    pub fn delay_samples(&self, iterations: usize) -> usize {
        let stage = &self.stages[iterations - 1];
        stage.input_delay + stage.iteration.look_ahead()
    }

    /// The least age at which that output can be tapped.
    pub fn wait_samples(&self, iterations: usize) -> usize {
        self.delay_samples(iterations) - self.stages[iterations - 1].iteration.spare_samples()
    }

    /// `length` samples of the output of `iterations`, aligned with the input that ended `age_samples` ago.
    pub fn tap(&self, iterations: usize, age_samples: usize, length: usize) -> &[f32] {
        self.stages[iterations - 1]
            .output
            .window(age_samples - self.wait_samples(iterations), length)
    }

    pub fn noisy(&self, age_samples: usize, length: usize) -> &[f32] {
        self.noisy.window(age_samples, length)
    }
}
