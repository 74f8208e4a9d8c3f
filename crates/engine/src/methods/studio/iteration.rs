//! One iteration of `studio`'s cascade.

use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::{CORE_HOP, TICK, Tick};
use crate::estimate::refined::{MODEL_HOP, RefinedEstimator};
use crate::filters::block::BLOCK;
use crate::filters::predictor::Taps;
use crate::filters::smoother::Smoother;
use crate::methods::cascade::Iteration;
use crate::timing::LOOK_AHEAD;

/// Samples that whitening takes out of the first iteration's look-ahead.
pub const WHITENING_DELAY: usize = 2 * CORE_HOP - TICK;

/// How an iteration spends its look-ahead.
struct Budget {
    look_ahead: usize,
    spare: usize,
    /// Future samples that the smoother sees, τ.
    lag: usize,
    /// Models by which the pitch search runs ahead.
    pitches_ahead: usize,
}

/// Whitening and half an analysis window leave little for the smoother.
const FIRST: Budget = Budget {
    look_ahead: LOOK_AHEAD - WHITENING_DELAY,
    spare: 0,
    lag: 32,
    pitches_ahead: 0,
};
/// 20 ms are spare, since the envelope takes one spectrum where the paper's takes five.
const LATER: Budget = Budget {
    look_ahead: LOOK_AHEAD,
    spare: 160,
    lag: 84,
    pitches_ahead: 2,
};

/// Ticks from a frame's end until `iterations` have covered it.
pub fn wait_ticks(iterations: usize) -> usize {
    let spare = if iterations > 1 { LATER.spare } else { FIRST.spare };
    (iterations * LOOK_AHEAD - spare).div_ceil(TICK)
}

/// An iteration for input whose noise is white with unit variance.
pub struct RefinedIteration {
    arch: Arch,
    budget: Budget,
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
    /// The iteration at `index` in the cascade.
    pub fn new(index: usize) -> Self {
        let budget = if index == 0 { FIRST } else { LATER };
        let lead = budget.look_ahead - budget.spare - budget.lag;
        Self {
            arch: Arch::new(),
            lead,
            guide: History::new(2 * LOOK_AHEAD),
            noisy: History::new(2 * LOOK_AHEAD),
            estimator: RefinedEstimator::new(lead, budget.pitches_ahead),
            smoother: Smoother::new(budget.lag),
            taps: Taps::default(),
            variances: [0.0; MODEL_HOP],
            position: 0,
            budget,
        }
    }
}

impl Iteration for RefinedIteration {
    type Noise = ();

    fn look_ahead(&self) -> usize {
        self.budget.look_ahead
    }

    fn spare_samples(&self) -> usize {
        self.budget.spare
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
                *output = self
                    .smoother
                    .filter(simd, &self.taps, noisy, variances, 1.0, coming_reach);
                self.position = (self.position + BLOCK) % MODEL_HOP;
            }
        });
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filters::smoother::MAX_REACH;

    #[test]
    fn a_later_iteration_keeps_the_covariances_for_every_leap_of_pitch() {
        let mut iteration = RefinedIteration::new(1);
        let mut longest = 0;
        let pulse = |time: usize| {
            if time.is_multiple_of([25, 150][time / 900 % 2]) {
                10.0
            } else {
                0.0
            }
        };
        for start in (0..8000).step_by(TICK) {
            let tick = std::array::from_fn(|index| pulse(start + index));
            let kept = iteration.smoother.reach();
            iteration.run(&tick, &tick, &());
            let needed = iteration.estimator.model().predictor(MAX_REACH).reach();
            assert!(needed <= kept, "{needed} for {kept} at {start}");
            longest = longest.max(needed);
        }
        assert!(longest > 150);
    }
}
