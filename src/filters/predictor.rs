//! The speech model in the form that the smoother takes.

/// A linear prediction of the next speech sample (eq. 3 and 4 in one).
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    /// The weights of the samples 1, 2, … steps back.
    pub near: &'a [f32],
    /// The weights of the samples `far_lag`, `far_lag + 1`, … steps back; empty when unvoiced.
    pub far: &'a [f32],
    /// More than `near.len()`, and at least one block of the smoother.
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
