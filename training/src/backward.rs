//! Gradients of the network, traced back through time.

use kalmer::internals::matrix::{Shape, View, add_product};
use kalmer::internals::network::*;
use kalmer::internals::simd::{Aligned, Simd, zeros};

use crate::loss::OutputGradient;

/// Every matrix that multiplies activations from the right.
pub fn matrices() -> Vec<Matrix> {
    let in_blocks = |block: &Block| {
        [
            block.own.matrix,
            block.others,
            block.merge,
            block.gates.matrix,
            block.recurrence,
        ]
    };
    [ENCODER.matrix, DECODER.matrix, SHORTCUT, READOUT.matrix]
        .into_iter()
        .chain(BLOCK_LAYOUT.iter().flat_map(in_blocks))
        .collect()
}

pub fn transpose(values: &[f32], rows: usize) -> Vec<f32> {
    let columns = values.len() / rows;
    (0..values.len())
        .map(|index| values[index % rows * columns + index / rows])
        .collect()
}

/// The weights with each of [`matrices`] transposed in its place.
pub fn transposed(weights: &[f32]) -> Aligned {
    let mut transposed = zeros(WEIGHT_COUNT);
    transposed.copy_from_slice(weights);
    for matrix in matrices() {
        transposed[matrix.range()].copy_from_slice(&transpose(&weights[matrix.range()], matrix.rows));
    }
    transposed
}

/// The weights, and the sum of their gradients.
struct Ledger<'a> {
    transposed: &'a [f32],
    gradient: &'a mut [f32],
}

impl Ledger<'_> {
    /// Adds the gradient of `matrix`, given its input and the gradient of its output.
    #[inline(always)]
    fn credit<S: Simd>(&mut self, simd: S, matrix: Matrix, input: View, output: &[f32]) {
        let shape = Shape {
            rows: matrix.rows,
            depth: GROUPS,
            columns: matrix.columns,
        };
        let factors = (input, View::new(output, matrix.columns));
        add_product::<S, true>(simd, shape, factors, &mut self.gradient[matrix.range()], matrix.columns);
    }

    #[inline(always)]
    fn credit_bias(&mut self, layer: Layer, output: &[f32]) {
        self.gradient[layer.bias.range()]
            .iter_mut()
            .zip(output)
            .for_each(|(sum, slope)| *sum += slope);
    }

    /// Credits `matrix`, and adds the gradient of its input to `earlier`.
    #[inline(always)]
    fn pass<S: Simd>(&mut self, simd: S, matrix: Matrix, input: &[f32], output: &[f32], earlier: &mut [f32]) {
        self.credit(simd, matrix, View::new(input, matrix.rows), output);
        let transpose = Matrix {
            rows: matrix.columns,
            columns: matrix.rows,
            ..matrix
        };
        transpose.apply(simd, self.transposed, View::new(output, matrix.columns), earlier);
    }
}

#[inline(always)]
fn rectify(gradient: &mut [f32], values: &[f32]) {
    gradient
        .iter_mut()
        .zip(values)
        .for_each(|(slope, &value)| *slope = if value > 0.0 { *slope } else { 0.0 });
}

/// The gradients of the gates' two sums for one group. `state` comes in as the state's and leaves as the last state's.
#[inline(always)]
fn ungate(
    (gates, recurrent, previous): (&[f32; 3 * WIDTH], &[f32; 3 * WIDTH], &[f32; WIDTH]),
    state: &mut [f32; WIDTH],
    by_gates: &mut [f32; 3 * WIDTH],
    by_recurrent: &mut [f32; 3 * WIDTH],
) {
    for unit in 0..WIDTH {
        let (reset, update, candidate) = (gates[unit], gates[WIDTH + unit], gates[2 * WIDTH + unit]);
        let by_candidate = state[unit] * (1.0 - update) * (1.0 - candidate * candidate);
        let by_update = state[unit] * (previous[unit] - candidate) * update * (1.0 - update);
        let by_reset = by_candidate * recurrent[2 * WIDTH + unit] * reset * (1.0 - reset);
        (by_gates[unit], by_gates[WIDTH + unit], by_gates[2 * WIDTH + unit]) = (by_reset, by_update, by_candidate);
        (by_recurrent[unit], by_recurrent[WIDTH + unit]) = (by_reset, by_update);
        by_recurrent[2 * WIDTH + unit] = by_candidate * reset;
        state[unit] *= update;
    }
}

