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

use std::ops::Range;

use super::predictor::Predictor;
use crate::dsp::matrix::{Shape, View, add_product};
use crate::dsp::simd::{Aligned, Simd, load, store, zeros};

/// Samples that are observed together.
pub const BLOCK: usize = 8;
/// The oldest sample that a predictor may read, counted back from the predicted one.
pub const MAX_REACH: usize = 184;
/// Times are counted from the oldest sample that is kept, so this is always the block's first.
const NOW: usize = MAX_REACH;
const KEPT: usize = NOW + BLOCK;
/// Columns that one matrix product covers. Rows end in this many zeros, for products that run past the diagonal.
const PANEL: usize = 16;
/// Floats from an entry of `C` to the one below it.
const STRIDE: usize = KEPT + PANEL;

/// Seen through a window of one block, this picks the steps after any one step.
const AFTER: [f32; 2 * BLOCK - 1] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];

/// One value for each step of a block.
pub type Block = [f32; BLOCK];

/// What is known of each sample.
struct Samples {
    estimates: [f32; KEPT],
    /// The variance before the sample was observed.
    diagonal: [f32; KEPT],
    /// `1 / S`.
    precisions: [f32; KEPT],
    /// `r`: the share of a row that is left after its own observation.
    remainders: [f32; KEPT],
}

impl Samples {
    const SILENT: Self =
        Self { estimates: [0.0; KEPT], diagonal: [0.0; KEPT], precisions: [0.0; KEPT], remainders: [0.0; KEPT] };
}

/// The weight of a sample's row in `c(n)`, and the term that the sample's own entry of `c(n)` starts from.
#[inline(always)]
fn weigh([remainder, precision, diagonal]: [f32; 3], tap: f32, overlap: f32) -> (f32, f32) {
    (remainder * tap - precision * overlap, remainder * (overlap + diagonal * tap))
}

pub struct Smoother {
    /// Samples between an observation and the estimate that is returned with it, τ.
    lag: usize,
    /// How far back the covariance is known.
    reach: usize,
    /// The band of `C`, as a ring of rows.
    rows: Aligned,
    /// The ring's slot for time zero.
    oldest_slot: usize,
    samples: Box<Samples>,
    /// For each time, its weight in the eight `h`.
    taps: Aligned,
    /// For each time, its entry in the eight `u`, and then its row's weight.
    row_weights: Aligned,
    /// For each time, the eight terms that its entries start from.
    terms: Aligned,
}

/// The start of the block that holds `time`.
const fn block_of(time: usize) -> usize {
    time / BLOCK * BLOCK
}

#[inline(always)]
fn add_scaled(sum: &mut Block, factor: f32, values: &Block) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

impl Smoother {
    /// `lag` lies from [`BLOCK`] to [`MAX_REACH`].
    pub fn new(lag: usize) -> Self {
        let (rows, samples) = (zeros((KEPT + 1) * (STRIDE + 1)), Box::new(Samples::SILENT));
        Self {
            lag,
            reach: MAX_REACH,
            rows,
            oldest_slot: 0,
            samples,
            taps: zeros(KEPT * BLOCK),
            row_weights: zeros(KEPT * BLOCK),
            terms: zeros(KEPT * BLOCK),
        }
    }

    /// Returns to eq. 14: the past is silent, and known to be. Whatever the old rows hold then has no weight.
    pub fn reset(&mut self) {
        (self.reach, self.oldest_slot, *self.samples) = (MAX_REACH, 0, Samples::SILENT);
    }

    /// How far back the next predictors may read. It grows by at most [`BLOCK`] a block.
    pub fn reach(&self) -> usize {
        self.reach
    }

    /// Where `C[row, column]` lies. The rows after it follow at [`STRIDE`], as far as the ring's end.
    #[inline(always)]
    fn place(&self, row: usize, column: usize) -> usize {
        (self.oldest_slot + row) % KEPT * (STRIDE + 1) + KEPT + column - row
    }

    /// Observes a block of noisy samples, and returns the estimates of the speech `lag` samples before each (eq. 19).
    ///
    /// `coming_reach` is the longest reach that later predictors will need; older covariances are dropped.
    #[inline(always)]
    pub fn filter<S: Simd>(
        &mut self,
        simd: S,
        predictors: &[Predictor; BLOCK],
        noisy: &Block,
        noise_variance: f32,
        coming_reach: usize,
    ) -> Block {
        let runs = self.spread_taps(predictors);
        debug_assert!(NOW - runs[0].start <= self.reach);
        let span = coming_reach.max(self.lag).max(NOW - runs[0].start).min(self.reach);
        let (first, oldest_row) = (block_of(NOW - span), block_of(runs[0].start));

        self.overlap(simd, oldest_row..NOW, &runs);
        self.start_rows(first, oldest_row);
        self.add_earlier_rows(simd, first, oldest_row);
        self.overlap(simd, NOW..KEPT, &runs);
        let (mixing, corrections) = self.observe(predictors, noisy, noise_variance, &runs);

        let mut output: Block = std::array::from_fn(|step| self.samples.estimates[NOW - self.lag + step]);
        self.finish_rows(simd, first, &mixing, &corrections);
        for (step, correction) in corrections.iter().enumerate() {
            let covariances = &self.rows[self.place(NOW + step, NOW - self.lag)..][..BLOCK];
            (step..BLOCK).for_each(|later| output[later] += correction * covariances[later]);
        }

        for run in [runs[0].clone(), runs[1].start..KEPT] {
            self.taps[run.start * BLOCK..run.end * BLOCK].fill(0.0);
        }
        let Samples { estimates, diagonal, precisions, remainders } = &mut *self.samples;
        [estimates, diagonal, precisions, remainders].into_iter().for_each(|values| values.copy_within(BLOCK.., 0));
        (self.reach, self.oldest_slot) = ((span + BLOCK).min(MAX_REACH), (self.oldest_slot + BLOCK) % KEPT);
        output
    }

