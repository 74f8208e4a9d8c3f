//! The speech model in the form that the smoother takes.

use std::ops::Range;

use super::block::{BLOCK, Block, KEPT, NOW};
use crate::dsp::simd::{AlignedBuffer, zeros};

/// A linear prediction of the next speech sample (eq. 3 and 4 in one).
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    /// The weights of the samples 1, 2, … steps back.
    pub near: &'a [f32],
    /// The weights of the samples `far_lag`, `far_lag + 1`, … steps back; empty when unvoiced.
    pub far: &'a [f32],
    /// More than `near.len()`, and at least one block of the smoother.
    pub far_lag: usize,
}

impl Predictor<'_> {
    /// How many samples back the prediction reads.
    pub fn reach(&self) -> usize {
        if self.far.is_empty() {
            self.near.len()
        } else {
            self.far_lag + self.far.len() - 1
        }
    }
}

/// A block's eight predictors, spread out over time: the smoother's eight `h`.
pub struct Taps {
    weights: AlignedBuffer,
    runs: [Range<usize>; 2],
}

impl Default for Taps {
    fn default() -> Self {
        Self {
            weights: zeros(KEPT * BLOCK),
            runs: [NOW..NOW, NOW..NOW],
        }
    }
}

impl Taps {
    /// How many samples before the block the predictions read.
    pub fn reach(&self) -> usize {
        NOW - self.runs[0].start
    }

    /// For each time, its weight in each step's prediction.
    #[inline(always)]
    pub(super) fn weights(&self) -> &[Block] {
        &self.weights.as_chunks().0[..KEPT]
    }

    /// The two stretches before the block in which the weights are not zero, the far one first.
    pub(super) fn runs(&self) -> &[Range<usize>; 2] {
        &self.runs
    }

    #[inline(always)]
    pub fn set(&mut self, predictors: &[Predictor; BLOCK]) {
        let spread = self.weights.as_chunks_mut::<BLOCK>().0;
        spread[self.runs[0].clone()].fill(Block::default());
        spread[self.runs[1].start..].fill(Block::default());
        let mut near_start = NOW;
        let mut far_start = NOW;
        let mut far_end = 0;
        for (step, predictor) in predictors.iter().enumerate() {
            for (weights, first_lag) in [(predictor.near, 1), (predictor.far, predictor.far_lag)] {
                let earlier = spread[..=NOW + step - first_lag].iter_mut().rev();
                for (taps, &weight) in earlier.zip(weights) {
                    taps[step] = weight;
                }
            }
            near_start = near_start.min(NOW + step - predictor.near.len());
            if !predictor.far.is_empty() {
                far_start = far_start.min(NOW + step - predictor.reach());
                far_end = far_end.max(NOW + step + 1 - predictor.far_lag);
            }
        }
        let far_start = far_start.min(near_start);
        self.runs = [far_start..far_end.clamp(far_start, near_start), near_start..NOW];
    }
}
