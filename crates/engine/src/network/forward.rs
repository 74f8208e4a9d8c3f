//! Runs a graph over the next few frames of a stream.

use std::ops::Range;

use super::graph::{Graph, HEAD_COLUMNS, Linear, Operation, Parameter, Tensor};
use super::kernels;
use crate::dsp::matrix::{Addend, Product, View};
use crate::dsp::simd::{AlignedBuffer, Arch, Simd, vectorized, zeros};

/// Rows that a linear layer finishes at a time, so that they stay in the cache between its steps.
const BLOCK_ROWS: usize = 64;

/// A network's weights, in whatever form multiplies fastest.
pub trait Multiplier {
    fn values(&self, parameter: &Parameter) -> &[f32];

    /// Writes `input · matrix + bias` to `output`. `bias` holds one frame. The others hold whole frames of a run:
    /// always one in the engine, and any number in the trainer.
    fn multiply(&mut self, input: &[f32], matrix: &Parameter, bias: Option<&Parameter>, output: &mut [f32]);
}

/// One node's result in this run, after the earlier frames that are still read.
struct Buffer {
    values: AlignedBuffer,
    frame_size: usize,
    past_frames: usize,
    /// For a recurrent layer: the last state's share of the gates, in each frame.
    recurrent_terms: AlignedBuffer,
    /// Whether [`Activations::work_ahead`] has put in those of the next run's first frame.
    has_next_terms: bool,
}

impl Buffer {
    /// This run's frames, as they were `delay` frames earlier.
    #[inline(always)]
    fn delayed(&self, delay: usize) -> &[f32] {
        &self.values[(self.past_frames - delay) * self.frame_size..self.values.len() - delay * self.frame_size]
    }
}

/// Every value of a graph, for one stream.
pub struct Activations {
    arch: Arch,
    buffers: Box<[Buffer]>,
}

impl Activations {
    /// Each run will cover `frames`.
    pub fn new(graph: &Graph, frames: usize) -> Self {
        let buffers = graph.nodes.iter().map(|node| Buffer {
            values: zeros((node.past_frames + frames) * node.output.size()),
            frame_size: node.output.size(),
            past_frames: node.past_frames,
            recurrent_terms: match node.operation {
                Operation::Gru { gates, .. } => zeros(frames * gates.size()),
                _ => zeros(0),
            },
            has_next_terms: false,
        });
        Self {
            arch: Arch::new(),
            buffers: buffers.collect(),
        }
    }

    /// Forgets the stream so far.
    pub fn reset(&mut self) {
        for buffer in &mut self.buffers {
            buffer.values.fill(0.0);
            buffer.has_next_terms = false;
        }
    }

    /// Does the part of the next run that needs no new input, about a quarter. The results are the same without it.
    pub fn work_ahead(&mut self, graph: &Graph, weights: &mut impl Multiplier) {
        for (node, buffer) in graph.nodes.iter().zip(&mut self.buffers) {
            if let Operation::Gru { gates, recurrence } = &node.operation {
                let last_state = &buffer.values[buffer.values.len() - buffer.frame_size..];
                weights.multiply(
                    last_state,
                    recurrence,
                    None,
                    &mut buffer.recurrent_terms[..gates.size()],
                );
                buffer.has_next_terms = true;
            }
        }
    }

    /// Begins the next run: the last frames of this one become the past.
    pub fn advance(&mut self) {
        for buffer in &mut self.buffers {
            let last_frames = buffer.values.len() - buffer.past_frames * buffer.frame_size;
            buffer.values.copy_within(last_frames.., 0);
        }
    }

    /// This run's frames of a result.
    pub fn get(&self, tensor: Tensor) -> &[f32] {
        self.buffers[tensor.node].delayed(0)
    }

    /// This run's frames of an input, to be filled in.
    pub fn input_mut(&mut self, tensor: Tensor) -> &mut [f32] {
        let buffer = &mut self.buffers[tensor.node];
        &mut buffer.values[buffer.past_frames * buffer.frame_size..]
    }

    /// Computes every result from the inputs.
    pub fn run(&mut self, graph: &Graph, weights: &mut impl Multiplier) {
        self.run_nodes(graph, 0..graph.nodes.len(), weights);
    }

    /// Computes the results of `nodes` alone. All earlier nodes must have had their turn.
    pub fn run_nodes(&mut self, graph: &Graph, nodes: Range<usize>, weights: &mut impl Multiplier) {
        let arch = self.arch;
        for (index, node) in nodes.clone().zip(&graph.nodes[nodes]) {
            let (earlier, later) = self.buffers.split_at_mut(index);
            let buffer = &mut later[0];
            vectorized!(
                arch,
                wide | simd | evaluate(simd, arch, &node.operation, earlier, buffer, weights)
            );
        }
    }
}

/// What the trainer needs beyond the results.
impl Activations {
    /// This run's frames of a result, as they were `delay` frames earlier.
    pub fn delayed(&self, tensor: Tensor, delay: usize) -> &[f32] {
        self.buffers[tensor.node].delayed(delay)
    }

    pub fn recurrent_terms(&self, state: Tensor) -> &[f32] {
        &self.buffers[state.node].recurrent_terms
    }

