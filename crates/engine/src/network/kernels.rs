//! The arithmetic of the operations that work value by value. Each is inlined into the caller's instruction set.

use crate::dsp::matrix::COLUMN_MULTIPLE;
use crate::dsp::simd::{Simd, load, sigmoid, store, tanh};

/// Added to a row's mean square, so that an empty row stays empty.
pub const RMS_FLOOR: f32 = 1e-4;

#[inline(always)]
pub fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

#[inline(always)]
pub fn relu(values: &mut [f32]) {
    for value in values {
        *value = value.max(0.0);
    }
}

#[inline(always)]
pub fn silu(values: &mut [f32]) {
    for value in values {
        *value *= sigmoid(*value);
    }
}

#[inline(always)]
pub fn multiply(left: &[f32], right: &[f32], output: &mut [f32]) {
    for ((output, left), right) in output.iter_mut().zip(left).zip(right) {
        *output = left * right;
    }
}

#[inline(always)]
pub fn rms_norm<S: Simd>(simd: S, row: &[f32], output: &mut [f32]) {
    let vectors = || row.chunks_exact(S::F32_LANES).map(|values| load::<S>(values, 0));
    let mut squares = simd.splat_f32s(0.0);
    for vector in vectors() {
        squares = simd.mul_add_e_f32s(vector, vector, squares);
    }
    let mean_square = simd.reduce_sum_f32s(squares) / row.len() as f32;
    let scale = simd.splat_f32s((mean_square + RMS_FLOOR).sqrt().recip());
    for (output, vector) in output.chunks_exact_mut(S::F32_LANES).zip(vectors()) {
        store::<S>(output, 0, simd.mul_f32s(scale, vector));
    }
}

#[inline(always)]
pub fn patches(frame: &[f32], columns: usize, output: &mut [f32]) {
    let margin = columns / 2;
    for (row, patch) in output.chunks_exact_mut(2 * columns).enumerate() {
        let start = (row * columns).saturating_sub(margin);
        let end = frame.len().min((row + 1) * columns + margin);
        // What lies beyond the first and the last row stays zero.
        patch[start + margin - row * columns..][..end - start].copy_from_slice(&frame[start..end]);
    }
}

/// One source's share of each sum in a gated recurrent unit (Cho et al.), for [`COLUMN_MULTIPLE`] units.
struct GruTerms {
    reset: [f32; COLUMN_MULTIPLE],
    update: [f32; COLUMN_MULTIPLE],
    candidate: [f32; COLUMN_MULTIPLE],
}

impl GruTerms {
    #[inline(always)]
    fn new(row: &[f32], first_unit: usize) -> Self {
        let width = row.len() / 3;
        let mut terms = [[0.0; COLUMN_MULTIPLE]; 3];
        for (gate, terms) in terms.iter_mut().enumerate() {
            terms.copy_from_slice(&row[gate * width + first_unit..][..COLUMN_MULTIPLE]);
        }
        let [reset, update, candidate] = terms;
        Self {
            reset,
            update,
            candidate,
        }
    }
}

/// The gates of [`COLUMN_MULTIPLE`] neighbouring units.
pub struct GruGates {
    from_input: GruTerms,
    from_state: GruTerms,
}

impl GruGates {
    /// Takes one row's products with the input and with the last state.
    #[inline(always)]
    pub fn new(from_input: &[f32], from_state: &[f32], first_unit: usize) -> Self {
        Self {
            from_input: GruTerms::new(from_input, first_unit),
            from_state: GruTerms::new(from_state, first_unit),
        }
    }

    #[inline(always)]
    pub fn reset(&self, unit: usize) -> f32 {
        sigmoid(self.from_input.reset[unit] + self.from_state.reset[unit])
    }

    #[inline(always)]
    pub fn update(&self, unit: usize) -> f32 {
        sigmoid(self.from_input.update[unit] + self.from_state.update[unit])
    }

    /// What the reset gate lets into the candidate, when it is open.
    #[inline(always)]
    pub fn recurrent_term(&self, unit: usize) -> f32 {
        self.from_state.candidate[unit]
    }

    /// The candidate, before it is squashed.
    #[inline(always)]
    pub fn candidate_sum(&self, unit: usize, reset: f32) -> f32 {
        self.from_input.candidate[unit] + reset * self.recurrent_term(unit)
    }
}

/// The first half of a step of a gated recurrent unit: one row's candidates, before they are squashed.
///
/// The step has two halves because the processor can overlap short chains of arithmetic, and not one long one.
#[inline(always)]
pub fn gru_candidate(from_input: &[f32], from_state: &[f32], candidates: &mut [f32]) {
    for (index, candidates) in candidates.as_chunks_mut::<COLUMN_MULTIPLE>().0.iter_mut().enumerate() {
        let gates = GruGates::new(from_input, from_state, index * COLUMN_MULTIPLE);
        for (unit, candidate) in candidates.iter_mut().enumerate() {
            *candidate = gates.candidate_sum(unit, gates.reset(unit));
        }
    }
}

/// The second half: replaces what [`gru_candidate`] wrote with the row's next state.
#[inline(always)]
pub fn gru_update(from_input: &[f32], from_state: &[f32], previous: &[f32], values: &mut [f32]) {
    for (index, values) in values.as_chunks_mut::<COLUMN_MULTIPLE>().0.iter_mut().enumerate() {
        let gates = GruGates::new(from_input, from_state, index * COLUMN_MULTIPLE);
        let previous = previous.as_chunks::<COLUMN_MULTIPLE>().0[index];
        for unit in 0..COLUMN_MULTIPLE {
            let candidate = tanh(values[unit]);
            values[unit] = candidate + gates.update(unit) * (previous[unit] - candidate);
        }
    }
}

/// Adds each row of `rows`, weighed column by column.
#[inline(always)]
pub fn add_weighted(rows: &[f32], weights: &[f32], sums: &mut [f32]) {
    for (sums, row) in sums
        .chunks_exact_mut(weights.len())
        .zip(rows.chunks_exact(weights.len()))
    {
        for ((sum, value), weight) in sums.iter_mut().zip(row).zip(weights) {
            *sum += weight * value;
        }
    }
}
