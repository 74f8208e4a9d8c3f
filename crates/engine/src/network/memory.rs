//! Where each result of a stage lies. Those that are needed only for a moment share buffers, which so stay in the cache.

use std::ops::Range;

use super::design::Stage;
use super::graph::{Operation, Tensor};
use crate::dsp::simd::{AlignedBuffer, zeros};

/// The results of one stage, for one stream.
pub struct Memory {
    /// `None` while an operation writes to it.
    buffers: Vec<Option<AlignedBuffer>>,
    /// For each node, the buffers of this frame and of the earlier ones that are still read.
    places: Vec<Range<usize>>,
}

/// For each node, the last that reads it; `None` if it must outlast the frame, or be there before it.
fn last_readers(stage: &Stage) -> Vec<Option<usize>> {
    let nodes = &stage.graph.nodes;
    let is_kept = |index: usize| {
        let is_output = stage
            .logits
            .iter()
            .chain([&stage.hidden])
            .any(|tensor| tensor.node == index);
        is_output || nodes[index].past_frames > 0 || matches!(nodes[index].operation, Operation::Input)
    };
    let last_reader = |index: usize| {
        let is_read = |input: Tensor| input.node == index;
        nodes
            .iter()
            .rposition(|node| node.operation.inputs().into_iter().flatten().any(is_read))
    };
    (0..nodes.len())
        .map(|index| last_reader(index).filter(|_| !is_kept(index)))
        .collect()
}

impl Memory {
    pub fn new(stage: &Stage) -> Self {
        let mut buffers = Vec::new();
        let mut places = Vec::new();
        // The place and the size of each shared buffer, and the last node that reads what it now holds.
        let mut shared: Vec<(usize, usize, usize)> = Vec::new();
        for (index, (node, last_reader)) in stage.graph.nodes.iter().zip(last_readers(stage)).enumerate() {
            let size = node.output.size();
            let mut place = buffers.len();
            if let Some(last_reader) = last_reader {
                let free = shared
                    .iter()
                    .rposition(|&(_, held, until)| held == size && until < index);
                place = free.map_or(place, |free| shared.remove(free).0);
                shared.push((place, size, last_reader));
            }
            let frames = place..place + 1 + node.past_frames;
            buffers.resize_with(buffers.len().max(frames.end), || Some(zeros(size)));
            places.push(frames);
        }
        Self { buffers, places }
    }

    pub fn reset(&mut self) {
        self.buffers.iter_mut().flatten().for_each(|buffer| buffer.fill(0.0));
    }

    /// Makes this frame the past.
    pub fn advance(&mut self) {
        for frames in self.places.iter().filter(|frames| frames.len() > 1) {
            self.buffers[frames.clone()].rotate_right(1);
        }
    }

    /// A node's result, as it was `frames` ago.
    #[inline(always)]
    pub fn delayed(&self, node: usize, frames: usize) -> &[f32] {
        self.buffers[self.places[node].start + frames]
            .as_deref()
            .unwrap_or_default()
    }

    /// The place of a node's result in this frame.
    #[inline(always)]
    pub fn place(&mut self, node: usize) -> &mut Option<AlignedBuffer> {
        &mut self.buffers[self.places[node].start]
    }
}
