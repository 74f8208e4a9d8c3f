//! The trained output stage: for each band, a gain and the weights of the other parts of the output.
//!
//! Four bands form a group, and all groups share their weights; only the biases know the frequency. Each block first
//! mixes the groups with each other, then carries each group through time with a gated recurrent unit.

use std::sync::LazyLock;

use super::bands::BANDS;
use super::opinion::PARTS;
use crate::dsp::matrix::{Shape, View, add_product};
use crate::dsp::simd::{Aligned, Simd, sigmoid, tanh, zeros};

/// Input values for each band.
pub const FEATURES: usize = 14;
pub const GROUP_BANDS: usize = 4;
pub const GROUPS: usize = BANDS / GROUP_BANDS;
/// Bands on each side that a group also sees.
pub const PADDING_BANDS: usize = 2;
pub const INPUTS: usize = (BANDS + 2 * PADDING_BANDS) * FEATURES;
/// Input values that one group sees.
pub const PATCH: usize = (GROUP_BANDS + 2 * PADDING_BANDS) * FEATURES;
/// Values that describe a group inside the network.
pub const WIDTH: usize = 48;
/// Ways of mixing the groups, each for its own part of the width.
pub const HEADS: usize = 3;
pub const HEAD_WIDTH: usize = WIDTH / HEADS;
pub const BLOCKS: usize = 3;
/// Output values for each group: its bands' values for one part, then for the next.
pub const OUTPUTS: usize = PARTS * GROUP_BANDS;

/// Where a row-major matrix lies among the weights.
#[derive(Clone, Copy)]
pub struct Matrix {
    pub start: usize,
    pub rows: usize,
    pub columns: usize,
}

impl Matrix {
    pub const fn range(self) -> std::ops::Range<usize> {
        self.start..self.start + self.rows * self.columns
    }

    /// The matrix that lies next.
    const fn then(self, rows: usize, columns: usize) -> Self {
        Self {
            start: self.range().end,
            rows,
            columns,
        }
    }

    /// Adds `input` times this matrix to `sum`, for each group.
    #[inline(always)]
    pub fn apply<S: Simd>(self, simd: S, weights: &[f32], input: View, sum: &mut [f32]) {
        let shape = Shape {
            rows: GROUPS,
            depth: self.rows,
            columns: self.columns,
        };
        add_product::<S, false>(
            simd,
            shape,
            (input, View::new(&weights[self.range()], self.columns)),
            sum,
            self.columns,
        );
    }
}

/// A matrix and the bias of each group.
#[derive(Clone, Copy)]
pub struct Layer {
    pub matrix: Matrix,
    pub bias: Matrix,
}

impl Layer {
    const fn after(last: Matrix, rows: usize, columns: usize) -> Self {
        let matrix = last.then(rows, columns);
        Self {
            matrix,
            bias: matrix.then(GROUPS, columns),
        }
    }

    #[inline(always)]
    fn apply<S: Simd>(self, simd: S, weights: &[f32], input: View, output: &mut [f32]) {
        output.copy_from_slice(&weights[self.bias.range()]);
        self.matrix.apply(simd, weights, input, output);
    }
}

#[derive(Clone, Copy)]
pub struct Block {
    pub heads: [Matrix; HEADS],
    pub own: Layer,
    pub others: Matrix,
    pub merge: Matrix,
    pub gates: Layer,
    pub recurrence: Matrix,
}

impl Block {
    const fn after(last: Matrix) -> Self {
        let first = last.then(GROUPS, GROUPS);
        let heads = [
            first,
            first.then(GROUPS, GROUPS),
            first.then(GROUPS, GROUPS).then(GROUPS, GROUPS),
        ];
        let own = Layer::after(heads[HEADS - 1], WIDTH, WIDTH);
        let others = own.bias.then(WIDTH, WIDTH);
        let merge = others.then(WIDTH, WIDTH);
        let gates = Layer::after(merge, WIDTH, 3 * WIDTH);
        Self {
            heads,
            own,
            others,
            merge,
            gates,
            recurrence: gates.bias.then(WIDTH, 3 * WIDTH),
        }
    }
}

