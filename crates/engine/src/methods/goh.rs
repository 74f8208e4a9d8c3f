//! One iteration of Goh et al.: `voiced` and `ar`.

use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::{TICK, TINY_POWER, Tick};
use crate::estimate::goh::{GohEstimator, LEAD, Options};
use crate::filters::voiced::{LONGEST_PERIOD, SMOOTHING_LAG, VoicedSmoother};
use crate::methods::cascade::Iteration;
use crate::noise::whitening::NoiseProcess;
use crate::timing::LOOK_AHEAD;

/// The order of the whitening filter (section VII-B).
pub const NOISE_ORDER: usize = 16;

const _: () = assert!(SMOOTHING_LAG + LEAD == LOOK_AHEAD);

/// The estimator and the smoother, with the samples between them.
pub struct GohIteration {
    arch: Arch,
    guide: History,
    noisy: History,
    estimator: GohEstimator,
    smoother: VoicedSmoother,
}

impl GohIteration {
    pub fn new(options: Options) -> Self {
        Self {
            arch: Arch::new(),
            guide: History::new(LOOK_AHEAD),
            noisy: History::new(LOOK_AHEAD),
            estimator: GohEstimator::new(options),
            smoother: VoicedSmoother::new(if options.voiced { LONGEST_PERIOD } else { 0 }),
        }
    }
}

impl Iteration for GohIteration {
    type Noise = NoiseProcess;

    fn reset(&mut self) {
        self.guide.reset();
        self.noisy.reset();
        self.estimator.reset();
        self.smoother.reset();
    }

    fn run(&mut self, guide: &Tick, noisy: &Tick, noise: &NoiseProcess) -> Tick {
        let mut output = [0.0; TICK];
        vectorized!(self.arch, |simd| {
            let models = self.estimator.advance(simd, &self.guide);
            self.guide.extend(guide);
            self.noisy.extend(noisy);
            let blocks = models
                .as_chunks()
                .0
                .iter()
                .zip(self.noisy.window(LEAD, TICK).as_chunks().0);
            for (output, (models, noisy)) in output.as_chunks_mut().0.iter_mut().zip(blocks) {
                *output = self.smoother.filter(simd, models, noisy, noise.variance + TINY_POWER);
            }
        });
        output
    }
}