    /// What [`Self::advance`] would carry into the next run, in the order of [`Self::past_mut`].
    pub fn last_frames(&self) -> impl Iterator<Item = &[f32]> {
        self.buffers
            .iter()
            .map(|buffer| &buffer.values[buffer.values.len() - buffer.past_frames * buffer.frame_size..])
    }

    /// All that was carried in from the run before.
    pub fn past_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.buffers
            .iter_mut()
            .map(|buffer| &mut buffer.values[..buffer.past_frames * buffer.frame_size])
    }
}

#[inline(always)]
fn evaluate<S: Simd>(
    simd: S,
    arch: Arch,
    operation: &Operation,
    earlier: &[Buffer],
    buffer: &mut Buffer,
    weights: &mut impl Multiplier,
) {
    let get = |tensor: &Tensor| earlier[tensor.node].delayed(0);
    let output = &mut buffer.values[buffer.past_frames * buffer.frame_size..];
    match operation {
        Operation::Input => {}
        Operation::Linear(layer) => linear(
            layer,
            get(&layer.input),
            layer.residual.as_ref().map(get),
            weights,
            output,
        ),
        Operation::RmsNorm(input) => {
            for (row, output) in get(input)
                .chunks_exact(input.columns)
                .zip(output.chunks_exact_mut(input.columns))
            {
                kernels::rms_norm(simd, row, output);
            }
        }
        Operation::Patches(input) => {
            for (frame, output) in get(input)
                .chunks_exact(input.size())
                .zip(output.chunks_exact_mut(2 * input.size()))
            {
                kernels::patches(frame, input.columns, output);
            }
        }
        Operation::MixRows { input, matrices } => {
            for (frame, output) in get(input)
                .chunks_exact(input.size())
                .zip(output.chunks_exact_mut(input.size()))
            {
                mix_rows(arch, frame, *input, weights.values(matrices), Addend::Zero, output);
            }
        }
        Operation::Multiply(left, right) => kernels::multiply(get(left), get(right), output),
        Operation::Gru { gates, recurrence } => gru(get(gates), recurrence, weights, buffer),
        Operation::TimeConvolution { input, taps } => {
            output.fill(0.0);
            for (delay, taps) in weights.values(taps).chunks_exact(input.columns).enumerate() {
                kernels::add_weighted(earlier[input.node].delayed(delay), taps, output);
            }
        }
        Operation::Delay { input, frames } => output.copy_from_slice(earlier[input.node].delayed(*frames)),
    }
}

#[inline(always)]
fn linear(layer: &Linear, input: &[f32], residual: Option<&[f32]>, weights: &mut impl Multiplier, output: &mut [f32]) {
    let frame_size = layer.input.rows * layer.matrix.columns;
    let block_frames = BLOCK_ROWS.div_ceil(layer.input.rows);
    let inputs = input.chunks(block_frames * layer.input.size());
    for (block, (output, input)) in output.chunks_mut(block_frames * frame_size).zip(inputs).enumerate() {
        weights.multiply(input, &layer.matrix, Some(&layer.bias), output);
        if let Some(residual) = residual {
            kernels::add(output, &residual[block * block_frames * frame_size..]);
        }
        if layer.relu {
            kernels::relu(output);
        }
    }
}

/// One frame of [`Operation::MixRows`]. The `addend` is zero or the output.
pub fn mix_rows(arch: Arch, frame: &[f32], shape: Tensor, matrices: &[f32], addend: Addend, output: &mut [f32]) {
    for (head, matrix) in matrices.chunks_exact(shape.rows * shape.rows).enumerate() {
        let product = Product {
            left: View::new(matrix, shape.rows),
            right: View::new(&frame[head * HEAD_COLUMNS..], shape.columns),
            rows: shape.rows,
            depth: shape.rows,
            columns: HEAD_COLUMNS,
        };
        product.write(arch, addend, &mut output[head * HEAD_COLUMNS..], shape.columns);
    }
}

#[inline(always)]
fn gru(gates: &[f32], recurrence: &Parameter, weights: &mut impl Multiplier, buffer: &mut Buffer) {
    let width = recurrence.rows;
    let size = buffer.frame_size;
    let frames = gates
        .chunks_exact(3 * size)
        .zip(buffer.recurrent_terms.chunks_exact_mut(3 * size));
    for (frame, (from_input, from_state)) in frames.enumerate() {
        let (previous, state) = buffer.values[(buffer.past_frames + frame - 1) * size..].split_at_mut(size);
        if !std::mem::take(&mut buffer.has_next_terms) {
            weights.multiply(previous, recurrence, None, from_state);
        }
        let terms = from_input
            .chunks_exact(3 * width)
            .zip(from_state.chunks_exact(3 * width));
        for ((from_input, from_state), state) in terms.clone().zip(state.chunks_exact_mut(width)) {
            kernels::gru_candidate(from_input, from_state, state);
        }
        let states = previous.chunks_exact(width).zip(state.chunks_exact_mut(width));
        for ((from_input, from_state), (previous, state)) in terms.zip(states) {
            kernels::gru_update(from_input, from_state, previous, state);
        }
    }
}