    /// Writes the eight `h`, and returns the two stretches of the past in which they are not zero, the far one first.
    #[inline(always)]
    fn spread_taps(&mut self, predictors: &[Predictor; BLOCK]) -> [Range<usize>; 2] {
        let (mut near_start, mut far_start, mut far_end) = (NOW, NOW, 0);
        for (step, predictor) in predictors.iter().enumerate() {
            for (weights, first_lag) in [(predictor.near, 1), (predictor.far, predictor.far_lag)] {
                let earlier = self.taps.as_chunks_mut::<BLOCK>().0[..=NOW + step - first_lag].iter_mut().rev();
                earlier.zip(weights).for_each(|(taps, &weight)| taps[step] = weight);
            }
            near_start = near_start.min(NOW + step - predictor.near.len());
            if !predictor.far.is_empty() {
                (far_start, far_end) =
                    (far_start.min(NOW + step - predictor.reach()), far_end.max(NOW + step + 1 - predictor.far_lag));
            }
        }
        let far_start = far_start.min(near_start);
        [far_start..far_end.clamp(far_start, near_start), near_start..NOW]
    }

    /// `u`: multiplies some rows by the part of the eight `h` that lies before the block.
    #[inline(always)]
    fn overlap<S: Simd>(&mut self, simd: S, rows: Range<usize>, runs: &[Range<usize>; 2]) {
        for row in rows.step_by(BLOCK) {
            for lane in (0..BLOCK).step_by(S::F32_LANES) {
                let mut sums = [simd.splat_f32s(0.0); BLOCK];
                for run in runs.iter().filter(|run| run.start < row + BLOCK) {
                    let taps = &self.taps.as_chunks::<BLOCK>().0[run.start..run.end.min(row + BLOCK)];
                    let columns = self.rows[self.place(row, run.start)..].windows((BLOCK - 1) * STRIDE + 1);
                    for (column, taps) in columns.zip(taps) {
                        for (index, sum) in sums.iter_mut().enumerate() {
                            *sum = simd.mul_add_e_f32s(
                                simd.splat_f32s(column[index * STRIDE]),
                                load::<S>(taps, lane),
                                *sum,
                            );
                        }
                    }
                }
                let targets = self.row_weights.as_chunks_mut::<BLOCK>().0[row..][..BLOCK].iter_mut();
                targets.zip(sums).for_each(|(target, sum)| store::<S>(target, lane, sum));
            }
        }
    }

    /// Starts the eight new rows as `r (u + diag h)`, and turns `u` into the earlier rows' weights.
    #[inline(always)]
    fn start_rows(&mut self, first: usize, oldest_row: usize) {
        let origin = self.place(NOW, 0);
        let rows = &mut self.rows[origin..][..(BLOCK - 1) * STRIDE + KEPT];
        for start in (first..oldest_row).step_by(BLOCK) {
            (0..BLOCK).for_each(|step| rows[step * STRIDE + start..][..BLOCK].fill(0.0));
        }
        let (weights, taps) = (self.row_weights.as_chunks_mut::<BLOCK>().0, self.taps.as_chunks::<BLOCK>().0);
        let terms = self.terms.as_chunks_mut::<BLOCK>().0;
        for time in oldest_row..NOW {
            let factors = [self.samples.remainders[time], self.samples.precisions[time], self.samples.diagonal[time]];
            let (tap, overlap) = (taps[time], weights[time]);
            weights[time] = std::array::from_fn(|step| weigh(factors, tap[step], overlap[step]).0);
            terms[time] = std::array::from_fn(|step| weigh(factors, tap[step], overlap[step]).1);
        }
        for (start, terms) in (oldest_row..).step_by(BLOCK).zip(terms[oldest_row..NOW].as_chunks::<BLOCK>().0) {
            for step in 0..BLOCK {
                let row: Block = std::array::from_fn(|time| terms[time][step]);
                rows[step * STRIDE + start..][..BLOCK].copy_from_slice(&row);
            }
        }
    }

