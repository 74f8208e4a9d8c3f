//! One iteration of `studio`'s cascade.

use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::{CORE_HOP, TICK, Tick};
use crate::engine::cascade::{Iteration, LOOK_AHEAD};
use crate::estimate::refined::{MODEL_HOP, RefinedEstimator};
use crate::filters::block::BLOCK;
use crate::filters::predictor::Taps;
use crate::filters::smoother::Smoother;

/// Samples that whitening takes out of the first iteration's look-ahead.
pub const WHITENING_DELAY: usize = 2 * CORE_HOP - TICK;
/// Future samples that the smoother sees, τ. Below the paper's 100, it leaves time to see the pitch coming.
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
    taps: Taps,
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
            taps: Taps::default(),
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
            let blocks = self.noisy.window(self.lead, TICK).as_chunks().0;
            for (output, noisy) in output.as_chunks_mut().0.iter_mut().zip(blocks) {
                // Within one model, the taps change only when the smoother's reach grows to take in the pitch.
                let predictor = self.estimator.model().predictor(self.smoother.reach());
                if self.position == 0 || predictor.reach() != self.taps.reach() {
                    self.taps.set(&[predictor; BLOCK]);
                }
                let variances = &self.variances.as_chunks().0[self.position / BLOCK];
                let coming_reach = self.estimator.coming_reach(self.position);
                *output = self.smoother.filter(simd, &self.taps, noisy, (variances, 1.0), coming_reach);
                self.position = (self.position + BLOCK) % MODEL_HOP;
            }
        });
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filters::smoother::MAX_REACH;

    #[test]
    fn a_later_iteration_keeps_the_covariances_for_every_leap_of_pitch() {
        let (mut iteration, mut longest) = (refined_iteration(1), 0);
        let pulse = |time: usize| if time.is_multiple_of([25, 150][time / 900 % 2]) { 10.0 } else { 0.0 };
        for start in (0..8000).step_by(TICK) {
            let (tick, kept) = (std::array::from_fn(|index| pulse(start + index)), iteration.smoother.reach());
            iteration.run(&tick, &tick, &());
            let needed = iteration.estimator.model().predictor(MAX_REACH).reach();
            assert!(needed <= kept, "{needed} for {kept} at {start}");
            longest = longest.max(needed);
        }
        assert!(longest > 150);
    }
}
