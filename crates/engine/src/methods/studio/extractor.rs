//! The input of the network's later stages: their features, and the moment at which each runs.

use super::iteration::wait_ticks;
use crate::analysis::Channel;
use crate::dsp::TICKS_PER_HOP;
use crate::dsp::history::Ring;
use crate::dsp::simd::{Arch, vectorized};
use crate::spectral::bands::BANDS;
use crate::spectral::features::{self, ITERATION_FEATURES, Summary};
use crate::spectral::mask::{Residuals, residual_iterations};
use crate::spectral::projection::{BandProjection, CoreSpectrum};
use crate::timing::Timing;

/// Once a hop, describes to each stage after the first the frame that its iteration has just covered.
pub struct FeatureExtractor {
    arch: Arch,
    summaries: Ring<Summary>,
    /// For each iteration, its estimates of the recent frames.
    projections: Box<[Ring<BandProjection>]>,
    buffer: Box<[f32; BANDS * ITERATION_FEATURES]>,
}

impl FeatureExtractor {
    pub fn new(timing: &Timing) -> Self {
        let ring = |_| Ring::new(timing.frames_kept(), || BandProjection::ZERO);
        Self {
            arch: Arch::new(),
            summaries: Ring::new(timing.frames_kept() + 1, || Summary::SILENT),
            projections: (0..timing.max_iterations).map(ring).collect(),
            buffer: Box::new([0.0; BANDS * ITERATION_FEATURES]),
        }
    }

    pub fn reset(&mut self) {
        self.summaries.items_mut().fill(Summary::SILENT);
        for ring in &mut self.projections {
            ring.items_mut().fill(BandProjection::ZERO);
        }
    }

    /// Takes in the summary of a new frame, before the tick that completed it.
    pub fn push(&mut self, summary: &Summary) {
        self.summaries.advance().clone_from(summary);
    }

    /// Takes in the tick that `channel` has just ended, and what the cascade `removed` in it. Hands each stage that is
    /// due, in order, to `run_stage` with its features.
    pub fn tick(&mut self, channel: &Channel, removed: &[CoreSpectrum], mut run_stage: impl FnMut(usize, &[f32])) {
        let due_stages = (1..=self.projections.len()).filter(|&stage| channel.has_frame_at(wait_ticks(stage)));
        for (stage, removed) in due_stages.zip(removed) {
            self.describe_iteration(channel, stage, removed);
            run_stage(stage, &*self.buffer);
        }
    }

    /// The cascade's residuals that go with the logits of `stage`, for the frame that ended `age_ticks` ago.
    pub fn residuals(&self, stage: usize, age_ticks: usize) -> Residuals<'_> {
        residual_iterations(stage).map(|iteration| &self.projection(iteration, age_ticks).residual)
    }

    /// There is nothing to project before the first iteration.
    fn projection(&self, iteration: usize, age_ticks: usize) -> &BandProjection {
        match iteration {
            0 => &BandProjection::ZERO,
            _ => self.projections[iteration - 1].at((age_ticks - wait_ticks(iteration)) / TICKS_PER_HOP),
        }
    }

    fn describe_iteration(&mut self, channel: &Channel, stage: usize, removed: &CoreSpectrum) {
        let delayed = channel.frame_at(wait_ticks(stage));
        let estimate = std::array::from_fn(|bin| delayed.frame.spectrum[bin] - removed[bin]);
        let previous = self.projection(stage - 1, delayed.age_ticks).clone();
        let projection = self.projections[stage - 1].advance();
        let output = &mut *self.buffer;
        vectorized!(self.arch, |_simd| {
            *projection = BandProjection::new(delayed.frame, &estimate);
            let projections = [&*projection, &previous];
            features::describe_iteration(&self.summaries, delayed.frame, delayed.age_frames, projections, output);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::controls::MAX_ITERATIONS;
    use crate::network::design::frames_ahead;

    #[test]
    fn each_stage_trails_the_one_before_by_the_frames_that_the_design_assumes() {
        for stage in 1..=MAX_ITERATIONS.into() {
            let ticks = wait_ticks(stage) - wait_ticks(stage - 1);
            assert_eq!(ticks / TICKS_PER_HOP, frames_ahead(stage), "stage {stage}");
        }
    }
}
