//! The arithmetic of the operations that work value by value. Each is inlined into the caller's instruction set.

use crate::dsp::simd::{Simd, load, sigmoids, store, tanhs};

/// Added to a row's mean square, so that an empty row stays empty.
const RMS_FLOOR: f32 = 1e-4;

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
pub fn silu<S: Simd>(simd: S, values: &mut [f32]) {
    for vector in S::as_mut_simd_f32s(values).0 {
        *vector = simd.mul_f32s(*vector, sigmoids(simd, *vector));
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
        // What lies beyond the first and the last row is zero.
        if end - start < patch.len() {
            patch.fill(0.0);
        }
        patch[start + margin - row * columns..][..end - start].copy_from_slice(&frame[start..end]);
    }
}

/// One row's terms of a gated recurrent unit (Cho et al.): those of the reset gate, the update gate and the candidate.
#[inline(always)]
fn gru_terms<S: Simd>(row: &[f32], vectors: usize) -> [&[S::f32s]; 3] {
    let terms = S::as_simd_f32s(row).0;
    [
        &terms[..vectors],
        &terms[vectors..][..vectors],
        &terms[2 * vectors..][..vectors],
    ]
}

/// The first half of a step: one row's candidates, before they are squashed.
///
/// The step has two halves because the processor can overlap short chains of arithmetic, and not one long one.
#[inline(always)]
pub fn gru_candidate<S: Simd>(simd: S, from_input: &[f32], from_state: &[f32], candidates: &mut [f32]) {
    let candidates = S::as_mut_simd_f32s(candidates).0;
    let [input_reset, _, input_term] = gru_terms::<S>(from_input, candidates.len());
    let [state_reset, _, state_term] = gru_terms::<S>(from_state, candidates.len());
    for (index, candidate) in candidates.iter_mut().enumerate() {
        let reset = sigmoids(simd, simd.add_f32s(input_reset[index], state_reset[index]));
        *candidate = simd.mul_add_e_f32s(reset, state_term[index], input_term[index]);
    }
}

/// The second half: replaces what [`gru_candidate`] wrote with the row's next state.
#[inline(always)]
pub fn gru_update<S: Simd>(simd: S, from_input: &[f32], from_state: &[f32], previous: &[f32], values: &mut [f32]) {
    let values = S::as_mut_simd_f32s(values).0;
    let [_, input_update, _] = gru_terms::<S>(from_input, values.len());
    let [_, state_update, _] = gru_terms::<S>(from_state, values.len());
    let previous = &S::as_simd_f32s(previous).0[..values.len()];
    for (index, value) in values.iter_mut().enumerate() {
        let update = sigmoids(simd, simd.add_f32s(input_update[index], state_update[index]));
        let candidate = tanhs(simd, *value);
        *value = simd.mul_add_e_f32s(update, simd.sub_f32s(previous[index], candidate), candidate);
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
