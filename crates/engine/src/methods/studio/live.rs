//! The live mode: no iterations, and a network of one stage.
//!
//! It runs in the host's callback, where no one block should get all of a frame's work. So each tick until the frame is
//! due runs a part of the network, and the tick after that works ahead for the next frame.

use std::ops::Range;
use std::sync::Arc;

use super::Filtered;
use super::first_stage::FirstStage;
use super::separation::Separation;
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::Controls;
use crate::methods::Enhancer;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::frame::Frame;
use crate::spectral::mask::NO_RESIDUALS;
use crate::spectral::parts::Parts;
use crate::spectral::shares::Masked;
use crate::timing::Timing;

/// `studio` in the live mode, on one channel.
pub struct LiveStudio {
    wait_ticks: usize,
    stage: FirstStage,
    separation: Separation,
    /// The nodes of the network that have yet to run on the newest frame.
    pending_nodes: Range<usize>,
}

impl LiveStudio {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        Self {
            wait_ticks: timing.wait_ticks(),
            stage: FirstStage::new(timing, network),
            separation: Separation::new(timing),
            pending_nodes: 0..0,
        }
    }
}

fn masked<'a>(stage: &'a FirstStage, frame: &'a Frame) -> Masked<'a> {
    let [mask, shares] =
        std::array::from_fn(|index| stage.activations.get(stage.network.design.stage(0).logits[index]));
    Masked {
        frame,
        mask,
        shares,
        residuals: NO_RESIDUALS,
    }
}

impl Enhancer for LiveStudio {
    fn reset(&mut self) {
        self.stage.reset();
        self.separation.reset();
        self.pending_nodes = 0..0;
    }

    fn tick(&mut self, channel: &Channel, controls: &Controls, _: usize, _: Filtered) {
        let node_count = self.stage.network.design.stage(0).graph.nodes.len();
        if let Some(frame) = channel.new_frame() {
            self.stage.begin_frame(frame);
            self.pending_nodes = 0..node_count;
        }
        let network = &*self.stage.network;
        let graph = &network.design.stage(0).graph;
        if self.pending_nodes.is_empty() {
            return self.stage.activations.work_ahead(graph, network);
        }
        let nodes_per_tick = node_count.div_ceil(self.wait_ticks + 1);
        let nodes = self.pending_nodes.start..node_count.min(self.pending_nodes.start + nodes_per_tick);
        self.pending_nodes.start = nodes.end;
        self.stage.activations.run_nodes(graph, nodes, network);
        if self.pending_nodes.is_empty() {
            self.separation
                .measure_speech(&masked(&self.stage, channel.frame_at(0).frame), controls);
        }
    }

    fn wait_ticks(&self, _: usize) -> usize {
        self.wait_ticks
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, parts: &mut Parts) -> Activity {
        self.separation
            .estimate(&masked(&self.stage, delayed.frame), controls, parts)
    }
}
