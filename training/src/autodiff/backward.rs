//! Traces a gradient back through a graph, with one rule for each kind of operation.
//!
//! The gradient stops at the start of a run: what was carried in from earlier frames counts as a constant.

use kalmer_engine::dsp::matrix::{Addend, COLUMN_MULTIPLE, Product, View};
use kalmer_engine::dsp::simd::{AlignedBuffer, tanh, vectorized, zeros};
use kalmer_engine::network::forward::{Activations, Multiplier, mix_rows};
use kalmer_engine::network::graph::{Graph, HEAD_COLUMNS, Linear, Operation, Parameter, Tensor};
use kalmer_engine::network::kernels::{GruGates, RMS_FLOOR};

use super::products::{BLOCK_ROWS, ThreadWeights, transpose_into, transposed};

/// Buffers that are used again, the most recent first, since those are still in the cache.
#[derive(Default)]
pub struct BufferPool(Vec<AlignedBuffer>);

impl BufferPool {
    /// A buffer with any contents.
    fn take(&mut self, length: usize) -> AlignedBuffer {
        match self.0.iter().rposition(|buffer| buffer.len() == length) {
            Some(index) => self.0.remove(index),
            None => zeros(length),
        }
    }

    pub fn give_back(&mut self, buffer: AlignedBuffer) {
        self.0.push(buffer);
    }
}

/// The gradient against each result of one graph.
pub struct Gradients<'a> {
    frames: usize,
    /// `None` where nothing has arrived yet.
    sums: Vec<Option<AlignedBuffer>>,
    pub pool: &'a mut BufferPool,
}

impl<'a> Gradients<'a> {
    pub fn new(graph: &Graph, frames: usize, pool: &'a mut BufferPool) -> Self {
        Self {
            frames,
            sums: graph.nodes.iter().map(|_| None).collect(),
            pool,
        }
    }

    /// Adds a whole buffer to a tensor's gradient.
    pub fn add(&mut self, tensor: Tensor, gradient: AlignedBuffer) {
        match &mut self.sums[tensor.node] {
            Some(sum) => {
                add(sum, &gradient);
                self.pool.give_back(gradient);
            }
            empty => *empty = Some(gradient),
        }
    }

    /// A tensor's gradient so far, to be added to.
    pub fn sum_mut(&mut self, tensor: Tensor) -> &mut [f32] {
        self.sums[tensor.node].get_or_insert_with(|| {
            let mut sum = self.pool.take(self.frames * tensor.size());
            sum.fill(0.0);
            sum
        })
    }

    pub fn take(&mut self, tensor: Tensor) -> Option<AlignedBuffer> {
        self.sums[tensor.node].take()
    }
}

/// One pass back through a graph that has just been run.
pub struct BackwardPass<'a, 'b> {
    pub graph: &'a Graph,
    pub activations: &'a Activations,
    /// The input against which no gradient is wanted.
    pub features: Tensor,
    pub weights: &'a mut ThreadWeights<'b>,
    /// The gradient against the weights is added to this.
    pub weight_gradient: &'a mut [f32],
}

impl BackwardPass<'_, '_> {
    /// Starts from the outputs' gradients, and leaves those of the inputs.
    pub fn run(&mut self, gradients: &mut Gradients) {
        for node in self.graph.nodes.iter().rev() {
            if matches!(node.operation, Operation::Input) {
                continue;
            }
            if let Some(gradient) = gradients.take(node.output) {
                let arch = self.weights.products.arch;
                vectorized!(
                    arch,
                    wide | _simd | self.trace(&node.operation, node.output, gradient, gradients)
                );
            }
        }
    }

    #[inline(always)]
    fn trace(&mut self, operation: &Operation, output: Tensor, mut gradient: AlignedBuffer, sums: &mut Gradients) {
        let values = self.activations;
        match *operation {
            Operation::Input => {}
            Operation::Linear(layer) => {
                self.linear(&layer, output, &mut gradient, sums);
                if let Some(residual) = layer.residual {
                    return sums.add(residual, gradient);
                }
            }
            Operation::RmsNorm(input) => rms_norm(values.get(input), input.columns, &gradient, sums.sum_mut(input)),
            Operation::Patches(input) => assert!(self.is_constant(input), "only features are cut into patches"),
            Operation::MixRows { input, matrices } => self.mix_rows(input, &matrices, &gradient, sums.sum_mut(input)),
            Operation::Multiply(left, right) => {
                add_products(sums.sum_mut(left), &gradient, values.get(right));
                add_products(sums.sum_mut(right), &gradient, values.get(left));
            }
            Operation::Gru { gates, recurrence } => self.gru(gates, &recurrence, output, &mut gradient, sums),
            Operation::TimeConvolution { input, taps } => {
                self.time_convolution(input, &taps, &gradient, sums.sum_mut(input));
            }
            Operation::Delay { input, frames } => add(sums.sum_mut(input), &gradient[frames * input.size()..]),
        }
        sums.pool.give_back(gradient);
    }

