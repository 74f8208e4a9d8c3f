//! Runs a graph on the next frame of a stream.

use std::ops::Range;

use super::design::Stage;
use super::graph::{Activation, Graph, HEAD_COLUMNS, Linear, Operation, Parameter, Tensor};
use super::kernels;
use super::memory::Memory;
use super::weights::Network;
use crate::dsp::matrix::{Addend, Product, View};
use crate::dsp::simd::{AlignedBuffer, Simd, vectorized, zeros};

/// Every value of a stage, for one stream.
pub struct Activations {
    memory: Memory,
    /// For each recurrent layer: the last state's share of the gates.
    recurrent_terms: Box<[AlignedBuffer]>,
    /// Whether [`Self::work_ahead`] has put in those of the next frame, and those of this one.
    has_next_terms: bool,
    has_terms: bool,
}

impl Activations {
    pub fn new(stage: &Stage) -> Self {
        let terms = stage.graph.nodes.iter().map(|node| match node.operation {
            Operation::Gru { gates, .. } => zeros(gates.size()),
            _ => zeros(0),
        });
        Self {
            memory: Memory::new(stage),
            recurrent_terms: terms.collect(),
            has_next_terms: false,
            has_terms: false,
        }
    }

    /// Forgets the stream so far.
    pub fn reset(&mut self) {
        self.memory.reset();
        self.has_next_terms = false;
    }

    /// Does the part of the next frame that needs no new input, about a quarter. The results are the same without it.
    pub fn work_ahead(&mut self, graph: &Graph, network: &Network) {
        for (index, (node, terms)) in graph.nodes.iter().zip(&mut self.recurrent_terms).enumerate() {
            if let Operation::Gru { recurrence, .. } = &node.operation {
                network.multiply(self.memory.delayed(index, 0), recurrence, None, terms);
            }
        }
        self.has_next_terms = true;
    }

    /// Begins the next frame: this one becomes the past.
    pub fn advance(&mut self) {
        self.memory.advance();
        self.has_terms = std::mem::take(&mut self.has_next_terms);
    }

    /// An input or an output of the stage.
    pub fn get(&self, tensor: Tensor) -> &[f32] {
        self.memory.delayed(tensor.node, 0)
    }

    /// An input, to be filled in.
    pub fn input_mut(&mut self, tensor: Tensor) -> &mut [f32] {
        self.memory.place(tensor.node).as_deref_mut().unwrap_or_default()
    }

    /// Computes every result from the inputs.
    pub fn run(&mut self, graph: &Graph, network: &Network) {
        self.run_nodes(graph, 0..graph.nodes.len(), network);
    }

    /// Computes the results of `nodes` alone. All earlier nodes must have had their turn.
    pub fn run_nodes(&mut self, graph: &Graph, nodes: Range<usize>, network: &Network) {
        for index in nodes {
            let mut buffer = self.memory.place(index).take();
            let (operation, output) = (&graph.nodes[index].operation, buffer.as_deref_mut().unwrap_or_default());
            vectorized!(
                network.arch,
                wide | simd | self.evaluate(simd, index, operation, network, output)
            );
            *self.memory.place(index) = buffer;
        }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(
        &mut self,
        simd: S,
        node: usize,
        operation: &Operation,
        network: &Network,
        output: &mut [f32],
    ) {
        let get = |tensor: &Tensor| self.memory.delayed(tensor.node, 0);
        match operation {
            Operation::Input => {}
            Operation::Linear(layer) => linear(
                simd,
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
            Operation::MixRows { input, matrices, bias } => {
                mix_rows(get(input), *input, [matrices, bias], network, output)
            }
            Operation::Multiply(left, right) => kernels::multiply(get(left), get(right), output),
            Operation::Gru { gates, recurrence } => {
                let (previous, from_state) = (self.memory.delayed(node, 1), &mut self.recurrent_terms[node]);
                if !self.has_terms {
                    network.multiply(previous, recurrence, None, from_state);
                }
                gru(simd, [get(gates), from_state], recurrence.rows, previous, output);
            }
            Operation::TimeConvolution { input, taps } => {
                output.fill(0.0);
                for (frames, taps) in network.values(taps).chunks_exact(input.columns).enumerate() {
                    kernels::add_weighted(self.memory.delayed(input.node, frames), taps, output);
                }
            }
            Operation::Delay { input, frames } => output.copy_from_slice(self.memory.delayed(input.node, *frames)),
        }
    }
}

#[inline(always)]
fn linear<S: Simd>(
    simd: S,
    layer: &Linear,
    input: &[f32],
    residual: Option<&[f32]>,
    network: &Network,
    output: &mut [f32],
) {
    network.multiply(input, &layer.matrix, Some(&layer.bias), output);
    if let Some(residual) = residual {
        kernels::add(output, residual);
    }
    match layer.activation {
        Some(Activation::Relu) => kernels::relu(output),
        Some(Activation::Silu) => kernels::silu(simd, output),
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
fn gru<S: Simd>(simd: S, [from_input, from_state]: [&[f32]; 2], width: usize, previous: &[f32], state: &mut [f32]) {
    let terms = from_input
        .chunks_exact(3 * width)
        .zip(from_state.chunks_exact(3 * width));
    for ((from_input, from_state), state) in terms.clone().zip(state.chunks_exact_mut(width)) {
        kernels::gru_candidate(simd, from_input, from_state, state);
    }
    let states = previous.chunks_exact(width).zip(state.chunks_exact_mut(width));
    for ((from_input, from_state), (previous, state)) in terms.zip(states) {
        kernels::gru_update(simd, from_input, from_state, previous, state);
    }
}
