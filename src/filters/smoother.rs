//! The fixed-lag Kalman smoother of Goh et al. (eq. 15-19), for speech in white noise.
//!
//! Three things make it cheaper than their Algorithm 2, and none changes the result.
//!
//! - The excitation is a linear function of past speech, so past speech alone is a complete state.
//! - A step needs one column of the covariance: `c(n) = P h`, where `h` predicts sample `n` from the past. With `C`
//!   the strictly lower triangle whose row `t` is `c(t)`, `S` the innovation variances and `r = σ² / S`,
//!   `P h = Cᵀ (r h − u / S) + r (u + diag h)`, where `u = C h`. So `P` is never formed, and no entry is written twice.
//! - Rows older than the oldest sample that `h` reads have no weight, so the cost follows the pitch period.

use crate::dsp::simd::{Aligned, Simd, WIDEST, load, store, zeros};

/// The oldest sample that a predictor may read, counted back from the predicted one.
pub const MAX_REACH: usize = 184;
/// Samples for which a row and a column are kept.
const KEPT: usize = MAX_REACH + WIDEST;
/// Room in the vectors that are indexed by time; they slide back when it runs out.
const SPAN: usize = 4 * KEPT;
/// Vectors that are summed together, enough to hide the latency of a multiply-add.
const PANEL: usize = 4;
/// Zeros between the rows and between the columns, for panels that run over an end.
const MARGIN: usize = (PANEL - 1) * WIDEST;
const STRIDE: usize = KEPT + MARGIN;
/// The most weights in each of a predictor's two runs.
const MAX_TAPS: usize = MARGIN;

/// A linear prediction of the next speech sample (eq. 3 and 4 in one).
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    /// The weights of the samples 1, 2, … steps back.
    pub near: &'a [f32],
    /// The weights of the samples `far_lag`, `far_lag + 1`, … steps back; empty when unvoiced.
    pub far: &'a [f32],
    /// More than `near.len()`.
    pub far_lag: usize,
    /// The variance of the prediction error, σ²_d.
    pub variance: f32,
}

impl Predictor<'_> {
    /// How many samples back the prediction reads.
    pub fn reach(&self) -> usize {
        if self.far.is_empty() { self.near.len() } else { self.far_lag + self.far.len() - 1 }
    }
}

pub struct Smoother {
    /// Samples between an observation and the estimate that is returned with it, τ.
    lag: usize,
    /// The index of the next sample in the vectors indexed by time.
    now: usize,
    /// How far back the covariance is known.
    reach: usize,
    /// Row `t` of `C`, ending with the vector that holds time `t`.
    rows: Aligned,
    /// Column `t` of `C`, starting with the vector that holds time `t`.
    columns: Aligned,
    column_origins: Box<[usize]>,
    estimates: Aligned,
    /// The variance of each sample before it was observed.
    diagonal: Aligned,
    /// `1 / S`. Zero at times to come, so that what a column holds there has no weight.
    precisions: Aligned,
    /// `r`: the share of a row that is left after its own observation.
    remainders: Aligned,
    /// This step's `h`.
    taps: Aligned,
    /// This step's `u`, then `r h − u / S`.
    row_weights: Aligned,
    /// This step's `c(n)`.
    covariances: Aligned,
}

/// The start of the vector that holds `time`.
const fn block(time: usize) -> usize {
    time / WIDEST * WIDEST
}

/// Where time zero would lie in the row or column of `time`, whose own vector lies `offset` into it.
#[inline(always)]
fn origin(time: usize, offset: usize) -> usize {
    (MARGIN + time % KEPT * STRIDE + offset).wrapping_sub(block(time))
}

impl Smoother {
    /// `lag` is at most [`MAX_REACH`].
    pub fn new(lag: usize) -> Self {
        let by_time = || zeros(SPAN + MARGIN);
        Self {
            lag,
            now: 2 * KEPT,
            reach: MAX_REACH,
            rows: zeros(KEPT * STRIDE + MARGIN),
            columns: zeros(KEPT * STRIDE + MARGIN),
            column_origins: (0..SPAN).map(|time| origin(time, 0)).collect(),
            estimates: by_time(),
            diagonal: by_time(),
            precisions: by_time(),
            remainders: by_time(),
            taps: by_time(),
            row_weights: by_time(),
            covariances: by_time(),
        }
    }