    fn is_constant(&self, tensor: Tensor) -> bool {
        match self.graph.nodes[tensor.node].operation {
            Operation::Patches(input) => self.is_constant(input),
            _ => tensor.node == self.features.node,
        }
    }

    #[inline(always)]
    fn linear(&mut self, layer: &Linear, output: Tensor, gradient: &mut [f32], sums: &mut Gradients) {
        let block_frames = BLOCK_ROWS.div_ceil(layer.input.rows);
        let mut input_sum = (!self.is_constant(layer.input)).then(|| sums.sum_mut(layer.input));
        let ThreadWeights { weights, products } = self.weights;
        let inputs = self
            .activations
            .get(layer.input)
            .chunks(block_frames * layer.input.size());
        let outputs = self.activations.get(output).chunks(block_frames * output.size());
        for ((gradient, input), values) in gradient
            .chunks_mut(block_frames * output.size())
            .zip(inputs)
            .zip(outputs)
        {
            if layer.relu {
                for (slope, &value) in gradient.iter_mut().zip(values) {
                    *slope *= f32::from(value > 0.0);
                }
            }
            for frame in gradient.chunks_exact(output.size()) {
                add(&mut self.weight_gradient[layer.bias.range()], frame);
            }
            let matrix_sum = &mut self.weight_gradient[layer.matrix.range()];
            products.add_transposed_product(input, gradient, output.columns, matrix_sum);
            if let Some(sum) = input_sum.as_mut().and_then(|rest| rest.split_off_mut(..input.len())) {
                products.add_product(gradient, weights.transpose(&layer.matrix), sum);
            }
        }
    }

    fn mix_rows(&mut self, input: Tensor, matrices: &Parameter, gradient: &[f32], input_sum: &mut [f32]) {
        let arch = self.weights.products.arch;
        let matrix_size = input.rows * input.rows;
        let heads = self.weights.values(matrices).chunks(matrix_size);
        let transposes: Vec<f32> = heads.flat_map(|matrix| transposed(matrix, input.rows)).collect();
        let mut columns = zeros(input.size());
        let frames = self
            .activations
            .get(input)
            .chunks(input.size())
            .zip(gradient.chunks(input.size()));
        for ((frame, gradient), input_sum) in frames.zip(input_sum.chunks_mut(input.size())) {
            mix_rows(arch, gradient, input, &transposes, Addend::Output, input_sum);
            transpose_into(frame, input.columns, &mut columns);
            for (head, sum) in self.weight_gradient[matrices.range()]
                .chunks_mut(matrix_size)
                .enumerate()
            {
                let product = Product {
                    left: View::new(&gradient[head * HEAD_COLUMNS..], input.columns),
                    right: View::new(&columns[head * HEAD_COLUMNS * input.rows..], input.rows),
                    rows: input.rows,
                    depth: HEAD_COLUMNS,
                    columns: input.rows,
                };
                product.write(arch, Addend::Output, sum, input.rows);
            }
        }
    }

    #[inline(always)]
    fn time_convolution(&mut self, input: Tensor, taps: &Parameter, gradient: &[f32], input_sum: &mut [f32]) {
        let columns = input.columns;
        let tap_sums = self.weight_gradient[taps.range()].chunks_mut(columns);
        for (delay, (taps, tap_sums)) in self.weights.values(taps).chunks(columns).zip(tap_sums).enumerate() {
            for (slopes, values) in gradient
                .chunks(columns)
                .zip(self.activations.delayed(input, delay).chunks(columns))
            {
                add_products(tap_sums, slopes, values);
            }
            for (sums, slopes) in input_sum
                .chunks_mut(columns)
                .zip(gradient[delay * input.size()..].chunks(columns))
            {
                add_products(sums, slopes, taps);
            }
        }
    }

