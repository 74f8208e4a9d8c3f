//! Runs a graph on the next frame of a stream.

use std::ops::Range;

use super::graph::{Activation, Graph, HEAD_COLUMNS, Linear, Operation, Parameter, Tensor};
use super::kernels;
use super::weights::Network;
use crate::dsp::matrix::{Addend, Product, View};
use crate::dsp::simd::{AlignedBuffer, Simd, vectorized, zeros};

/// One node's result in this frame, and in the earlier ones that are still read.
struct Buffer {
    /// From the newest.
    frames: Box<[AlignedBuffer]>,
    /// For a recurrent layer: the last state's share of the gates.
    recurrent_terms: AlignedBuffer,
    /// Whether [`Activations::work_ahead`] has put in those of the next frame.
    has_next_terms: bool,
}

/// Every value of a graph, for one stream.
pub struct Activations {
    buffers: Box<[Buffer]>,
}

impl Activations {
    pub fn new(graph: &Graph) -> Self {
        let buffers = graph.nodes.iter().map(|node| Buffer {
            frames: (0..=node.past_frames).map(|_| zeros(node.output.size())).collect(),
            recurrent_terms: match node.operation {
                Operation::Gru { gates, .. } => zeros(gates.size()),
                _ => zeros(0),
            },
            has_next_terms: false,
        });
        Self {
            buffers: buffers.collect(),
        }
    }

    /// Forgets the stream so far.
    pub fn reset(&mut self) {
        for buffer in &mut self.buffers {
            buffer.frames.iter_mut().for_each(|frame| frame.fill(0.0));
            buffer.has_next_terms = false;
        }
    }

    /// Does the part of the next frame that needs no new input, about a quarter. The results are the same without it.
    pub fn work_ahead(&mut self, graph: &Graph, network: &Network) {
        for (node, buffer) in graph.nodes.iter().zip(&mut self.buffers) {
            if let Operation::Gru { recurrence, .. } = &node.operation {
                network.multiply(&buffer.frames[0], recurrence, None, &mut buffer.recurrent_terms);
                buffer.has_next_terms = true;
            }
        }
    }

    /// Begins the next frame: this one becomes the past.
    pub fn advance(&mut self) {
        for buffer in self.buffers.iter_mut().filter(|buffer| buffer.frames.len() > 1) {
            buffer.frames.rotate_right(1);
        }
    }

    pub fn get(&self, tensor: Tensor) -> &[f32] {
        &self.buffers[tensor.node].frames[0]
    }

    /// An input, to be filled in.
    pub fn input_mut(&mut self, tensor: Tensor) -> &mut [f32] {
        &mut self.buffers[tensor.node].frames[0]
    }

    /// Computes every result from the inputs.
    pub fn run(&mut self, graph: &Graph, network: &Network) {
        self.run_nodes(graph, 0..graph.nodes.len(), network);
    }

    /// Computes the results of `nodes` alone. All earlier nodes must have had their turn.
    pub fn run_nodes(&mut self, graph: &Graph, nodes: Range<usize>, network: &Network) {
        for (index, node) in nodes.clone().zip(&graph.nodes[nodes]) {
            let (earlier, later) = self.buffers.split_at_mut(index);
            let buffer = &mut later[0];
            vectorized!(
                network.arch,
                wide | simd | evaluate(simd, &node.operation, earlier, buffer, network)
            );
        }
    }
}

#[inline(always)]
fn evaluate<S: Simd>(simd: S, operation: &Operation, earlier: &[Buffer], buffer: &mut Buffer, network: &Network) {
    let delayed = |tensor: &Tensor, frames: usize| &*earlier[tensor.node].frames[frames];
    let get = |tensor: &Tensor| delayed(tensor, 0);
    let output = &mut *buffer.frames[0];
    match operation {
        Operation::Input => {}
        Operation::Linear(layer) => linear(
            layer,
            get(&layer.input),
            layer.residual.as_ref().map(get),
            network,
            output,
        ),
        Operation::RmsNorm(input) => {
            let rows = get(input).chunks_exact(input.columns);
            for (row, output) in rows.zip(output.chunks_exact_mut(input.columns)) {
                kernels::rms_norm(simd, row, output);
            }
        }
        Operation::Patches(input) => kernels::patches(get(input), input.columns, output),
        Operation::MixRows { input, matrices, bias } => mix_rows(get(input), *input, [matrices, bias], network, output),
        Operation::Multiply(left, right) => kernels::multiply(get(left), get(right), output),
        Operation::Gru { gates, recurrence } => gru(get(gates), recurrence, network, buffer),
        Operation::TimeConvolution { input, taps } => {
            output.fill(0.0);
            for (delay, taps) in network.values(taps).chunks_exact(input.columns).enumerate() {
                kernels::add_weighted(delayed(input, delay), taps, output);
            }
        }
        Operation::Delay { input, frames } => output.copy_from_slice(delayed(input, *frames)),
    }
}

#[inline(always)]
fn linear(layer: &Linear, input: &[f32], residual: Option<&[f32]>, network: &Network, output: &mut [f32]) {
    network.multiply(input, &layer.matrix, Some(&layer.bias), output);
    if let Some(residual) = residual {
        kernels::add(output, residual);
    }
    match layer.activation {
        Some(Activation::Relu) => kernels::relu(output),
        Some(Activation::Silu) => kernels::silu(output),
        None => {}
    }
}

fn mix_rows(frame: &[f32], shape: Tensor, parameters: [&Parameter; 2], network: &Network, output: &mut [f32]) {
    let [matrices, bias] = parameters.map(|parameter| network.values(parameter));
    for (head, matrix) in matrices.chunks_exact(shape.rows * shape.rows).enumerate() {
        let column = head * HEAD_COLUMNS;
        let product = Product {
            left: View::new(matrix, shape.rows),
            right: View::new(&frame[column..], shape.columns),
            rows: shape.rows,
            depth: shape.rows,
            columns: HEAD_COLUMNS,
        };
        product.write(
            network.arch,
            Addend::Matrix(&bias[column..]),
            &mut output[column..],
            shape.columns,
        );
    }
}

#[inline(always)]
fn gru(from_input: &[f32], recurrence: &Parameter, network: &Network, buffer: &mut Buffer) {
    let width = recurrence.rows;
    let [state, previous, ..] = &mut *buffer.frames else {
        return;
    };
    if !std::mem::take(&mut buffer.has_next_terms) {
        network.multiply(previous, recurrence, None, &mut buffer.recurrent_terms);
    }
    let from_state = buffer.recurrent_terms.chunks_exact(3 * width);
    let terms = from_input.chunks_exact(3 * width).zip(from_state);
    for ((from_input, from_state), state) in terms.clone().zip(state.chunks_exact_mut(width)) {
        kernels::gru_candidate(from_input, from_state, state);
    }
    let states = previous.chunks_exact(width).zip(state.chunks_exact_mut(width));
    for ((from_input, from_state), (previous, state)) in terms.zip(states) {
        kernels::gru_update(from_input, from_state, previous, state);
    }
}
