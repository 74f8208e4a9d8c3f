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

/// The terms of the reset gate, the update gate and the candidate, for [`COLUMN_MULTIPLE`] units from `first_unit` on.
#[inline(always)]
pub fn gate_terms(row: &[f32], first_unit: usize) -> [[f32; COLUMN_MULTIPLE]; 3] {
    let width = row.len() / 3;
    let mut terms = [[0.0; COLUMN_MULTIPLE]; 3];
    for (gate, terms) in terms.iter_mut().enumerate() {
        terms.copy_from_slice(&row[gate * width + first_unit..][..COLUMN_MULTIPLE]);
    }
    terms
}

/// The first half of a step of a gated recurrent unit (Cho et al.): one row's candidate, before it is squashed.
///
/// The step has two halves because the processor can overlap short chains of arithmetic, and not one long one.
#[inline(always)]
pub fn gru_candidate(from_input: &[f32], from_state: &[f32], candidate: &mut [f32]) {
    for (index, candidate) in candidate.as_chunks_mut::<COLUMN_MULTIPLE>().0.iter_mut().enumerate() {
        let input = gate_terms(from_input, index * COLUMN_MULTIPLE);
        let state = gate_terms(from_state, index * COLUMN_MULTIPLE);
        for unit in 0..COLUMN_MULTIPLE {
            let reset = sigmoid(input[0][unit] + state[0][unit]);
            candidate[unit] = input[2][unit] + reset * state[2][unit];
        }
    }
}

/// The second half: replaces what [`gru_candidate`] wrote with the row's next state.
#[inline(always)]
pub fn gru_update(from_input: &[f32], from_state: &[f32], previous: &[f32], values: &mut [f32]) {
    for (index, values) in values.as_chunks_mut::<COLUMN_MULTIPLE>().0.iter_mut().enumerate() {
        let input = gate_terms(from_input, index * COLUMN_MULTIPLE);
        let state = gate_terms(from_state, index * COLUMN_MULTIPLE);
        let previous = previous.as_chunks::<COLUMN_MULTIPLE>().0[index];
        for unit in 0..COLUMN_MULTIPLE {
            let update = sigmoid(input[1][unit] + state[1][unit]);
            let candidate = tanh(values[unit]);
            values[unit] = candidate + update * (previous[unit] - candidate);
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