pub const ENCODER: Layer = Layer::after(
    Matrix {
        start: 0,
        rows: 0,
        columns: 0,
    },
    PATCH,
    WIDTH,
);
pub const BLOCK_LAYOUT: [Block; BLOCKS] = {
    let first = Block::after(ENCODER.bias);
    let second = Block::after(first.recurrence);
    [first, second, Block::after(second.recurrence)]
};
pub const DECODER: Layer = Layer::after(BLOCK_LAYOUT[BLOCKS - 1].recurrence, WIDTH, WIDTH);
/// Brings each band's own features straight to the decoder.
pub const SHORTCUT: Matrix = DECODER.bias.then(PATCH, WIDTH);
pub const READOUT: Layer = Layer::after(SHORTCUT, WIDTH, OUTPUTS);
pub const WEIGHT_COUNT: usize = READOUT.bias.range().end;

/// The embedded weights: little-endian floats in the layout above.
pub static WEIGHTS: LazyLock<Aligned> = LazyLock::new(|| {
    let bytes: &[u8; 4 * WEIGHT_COUNT] = include_bytes!("weights.bin");
    let mut weights = zeros(WEIGHT_COUNT);
    weights
        .iter_mut()
        .zip(bytes.as_chunks().0)
        .for_each(|(weight, bytes)| *weight = f32::from_le_bytes(*bytes));
    weights
});

/// One block's values in one frame, a row for each group.
pub struct BlockValues {
    pub input: Aligned,
    pub mixed: Aligned,
    pub hidden: Aligned,
    pub merged: Aligned,
    /// The reset gate, the update gate and the candidate.
    pub gates: Aligned,
    pub recurrent: Aligned,
    pub state: Aligned,
}

/// Every value of one frame. The trainer keeps them for the way back.
pub struct Activations {
    /// [`FEATURES`] for each band, with [`PADDING_BANDS`] of zeros at each end.
    pub input: Aligned,
    pub blocks: [BlockValues; BLOCKS],
    pub summary: Aligned,
    pub decoded: Aligned,
    pub output: Aligned,
}

impl Default for Activations {
    fn default() -> Self {
        let rows = |width: usize| zeros(GROUPS * width);
        let block = |_| BlockValues {
            input: rows(WIDTH),
            mixed: rows(WIDTH),
            hidden: rows(WIDTH),
            merged: rows(WIDTH),
            gates: rows(3 * WIDTH),
            recurrent: rows(3 * WIDTH),
            state: rows(WIDTH),
        };
        Self {
            input: zeros(INPUTS),
            blocks: std::array::from_fn(block),
            summary: rows(WIDTH),
            decoded: rows(WIDTH),
            output: rows(OUTPUTS),
        }
    }
}

impl Activations {
    /// Clears what is carried to the next frame.
    pub fn reset(&mut self) {
        self.blocks.iter_mut().for_each(|block| block.state.fill(0.0));
    }

