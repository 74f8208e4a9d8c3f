//! The live mode: no iterations, and a network of one stage.
//!
//! It runs in the host's callback, where no one block should get all of a frame's work. So each tick until the frame is
//! due runs a part of the network, and the tick after that works ahead for the next frame.

use std::ops::Range;
use std::sync::Arc;

use super::Filtered;
use super::first_stage::FirstStage;
use super::masking::{FrameLogits, Masking};
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::Controls;
use crate::dsp::Complex32;
use crate::methods::Enhancer;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::projection::BandProjection;
use crate::spectral::shares::Shares;
use crate::timing::Timing;

/// The default method in the live mode, on one channel.
pub struct LiveStudio {
    wait_ticks: usize,
    stage: FirstStage,
    masking: Masking,
    /// The nodes of the network that have yet to run on the newest frame.
    pending_nodes: Range<usize>,
}

impl LiveStudio {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        Self {
            wait_ticks: timing.wait_ticks(),
            stage: FirstStage::new(timing, network),
            masking: Masking::new(timing),
            pending_nodes: 0..0,
        }
    }
}

fn logits(stage: &FirstStage) -> FrameLogits<'_> {
    let tensors = stage.network.design.stage(0).logits;
    tensors.map_or([&[]; 2], |both| both.map(|tensor| stage.activations.get(tensor)))
}

impl Enhancer for LiveStudio {
    fn reset(&mut self) {
        self.stage.reset();
        self.masking.reset();
        self.pending_nodes = 0..0;
    }

    fn tick(&mut self, channel: &Channel, controls: &Controls, _: usize, _: Filtered) {
        let node_count = self.stage.network.design.stage(0).graph.nodes.len();
        if let Some(frame) = channel.new_frame() {
            self.stage.begin_frame(frame);
            self.pending_nodes = 0..node_count;
        }
        let mut network = &*self.stage.network;
        let graph = &network.design.stage(0).graph;
        if self.pending_nodes.is_empty() {
            return self.stage.activations.work_ahead(graph, &mut network);
        }
        let nodes_per_tick = node_count.div_ceil(self.wait_ticks + 1);
        let nodes = self.pending_nodes.start..node_count.min(self.pending_nodes.start + nodes_per_tick);
        self.pending_nodes.start = nodes.end;
        self.stage.activations.run_nodes(graph, nodes, &mut network);
        if self.pending_nodes.is_empty() {
            self.masking
                .measure_speech(channel.frame_at(0).frame, logits(&self.stage), controls);
        }
    }

    fn wait_ticks(&self, _: usize) -> usize {
        self.wait_ticks
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, speech: &mut [Complex32]) -> (Shares, Activity) {
        let residuals = [&BandProjection::ZERO.residual; 3];
        self.masking
            .estimate(delayed.frame, logits(&self.stage), residuals, controls, speech)
    }
}
