//! The arithmetic of the operations that work value by value. Each is inlined into the caller's instruction set.

use crate::dsp::matrix::COLUMN_MULTIPLE;
use crate::dsp::simd::{sigmoid, tanh};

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
pub fn multiply(left: &[f32], right: &[f32], output: &mut [f32]) {
    for ((output, left), right) in output.iter_mut().zip(left).zip(right) {
        *output = left * right;
    }
}

#[inline(always)]
pub fn rms_norm(row: &[f32], output: &mut [f32]) {
    // Separate sums, since the compiler may not reorder a single one to vectorise it.
    let mut squares = [0.0; COLUMN_MULTIPLE];
    for values in row.as_chunks::<COLUMN_MULTIPLE>().0 {
        for (square, value) in squares.iter_mut().zip(values) {
            *square += value * value;
        }
    }
    for half in [8, 4, 2, 1] {
        let (sums, others) = squares.split_at_mut(half);
        add(sums, others);
    }
    let scale = (squares[0] / row.len() as f32 + RMS_FLOOR).sqrt().recip();
    for (output, value) in output.iter_mut().zip(row) {
        *output = scale * value;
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

/// The gates of [`COLUMN_MULTIPLE`] units of a gated recurrent unit (Cho et al.).
pub struct GruGates {
    #[cfg_attr(not(feature = "internals"), expect(dead_code, reason = "only the trainer reads it"))]
    pub reset: [f32; COLUMN_MULTIPLE],
    pub update: [f32; COLUMN_MULTIPLE],
    pub candidate: [f32; COLUMN_MULTIPLE],
}

impl GruGates {
    /// The gates from `first_unit` on, given one row's terms from the input and from the last state.
    #[inline(always)]
    pub fn new(from_input: &[f32], from_state: &[f32], first_unit: usize) -> Self {
        let width = from_input.len() / 3;
        let mut terms = [[[0.0; COLUMN_MULTIPLE]; 3]; 2];
        for (terms, row) in terms.iter_mut().zip([from_input, from_state]) {
            for (gate, terms) in terms.iter_mut().enumerate() {
                terms.copy_from_slice(&row[gate * width + first_unit..][..COLUMN_MULTIPLE]);
            }
        }
        let [input, state] = terms;
        let [mut reset, mut update, mut candidate] = [[0.0; COLUMN_MULTIPLE]; 3];
        for unit in 0..COLUMN_MULTIPLE {
            reset[unit] = sigmoid(input[0][unit] + state[0][unit]);
            update[unit] = sigmoid(input[1][unit] + state[1][unit]);
            candidate[unit] = tanh(input[2][unit] + reset[unit] * state[2][unit]);
        }
        Self {
            reset,
            update,
            candidate,
        }
    }
}

/// One row's next state.
#[inline(always)]
pub fn gru(from_input: &[f32], from_state: &[f32], previous: &[f32], state: &mut [f32]) {
    let states = state.as_chunks_mut::<COLUMN_MULTIPLE>().0;
    let previous = previous.as_chunks::<COLUMN_MULTIPLE>().0;
    for (index, (state, previous)) in states.iter_mut().zip(previous).enumerate() {
        let gates = GruGates::new(from_input, from_state, index * COLUMN_MULTIPLE);
        for unit in 0..COLUMN_MULTIPLE {
            state[unit] = gates.candidate[unit] + gates.update[unit] * (previous[unit] - gates.candidate[unit]);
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