    /// Adds the weighted earlier rows to the eight new ones: the bulk of the work.
    #[inline(always)]
    fn add_earlier_rows<S: Simd>(&mut self, simd: S, first: usize, oldest_row: usize) {
        let ring_end = (KEPT - self.oldest_slot).min(NOW);
        for column in (first..NOW).step_by(PANEL) {
            let start = oldest_row.max(column);
            let mut sums = [0.0; BLOCK * PANEL];
            for rows in [start..ring_end, start.max(ring_end)..NOW] {
                if !rows.is_empty() {
                    let factors = (
                        View::new(&self.row_weights[rows.start * BLOCK..], BLOCK),
                        View::new(&self.rows[self.place(rows.start, column)..], STRIDE),
                    );
                    add_product::<S, true>(
                        simd,
                        Shape { rows: BLOCK, depth: rows.len(), columns: PANEL },
                        factors,
                        &mut sums,
                        PANEL,
                    );
                }
            }
            let origin = self.place(NOW, column);
            for (step, sums) in sums.as_chunks::<PANEL>().0.iter().enumerate() {
                self.rows[origin + step * STRIDE..][..PANEL]
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(entry, sum)| *entry += sum);
            }
        }
    }

    /// The Kalman steps themselves (eq. 15-18), on the block's own corner of `C`.
    /// Returns the weight of each new row in each later one, and each innovation over its variance.
    #[inline(always)]
    fn observe(
        &mut self,
        predictors: &[Predictor; BLOCK],
        noisy: &Block,
        noise_variance: f32,
        runs: &[Range<usize>; 2],
    ) -> ([Block; BLOCK], Block) {
        let (taps, origin) = (self.taps.as_chunks::<BLOCK>().0, self.place(NOW, NOW));
        let samples = &mut *self.samples;
        // What the samples before the block predict of each step, and each new row's overlap with those samples' taps.
        let mut predictions = [0.0; BLOCK];
        for run in runs {
            for (&estimate, taps) in samples.estimates[run.clone()].iter().zip(&taps[run.clone()]) {
                add_scaled(&mut predictions, estimate, taps);
            }
        }
        let mut outer: [Block; BLOCK] = std::array::from_fn(|step| self.row_weights.as_chunks().0[NOW + step]);
        // Both are indexed by a sample of the block first, and by the later step second.
        let [mut corner, mut mixing] = [[[0.0; BLOCK]; BLOCK]; 2];
        let mut corrections = [0.0; BLOCK];
        for step in 0..BLOCK {
            let (own_outer, own_taps, mut overlaps) = (outer[step], taps[NOW + step], outer[step]);
            for earlier in 0..step {
                add_scaled(&mut overlaps, corner[earlier][step], &taps[NOW + earlier]);
            }
            let variance = overlaps[step].max(0.0) + predictors[step].variance;
            let precision = 1.0 / (variance + noise_variance);
            let (correction, factors) =
                ((noisy[step] - predictions[step]) * precision, [noise_variance * precision, precision, variance]);
            let estimate = predictions[step] + variance * correction;
            add_scaled(&mut predictions, correction, &overlaps);
            add_scaled(&mut predictions, estimate, &own_taps);

            let later: Block = std::array::from_fn(|other| overlaps[other] * AFTER[BLOCK - 1 - step + other]);
            mixing[step] = std::array::from_fn(|other| weigh(factors, own_taps[other], later[other]).0);
            corner[step] = std::array::from_fn(|other| weigh(factors, own_taps[other], later[other]).1);
            for column in &mut corner[..step] {
                add_scaled(column, column[step], &mixing[step]);
            }
            for other in step + 1..BLOCK {
                add_scaled(&mut outer[other], mixing[step][other], &own_outer);
            }
            (corrections[step], samples.estimates[NOW + step]) = (correction, estimate);
            [samples.remainders[NOW + step], samples.precisions[NOW + step], samples.diagonal[NOW + step]] = factors;
        }
        for (step, &correction) in corrections.iter().enumerate() {
            let row: Block = std::array::from_fn(|earlier| corner[earlier][step]);
            add_scaled(&mut samples.estimates.as_chunks_mut().0[NOW / BLOCK], correction, &row);
            self.rows[origin + step * STRIDE..][..BLOCK].copy_from_slice(&row);
        }
        (mixing, corrections)
    }

    /// Adds each new row to the later ones, and corrects the estimates before the block (eq. 18).
    #[inline(always)]
    fn finish_rows<S: Simd>(&mut self, simd: S, first: usize, mixing: &[Block; BLOCK], corrections: &Block) {
        let origin = self.place(NOW, 0);
        for column in (first..NOW).step_by(S::F32_LANES) {
            let rows = &mut self.rows[origin + column..][..(BLOCK - 1) * STRIDE + S::F32_LANES];
            let (mut entries, mut estimates) =
                ([simd.splat_f32s(0.0); BLOCK], load::<S>(&self.samples.estimates, column));
            for step in 0..BLOCK {
                entries[step] = load::<S>(rows, step * STRIDE);
                for earlier in 0..step {
                    entries[step] =
                        simd.mul_add_e_f32s(simd.splat_f32s(mixing[earlier][step]), entries[earlier], entries[step]);
                }
                store::<S>(rows, step * STRIDE, entries[step]);
                estimates = simd.mul_add_e_f32s(simd.splat_f32s(corrections[step]), entries[step], estimates);
            }
            store::<S>(&mut self.samples.estimates, column, estimates);
        }
    }
}