    #[inline(always)]
    fn gru(
        &mut self,
        gates: Tensor,
        recurrence: &Parameter,
        state: Tensor,
        gradient: &mut [f32],
        sums: &mut Gradients,
    ) {
        let width = state.columns;
        let ThreadWeights { weights, products } = self.weights;
        let previous = self.activations.delayed(state, 1);
        let mut by_input = sums.pool.take(sums.frames * gates.size());
        let mut by_state = sums.pool.take(sums.frames * gates.size());
        let mut carried = zeros(state.size());
        for frame in (0..sums.frames).rev() {
            add(&mut carried, &gradient[frame * state.size()..]);
            for (row, carried) in (frame * state.rows..).zip(carried.chunks_exact_mut(width)) {
                let terms = 3 * width * row..3 * width * (row + 1);
                let row = GruRow {
                    from_input: &self.activations.get(gates)[terms.clone()],
                    from_state: &self.activations.recurrent_terms(state)[terms.clone()],
                    previous: &previous[row * width..][..width],
                };
                row.trace(carried, &mut by_input[terms.clone()], &mut by_state[terms]);
            }
            let by_state = &by_state[frame * gates.size()..][..gates.size()];
            products.add_product(by_state, weights.transpose(recurrence), &mut carried);
        }
        products.add_transposed_product(
            previous,
            &by_state,
            3 * width,
            &mut self.weight_gradient[recurrence.range()],
        );
        sums.pool.give_back(by_state);
        sums.add(gates, by_input);
    }
}

/// What one row of a gated recurrent unit was given in one frame.
struct GruRow<'a> {
    from_input: &'a [f32],
    from_state: &'a [f32],
    previous: &'a [f32],
}

impl GruRow<'_> {
    /// Writes the slopes against both sets of terms. Replaces the state's `slopes` with the share that passes
    /// straight to the state before.
    #[inline(always)]
    fn trace(&self, slopes: &mut [f32], by_input: &mut [f32], by_state: &mut [f32]) {
        const UNITS: usize = COLUMN_MULTIPLE;
        let width = self.previous.len();
        for (index, slopes) in slopes.as_chunks_mut::<UNITS>().0.iter_mut().enumerate() {
            let first = index * UNITS;
            let gates = GruGates::new(self.from_input, self.from_state, first);
            let previous = self.previous.as_chunks::<UNITS>().0[index];
            let [mut by_reset, mut by_update, mut by_candidate, mut by_recurrent] = [[0.0; UNITS]; 4];
            for unit in 0..UNITS {
                let reset = gates.reset(unit);
                let update = gates.update(unit);
                let candidate = tanh(gates.candidate_sum(unit, reset));
                by_candidate[unit] = slopes[unit] * (1.0 - update) * (1.0 - candidate * candidate);
                by_update[unit] = slopes[unit] * (previous[unit] - candidate) * update * (1.0 - update);
                by_reset[unit] = by_candidate[unit] * gates.recurrent_term(unit) * reset * (1.0 - reset);
                by_recurrent[unit] = by_candidate[unit] * reset;
                slopes[unit] *= update;
            }
            for (terms, last) in [(&mut *by_input, by_candidate), (&mut *by_state, by_recurrent)] {
                terms[first..][..UNITS].copy_from_slice(&by_reset);
                terms[width + first..][..UNITS].copy_from_slice(&by_update);
                terms[2 * width + first..][..UNITS].copy_from_slice(&last);
            }
        }
    }
}

#[inline(always)]
pub fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

#[inline(always)]
pub fn add_products(sums: &mut [f32], left: &[f32], right: &[f32]) {
    for ((sum, left), right) in sums.iter_mut().zip(left).zip(right) {
        *sum += left * right;
    }
}

/// The inner product of two slices whose length is a multiple of 16.
#[inline(always)]
pub fn dot(left: &[f32], right: &[f32]) -> f32 {
    let mut sums = [0.0; COLUMN_MULTIPLE];
    for (left, right) in left
        .as_chunks::<COLUMN_MULTIPLE>()
        .0
        .iter()
        .zip(right.as_chunks::<COLUMN_MULTIPLE>().0)
    {
        add_products(&mut sums, left, right);
    }
    for half in [8, 4, 2, 1] {
        let (sums, others) = sums.split_at_mut(half);
        add(sums, others);
    }
    sums[0]
}

#[inline(always)]
fn rms_norm(input: &[f32], columns: usize, gradient: &[f32], input_sum: &mut [f32]) {
    let rows = input.chunks_exact(columns).zip(gradient.chunks_exact(columns));
    for ((row, slopes), sums) in rows.zip(input_sum.chunks_exact_mut(columns)) {
        let scale = (dot(row, row) / columns as f32 + RMS_FLOOR).sqrt().recip();
        let along_row = dot(row, slopes) * scale * scale / columns as f32;
        for ((sum, slope), value) in sums.iter_mut().zip(slopes).zip(row) {
            *sum += scale * (slope - along_row * value);
        }
    }
}
