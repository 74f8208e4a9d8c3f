//! The fixed-lag Kalman smoother of Goh et al. (eq. 15-19), for speech in white noise.
//!
//! Four things make it cheaper than their Algorithm 2, and none changes the result.
//!
//! - The excitation is a linear function of past speech, so past speech alone is a complete state.
//! - A step needs one column of the covariance: `c(n) = P h`, where `h` predicts sample `n` from the past. With `C`
//!   the strictly lower triangle whose row `t` is `c(t)`, `S` the innovation variances and `r = σ² / S`,
//!   `P h = Cᵀ (r h − u / S) + r (u + diag h)`, where `u = C h`. So `P` is never formed, and no entry is written twice.
//! - Rows older than the oldest sample that `h` reads have no weight, so the cost follows the pitch period.
//! - Eight steps go together. What the earlier rows add to all eight is a matrix product, which reads each row once;
//!   only an 8 × 8 corner is worked out step by step.

use std::array::from_fn;

use super::block::{BLOCK, Block, KEPT, NOW, Tile, block_of, transposed};
use super::predictor::Taps;
use super::triangle::{PANELS, Triangle};
use crate::dsp::simd::{AlignedBuffer, Simd, add_scaled, zeros};

/// The oldest sample that a predictor may read, counted back from the predicted one.
pub const MAX_REACH: usize = NOW;

/// Seen through a window of one block, this picks the steps after any one step.
const AFTER: [f32; 2 * BLOCK - 1] = [
    0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0,
];

/// What a sample's own observation left behind.
#[derive(Clone, Copy, Default)]
struct Observation {
    /// The variance before the sample was observed.
    variance: f32,
    /// `1 / S`.
    precision: f32,
    /// `r`: the share of the sample's row that is left.
    remainder: f32,
}

impl Observation {
    /// For each step: the weight of the sample's row in `c(n)`, and the term that its own entry of `c(n)` starts from.
    #[inline(always)]
    fn weigh<S: Simd>(self, simd: S, taps: &Block, overlaps: &Block) -> (Block, Block) {
        let [mut weights, mut terms] = [Block::default(); 2];
        add_scaled(simd, &mut weights, self.remainder, taps);
        add_scaled(simd, &mut weights, -self.precision, overlaps);
        add_scaled(simd, &mut terms, self.remainder * self.variance, taps);
        add_scaled(simd, &mut terms, self.remainder, overlaps);
        (weights, terms)
    }
}

/// What is known of one block's samples.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Samples {
    estimates: Block,
    observations: [Observation; BLOCK],
}

/// The estimates of the recent speech, and their covariance in factored form.
pub struct Smoother {
    /// Samples between an observation and the estimate that is returned with it, τ.
    lag: usize,
    /// How far back the covariance is known.
    reach: usize,
    triangle: Triangle,
    /// In the order of the triangle's ring.
    samples: Box<[Samples; PANELS]>,
    /// For each time, its row's weight in the eight new ones.
    row_weights: AlignedBuffer,
}

impl Smoother {
    /// `lag` lies from [`BLOCK`] to [`MAX_REACH`].
    pub fn new(lag: usize) -> Self {
        let samples = Box::default();
        let row_weights = zeros(KEPT * BLOCK);
        Self {
            lag,
            reach: MAX_REACH,
            triangle: Triangle::default(),
            samples,
            row_weights,
        }
    }

    /// Returns to eq. 14: the past is silent, and known to be.
    pub fn reset(&mut self) {
        self.reach = MAX_REACH;
        // The old rows would have no weight, but that is not enough if they have run away to infinity.
        self.triangle.reset();
        self.samples.fill(Samples::default());
    }

    /// How far back the next predictors may read. It grows by at most [`BLOCK`] a block.
    pub fn reach(&self) -> usize {
        self.reach
    }

    /// Observes a block of noisy samples, and returns the estimates of the speech `lag` samples before each (eq. 19).
    ///
    /// `excitation_variances` are those of the prediction errors, σ²_d. `coming_reach` is how far before this block
    /// any later predictor will read; older covariances are dropped.
    #[inline(always)]
    pub fn filter<S: Simd>(
        &mut self,
        simd: S,
        taps: &Taps,
        noisy: &Block,
        excitation_variances: &Block,
        noise_variance: f32,
        coming_reach: usize,
    ) -> Block {
        debug_assert!(taps.reach() <= self.reach);
        let span = coming_reach.max(self.lag).max(taps.reach()).min(self.reach);
        let first_panel = block_of(NOW - span);
        let oldest_row = block_of(NOW - taps.reach());

        self.start_rows(simd, first_panel, oldest_row, taps);
        self.triangle
            .add_earlier_rows(simd, first_panel, oldest_row, self.row_weights.as_chunks().0);
        let (mixing, corrections) = self.observe(simd, taps, noisy, excitation_variances, noise_variance);
        let output = self.finish_rows(simd, first_panel, &mixing, &corrections);

        self.triangle.advance();
        self.reach = (span + BLOCK).min(MAX_REACH);
        output
    }