    /// Each group's part of the input; neighbours overlap.
    pub fn patches(input: &[f32]) -> View<'_> {
        View::new(input, GROUP_BANDS * FEATURES)
    }

    /// Where a band's value for one part lies in `output`.
    pub const fn output_index(band: usize, part: usize) -> usize {
        band / GROUP_BANDS * OUTPUTS + part * GROUP_BANDS + band % GROUP_BANDS
    }

    /// The gain of `band`, from 0 to 1, and its say on each other part, from −2 to 2. `doubt` lowers the gain's log-odds.
    #[inline(always)]
    pub fn verdict(&self, band: usize, doubt: f32) -> [f32; PARTS] {
        let [gain, detail, revision, tilt] = std::array::from_fn(|part| self.output[Self::output_index(band, part)]);
        [
            sigmoid(gain - doubt),
            2.0 * tanh(detail),
            2.0 * tanh(revision),
            2.0 * tanh(tilt),
        ]
    }

    /// The weight of each part. A shut band lets nothing through, and only a gain between its limits can tilt.
    #[inline(always)]
    pub fn part_weights([gain, detail, revision, tilt]: [f32; PARTS]) -> [f32; PARTS] {
        [gain, gain * detail, gain * revision, gain * (1.0 - gain) * tilt]
    }

    /// Computes this frame from its `input` and the frame before.
    #[inline(always)]
    pub fn forward<S: Simd>(&mut self, simd: S, weights: &[f32], previous: &Self) {
        ENCODER.apply(simd, weights, Self::patches(&self.input), &mut self.summary);
        for ((block, values), previous) in BLOCK_LAYOUT.iter().zip(&mut self.blocks).zip(&previous.blocks) {
            values.input.copy_from_slice(&self.summary);
            values.mix_groups(simd, block, weights);
            values.recur(simd, block, weights, &previous.state);
            for ((sum, merged), state) in self
                .summary
                .iter_mut()
                .zip(values.merged.iter())
                .zip(values.state.iter())
            {
                *sum = merged + state;
            }
        }
        DECODER.apply(simd, weights, View::new(&self.summary, WIDTH), &mut self.decoded);
        SHORTCUT.apply(simd, weights, Self::patches(&self.input), &mut self.decoded);
        self.decoded.iter_mut().for_each(|value| *value = value.max(0.0));
        READOUT.apply(simd, weights, View::new(&self.decoded, WIDTH), &mut self.output);
    }
}

impl BlockValues {
    #[inline(always)]
    fn mix_groups<S: Simd>(&mut self, simd: S, block: &Block, weights: &[f32]) {
        self.mixed.fill(0.0);
        for (index, head) in block.heads.iter().enumerate() {
            let (shape, column) = (
                Shape {
                    rows: GROUPS,
                    depth: GROUPS,
                    columns: HEAD_WIDTH,
                },
                index * HEAD_WIDTH,
            );
            let factors = (
                View::new(&weights[head.range()], GROUPS),
                View::new(&self.input[column..], WIDTH),
            );
            add_product::<S, false>(simd, shape, factors, &mut self.mixed[column..], WIDTH);
        }
        block
            .own
            .apply(simd, weights, View::new(&self.input, WIDTH), &mut self.hidden);
        block
            .others
            .apply(simd, weights, View::new(&self.mixed, WIDTH), &mut self.hidden);
        self.hidden.iter_mut().for_each(|value| *value = value.max(0.0));
        self.merged.copy_from_slice(&self.input);
        block
            .merge
            .apply(simd, weights, View::new(&self.hidden, WIDTH), &mut self.merged);
    }

    #[inline(always)]
    fn recur<S: Simd>(&mut self, simd: S, block: &Block, weights: &[f32], previous: &[f32]) {
        block
            .gates
            .apply(simd, weights, View::new(&self.merged, WIDTH), &mut self.gates);
        self.recurrent.fill(0.0);
        block
            .recurrence
            .apply(simd, weights, View::new(previous, WIDTH), &mut self.recurrent);
        let gates = self
            .gates
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.recurrent.as_chunks().0);
        let states = self.state.as_chunks_mut().0.iter_mut().zip(previous.as_chunks().0);
        for ((gates, recurrent), (state, previous)) in gates.zip(states) {
            gate(gates, recurrent, state, previous);
        }
    }
}

/// One group's gated recurrent unit.
#[inline(always)]
fn gate(gates: &mut [f32; 3 * WIDTH], recurrent: &[f32; 3 * WIDTH], state: &mut [f32; WIDTH], previous: &[f32; WIDTH]) {
    for unit in 0..2 * WIDTH {
        gates[unit] = sigmoid(gates[unit] + recurrent[unit]);
    }
    for unit in 0..WIDTH {
        let candidate = tanh(gates[2 * WIDTH + unit] + gates[unit] * recurrent[2 * WIDTH + unit]);
        gates[2 * WIDTH + unit] = candidate;
        state[unit] = candidate + gates[WIDTH + unit] * (previous[unit] - candidate);
    }
}