/// Adds the weights' gradient over `frames`, the first of which only lends its state.
#[inline(always)]
pub fn add_gradient<S: Simd>(
    simd: S,
    transposed: &[f32],
    frames: &[Activations],
    outputs: &[OutputGradient],
    gradient: &mut [f32],
) {
    let mut ledger = Ledger { transposed, gradient };
    let [mut stream, mut hidden, mut mixed] = std::array::from_fn(|_| zeros(GROUPS * WIDTH));
    let [mut gates, mut recurrent] = std::array::from_fn(|_| zeros(GROUPS * 3 * WIDTH));
    let mut states: [Aligned; BLOCKS] = std::array::from_fn(|_| zeros(GROUPS * WIDTH));
    for (pair, output) in frames.windows(2).zip(outputs).rev() {
        let (frame, patches) = (&pair[1], Activations::patches(&pair[1].input));
        hidden.fill(0.0);
        ledger.credit_bias(READOUT, output);
        ledger.pass(simd, READOUT.matrix, &frame.decoded, output, &mut hidden);
        rectify(&mut hidden, &frame.decoded);
        stream.fill(0.0);
        ledger.credit_bias(DECODER, &hidden);
        ledger.credit(simd, SHORTCUT, patches, &hidden);
        ledger.pass(simd, DECODER.matrix, &frame.summary, &hidden, &mut stream);

        for (index, (block, state)) in BLOCK_LAYOUT.iter().zip(&mut states).enumerate().rev() {
            let (values, previous) = (&frame.blocks[index], &pair[0].blocks[index].state);
            state
                .iter_mut()
                .zip(stream.iter())
                .for_each(|(state, slope)| *state += slope);
            for group in 0..GROUPS {
                ungate(
                    (
                        &values.gates.as_chunks().0[group],
                        &values.recurrent.as_chunks().0[group],
                        &previous.as_chunks().0[group],
                    ),
                    &mut state.as_chunks_mut().0[group],
                    &mut gates.as_chunks_mut().0[group],
                    &mut recurrent.as_chunks_mut().0[group],
                );
            }
            ledger.pass(simd, block.recurrence, previous, &recurrent, state);
            ledger.credit_bias(block.gates, &gates);
            ledger.pass(simd, block.gates.matrix, &values.merged, &gates, &mut stream);

            hidden.fill(0.0);
            ledger.pass(simd, block.merge, &values.hidden, &stream, &mut hidden);
            rectify(&mut hidden, &values.hidden);
            mixed.fill(0.0);
            ledger.credit_bias(block.own, &hidden);
            ledger.pass(simd, block.own.matrix, &values.input, &hidden, &mut stream);
            ledger.pass(simd, block.others, &values.mixed, &hidden, &mut mixed);
            unmix(simd, &mut ledger, block, &values.input, &mixed, &mut stream);
        }
        ledger.credit_bias(ENCODER, &stream);
        ledger.credit(simd, ENCODER.matrix, patches, &stream);
    }
}

#[inline(always)]
fn unmix<S: Simd>(simd: S, ledger: &mut Ledger, block: &Block, input: &[f32], mixed: &[f32], stream: &mut [f32]) {
    let mut turned = [0.0; WIDTH * GROUPS];
    for (group, row) in input.as_chunks::<WIDTH>().0[..GROUPS].iter().enumerate() {
        row.iter()
            .enumerate()
            .for_each(|(unit, &value)| turned[unit * GROUPS + group] = value);
    }
    for (index, head) in block.heads.iter().enumerate() {
        let column = index * HEAD_WIDTH;
        let slopes = View::new(&mixed[column..], WIDTH);
        let shape = Shape {
            rows: GROUPS,
            depth: HEAD_WIDTH,
            columns: GROUPS,
        };
        let factors = (slopes, View::new(&turned[column * GROUPS..], GROUPS));
        add_product::<S, false>(simd, shape, factors, &mut ledger.gradient[head.range()], GROUPS);
        let shape = Shape {
            rows: GROUPS,
            depth: GROUPS,
            columns: HEAD_WIDTH,
        };
        let factors = (View::new(&ledger.transposed[head.range()], GROUPS), slopes);
        add_product::<S, true>(simd, shape, factors, &mut stream[column..], WIDTH);
    }
}