    /// Starts the eight new rows as `r (u + diag h)`, and finds the earlier rows' weights.
    #[inline(always)]
    fn start_rows<S: Simd>(&mut self, simd: S, first_panel: usize, oldest_row: usize, taps: &Taps) {
        for panel in (first_panel..oldest_row).step_by(BLOCK) {
            *self.triangle.new_rows(panel) = Tile::default();
        }
        for panel in (oldest_row..NOW).step_by(BLOCK) {
            let overlaps = self.triangle.overlaps(simd, panel, taps);
            let mut terms = Tile::default();
            let observations = &self.samples[self.triangle.slot(panel)].observations;
            let taps = &taps.weights()[panel..][..BLOCK];
            let weights = &mut self.row_weights.as_chunks_mut().0[panel..][..BLOCK];
            for index in 0..BLOCK {
                (weights[index], terms[index]) = observations[index].weigh(simd, &taps[index], &overlaps[index]);
            }
            *self.triangle.new_rows(panel) = transposed(&terms);
        }
    }

    /// The Kalman steps themselves (eq. 15-18), on the block's own corner of `C`.
    /// Returns the weight of each new row in each later one, and each innovation over its variance.
    #[inline(always)]
    fn observe<S: Simd>(
        &mut self,
        simd: S,
        taps: &Taps,
        noisy: &Block,
        excitation_variances: &Block,
        noise_variance: f32,
    ) -> (Tile, Block) {
        // What the samples before the block predict of each step, and each new row's overlap with those samples' taps.
        let mut predictions = Block::default();
        for run in taps.runs() {
            for (time, weights) in run.clone().zip(&taps.weights()[run.clone()]) {
                let estimate = self.samples[self.triangle.slot(time)].estimates[time % BLOCK];
                add_scaled(simd, &mut predictions, estimate, weights);
            }
        }
        let mut outer = self.triangle.overlaps(simd, NOW, taps);
        let taps = &taps.weights()[NOW..];
        let samples = &mut self.samples[self.triangle.slot(NOW)];
        // Both are indexed by a sample of the block first, and by the later step second.
        let [mut corner, mut mixing] = [Tile::default(); 2];
        let mut corrections = Block::default();
        for step in 0..BLOCK {
            let own_outer = outer[step];
            let mut overlaps = outer[step];
            for earlier in 0..step {
                add_scaled(simd, &mut overlaps, corner[earlier][step], &taps[earlier]);
            }
            let variance = overlaps[step].max(0.0) + excitation_variances[step];
            let precision = 1.0 / (variance + noise_variance);
            let observation = Observation {
                variance,
                precision,
                remainder: noise_variance * precision,
            };
            let correction = (noisy[step] - predictions[step]) * precision;
            let estimate = predictions[step] + variance * correction;
            add_scaled(simd, &mut predictions, correction, &overlaps);
            add_scaled(simd, &mut predictions, estimate, &taps[step]);

            let later = from_fn(|other| overlaps[other] * AFTER[BLOCK - 1 - step + other]);
            (mixing[step], corner[step]) = observation.weigh(simd, &taps[step], &later);
            for column in &mut corner[..step] {
                add_scaled(simd, column, column[step], &mixing[step]);
            }
            for other in step + 1..BLOCK {
                add_scaled(simd, &mut outer[other], mixing[step][other], &own_outer);
            }
            corrections[step] = correction;
            samples.estimates[step] = estimate;
            samples.observations[step] = observation;
        }
        let rows = transposed(&corner);
        for (row, &correction) in rows.iter().zip(&corrections) {
            add_scaled(simd, &mut samples.estimates, correction, row);
        }
        *self.triangle.new_rows(NOW) = rows;
        (mixing, corrections)
    }

    /// Adds each new row to the later ones, and corrects the estimates before the block (eq. 18).
    /// Returns the estimate `lag` samples before each step, as it stood after that step.
    #[inline(always)]
    fn finish_rows<S: Simd>(&mut self, simd: S, first_panel: usize, mixing: &Tile, corrections: &Block) -> Block {
        let mut output = Block::default();
        for panel in (first_panel..NOW).step_by(BLOCK) {
            let samples = &mut self.samples[self.triangle.slot(panel)];
            let mut rows = *self.triangle.new_rows(panel);
            let mut estimates = samples.estimates;
            let mut stages = Tile::default();
            for step in 0..BLOCK {
                let row = rows[step];
                add_scaled(simd, &mut estimates, corrections[step], &row);
                stages[step] = estimates;
                // A loop of fixed length is unrolled, which keeps the rows in registers.
                for later in 0..BLOCK {
                    if later > step {
                        add_scaled(simd, &mut rows[later], mixing[step][later], &row);
                    }
                }
            }
            samples.estimates = estimates;
            *self.triangle.new_rows(panel) = rows;
            let lagged = NOW - self.lag;
            for time in panel.max(lagged)..panel.min(lagged) + BLOCK {
                output[time - lagged] = stages[time - lagged][time - panel];
            }
        }
        output
    }
}