    /// Returns to eq. 14: the past is silent, and known to be.
    pub fn reset(&mut self) {
        (self.now, self.reach) = (2 * KEPT, MAX_REACH);
        // With these at zero, whatever the old rows and columns hold has no weight.
        for vector in [&mut self.estimates, &mut self.diagonal, &mut self.precisions, &mut self.remainders] {
            vector.fill(0.0);
        }
    }

    /// How far back the next predictor may read. It grows by at most one a step.
    pub fn reach(&self) -> usize {
        self.reach
    }

    /// Observes one noisy sample, and returns the estimate of the speech `lag` samples before it (eq. 19).
    ///
    /// `coming_reach` is the longest reach that later predictors will need; older covariances are dropped.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        predictor: Predictor,
        noisy: f32,
        noise_variance: f32,
        coming_reach: usize,
    ) -> f32 {
        debug_assert!(predictor.reach() <= self.reach);
        if self.now == SPAN {
            self.slide();
        }
        let now = self.now;
        let span = coming_reach.max(self.lag).max(predictor.reach()).min(self.reach);
        let first = block(now - span);

        self.add_columns(simd, predictor.near, 1);
        self.add_columns(simd, predictor.far, predictor.far_lag);
        self.weigh_rows(simd, first);
        self.add_rows(simd, first, now - predictor.reach());
        self.covariances[now..][..WIDEST].fill(0.0);

        let (prediction, carried_variance) = self.predict(simd, now - predictor.reach());
        let variance = carried_variance.max(0.0) + predictor.variance;
        let precision = 1.0 / (variance + noise_variance);
        let correction = (noisy - prediction) * precision;
        self.correct(simd, first, correction);
        self.estimates[now] = prediction + variance * correction;
        self.diagonal[now] = variance;
        self.precisions[now] = precision;
        self.remainders[now] = noise_variance * precision;

        self.reach = (span + 1).min(MAX_REACH);
        self.record_columns(first);
        self.now += 1;
        self.estimates[now - self.lag]
    }

    /// Moves time back by a whole number of ring turns.
    fn slide(&mut self) {
        for vector in [&mut self.estimates, &mut self.diagonal, &mut self.precisions, &mut self.remainders] {
            vector.copy_within(SPAN - KEPT..SPAN, KEPT);
            vector[2 * KEPT..].fill(0.0);
        }
        self.now = 2 * KEPT;
    }

    /// Adds a run of taps to `h`, and their columns to `u`.
    #[inline(always)]
    fn add_columns<S: Simd>(&mut self, simd: S, weights: &[f32], first_lag: usize) {
        if weights.is_empty() {
            return;
        }
        let (lanes, newest) = (S::F32_LANES, self.now - first_lag);
        let oldest = newest + 1 - weights.len();
        let mut origins = [0; MAX_TAPS];
        let taps = self.taps[oldest..=newest].iter_mut().rev().zip(&mut origins).zip(weights);
        for (index, ((tap, origin), &weight)) in taps.enumerate() {
            (*tap, *origin) = (weight, self.column_origins[newest - index]);
        }
        for start in (block(oldest)..self.now).step_by(PANEL * lanes) {
            let target = &mut self.row_weights[start..][..PANEL * lanes];
            let mut sums: [S::f32s; PANEL] = std::array::from_fn(|vector| load::<S>(target, vector * lanes));
            for (origin, &weight) in origins.iter().zip(weights) {
                let column = &self.columns[origin.wrapping_add(start)..][..PANEL * lanes];
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f32s(simd.splat_f32s(weight), load::<S>(column, vector * lanes), *sum);
                }
            }
            sums.iter().enumerate().for_each(|(vector, &sum)| store::<S>(target, vector * lanes, sum));
        }
    }

    /// Starts `c(n)` as `r (u + diag h)`, and turns `u` into the rows' weights.
    #[inline(always)]
    fn weigh_rows<S: Simd>(&mut self, _: S, first: usize) {
        let length = block(self.now - 1) + WIDEST - first;
        let (taps, diagonal) = (&self.taps[first..][..length], &self.diagonal[first..][..length]);
        let (remainders, precisions) = (&self.remainders[first..][..length], &self.precisions[first..][..length]);
        let (weights, covariances) = (&mut self.row_weights[first..][..length], &mut self.covariances[first..][..length]);
        for time in 0..length {
            covariances[time] = remainders[time] * (weights[time] + diagonal[time] * taps[time]);
            weights[time] = remainders[time] * taps[time] - precisions[time] * weights[time];
        }
    }

    /// Adds the weighted rows from `oldest_row` on to `c(n)`: the bulk of the work.
    #[inline(always)]
    fn add_rows<S: Simd>(&mut self, simd: S, first: usize, oldest_row: usize) {
        let lanes = S::F32_LANES;
        for start in (first..self.now).step_by(PANEL * lanes) {
            let mut even = [simd.splat_f32s(0.0); PANEL];
            let mut odd = even;
            // Whole blocks of rows lie evenly spaced, and the extra rows at the ends have no weight.
            for rows_start in (block(oldest_row.max(start))..self.now).step_by(WIDEST) {
                let weights = &self.row_weights[rows_start..][..WIDEST];
                let rows = &self.rows[origin(rows_start, KEPT - WIDEST).wrapping_add(start)..];
                let rows = &rows[..(WIDEST - 1) * STRIDE + PANEL * lanes];
                for (row, &weight) in weights.iter().enumerate() {
                    let sums = if row % 2 == 0 { &mut even } else { &mut odd };
                    for (vector, sum) in sums.iter_mut().enumerate() {
                        let entries = load::<S>(rows, row * STRIDE + vector * lanes);
                        *sum = simd.mul_add_e_f32s(simd.splat_f32s(weight), entries, *sum);
                    }
                }
            }
            let target = &mut self.covariances[start..][..PANEL * lanes];
            for vector in 0..PANEL {
                let sum = simd.add_f32s(even[vector], odd[vector]);
                store::<S>(target, vector * lanes, simd.add_f32s(sum, load::<S>(target, vector * lanes)));
            }
        }
    }

    /// The predicted sample `hᵀ x` and the variance `hᵀ P h` that it inherits (eq. 15).
    #[inline(always)]
    fn predict<S: Simd>(&self, simd: S, oldest: usize) -> (f32, f32) {
        let range = block(oldest)..block(self.now - 1) + WIDEST;
        let [taps, estimates, covariances] =
            [&self.taps, &self.estimates, &self.covariances].map(|v| v[range.clone()].chunks_exact(S::F32_LANES));
        let [mut prediction, mut variance] = [simd.splat_f32s(0.0); 2];
        for ((taps, estimates), covariances) in taps.zip(estimates).zip(covariances) {
            prediction = simd.mul_add_e_f32s(load::<S>(taps, 0), load::<S>(estimates, 0), prediction);
            variance = simd.mul_add_e_f32s(load::<S>(taps, 0), load::<S>(covariances, 0), variance);
        }
        (simd.reduce_sum_f32s(prediction), simd.reduce_sum_f32s(variance))
    }

    /// Corrects the past estimates (eq. 18), keeps `c(n)` as the newest row, and clears `h` and `u`.
    #[inline(always)]
    fn correct<S: Simd>(&mut self, simd: S, first: usize, correction: f32) {
        let length = block(self.now) + WIDEST - first;
        let row = &mut self.rows[origin(self.now, KEPT - WIDEST).wrapping_add(first)..];
        let [row, estimates, covariances, taps, row_weights] = [
            row,
            &mut self.estimates[first..],
            &mut self.covariances[first..],
            &mut self.taps[first..],
            &mut self.row_weights[first..],
        ]
        .map(|values| S::as_mut_simd_f32s(&mut values[..length]).0);
        for index in 0..length / S::F32_LANES {
            row[index] = covariances[index];
            estimates[index] = simd.mul_add_e_f32s(simd.splat_f32s(correction), covariances[index], estimates[index]);
            (taps[index], row_weights[index]) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
        }
    }

    /// Writes `c(n)` across the columns from `first` on.
    #[inline(always)]
    fn record_columns(&mut self, first: usize) {
        for start in (first..=self.now).step_by(WIDEST) {
            let columns = &mut self.columns[self.column_origins[start].wrapping_add(self.now)..];
            let columns = &mut columns[..(WIDEST - 1) * STRIDE + 1];
            for (column, &covariance) in self.covariances[start..][..WIDEST].iter().enumerate() {
                columns[column * STRIDE] = covariance;
            }
        }
    }
}
