//! The default method: the Kalman cascade, with a stage of the network after each iteration.
//!
//! In the live mode there are no iterations, and the network's only stage decides alone.

mod extractor;
pub mod iteration;
mod music;
mod separation;
mod whitened;

use std::ops::Range;
use std::sync::Arc;

pub use self::extractor::FeatureExtractor;
use self::separation::Separation;
use super::Enhancer;
use crate::dsp::Complex32;
use crate::dsp::history::Ring;
use crate::dsp::simd::{Arch, vectorized};
use crate::engine::channel::{Channel, DelayedFrame};
use crate::engine::controls::{Controls, Mode};
use crate::engine::timing::Timing;
use crate::network::design::Stage;
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::mask::{self, Logits};
use crate::spectral::shares::{ShareLogits, Shares};

/// One stage of the network, on one channel.
struct StageState {
    activations: Activations,
    /// Its output for the recent frames. A frame may have to wait behind one that takes more iterations.
    logits: Ring<(Logits, ShareLogits)>,
}

impl StageState {
    fn begin_frame(&mut self, stage: &Stage, features: &[f32]) {
        self.activations.advance();
        self.activations.input_mut(stage.features).copy_from_slice(features);
    }

    fn end_frame(&mut self, stage: &Stage) {
        if let Some([mask, shares]) = stage.logits {
            let newest = self.logits.advance();
            newest.0.copy_from_slice(self.activations.get(mask));
            newest.1.copy_from_slice(self.activations.get(shares));
        }
    }
}

/// The default method, on one channel.
pub struct Studio {
    arch: Arch,
    timing: Timing,
    network: Arc<Network>,
    extractor: FeatureExtractor,
    stages: Box<[StageState]>,
    separation: Separation,
    /// Iterations that ran in the last tick.
    running_iterations: usize,
    /// In the live mode, the nodes of the network that have yet to run on the newest frame.
    pending_nodes: Range<usize>,
}

impl Studio {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        let stage = |index: usize| StageState {
            activations: Activations::new(&network.design.stage(index).graph, 1),
            logits: Ring::new(timing.frames_kept(), || ([0.0; _], [0.0; _])),
        };
        Self {
            arch: Arch::new(),
            timing: *timing,
            extractor: FeatureExtractor::new(timing),
            stages: (0..=timing.max_iterations.into()).map(stage).collect(),
            separation: Separation::new(timing.framing.hop_seconds()),
            network,
            running_iterations: 0,
            pending_nodes: 0..0,
        }
    }

    /// The stage whose output is heard.
    fn exit(&self, iterations: usize) -> usize {
        iterations.min(self.timing.max_iterations.into())
    }

    /// The live mode runs in the host's callback, where no one block should get all of a frame's work. So each tick
    /// until the frame is due runs a part of the network, and the tick after that works ahead for the next frame.
    fn tick_live(&mut self, channel: &Channel) {
        let mut network = &*self.network;
        let stage = network.design.stage(0);
        let node_count = stage.graph.nodes.len();
        let state = &mut self.stages[0];
        self.extractor.tick(channel, 0, |_, features| {
            state.begin_frame(stage, features);
            self.pending_nodes = 0..node_count;
        });
        if self.pending_nodes.is_empty() {
            return state.activations.work_ahead(&stage.graph, &mut network);
        }
        let nodes_per_tick = node_count.div_ceil(self.timing.wait_ticks() + 1);
        let nodes = self.pending_nodes.start..node_count.min(self.pending_nodes.start + nodes_per_tick);
        self.pending_nodes.start = nodes.end;
        state.activations.run_nodes(&stage.graph, nodes, &mut network);
        if self.pending_nodes.is_empty() {
            state.end_frame(stage);
        }
    }
}

fn run_stage(mut network: &Network, stages: &mut [StageState], index: usize, features: &[f32]) {
    let stage = network.design.stage(index);
    let (earlier_states, later_states) = stages.split_at_mut(index);
    let state = &mut later_states[0];
    state.begin_frame(stage, features);
    if let Some(earlier) = earlier_states.last() {
        for (output, input) in network.design.links(index) {
            state
                .activations
                .input_mut(input)
                .copy_from_slice(earlier.activations.get(output));
        }
    }
    state.activations.run(&stage.graph, &mut network);
    state.end_frame(stage);
}

impl Enhancer for Studio {
    fn reset(&mut self) {
        self.extractor.reset();
        self.separation.reset();
        self.stages[0].activations.reset();
        self.running_iterations = 0;
        self.pending_nodes = 0..0;
    }

    fn tick(&mut self, channel: &Channel, _: &Controls, iterations: usize) {
        if self.timing.mode == Mode::Live {
            return self.tick_live(channel);
        }
        let iterations = self.exit(iterations);
        for starting in self.running_iterations + 1..=iterations {
            self.stages[starting].activations.reset();
        }
        self.running_iterations = iterations;
        self.extractor.tick(channel, iterations, |stage, features| {
            run_stage(&self.network, &mut self.stages, stage, features);
        });
    }

    fn wait_ticks(&self, iterations: usize) -> usize {
        match self.timing.mode {
            Mode::Full => self.extractor.wait_ticks(self.exit(iterations)),
            Mode::Live => self.timing.wait_ticks(),
        }
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, speech: &mut [Complex32]) -> Shares {
        let exit = self.exit(controls.iterations.into());
        let waited_ticks = delayed.age_ticks - self.wait_ticks(exit);
        let (logits, share_logits) = self.stages[exit].logits.at(waited_ticks / self.timing.ticks_per_hop);
        let residuals = self.extractor.residuals(exit, delayed.age_ticks);
        // The network has learned to doubt the noise estimate, so Noise offset also shifts the odds of its gain.
        let logit_bias = -controls.noise_factor().ln();
        let noisy = &delayed.frame.spectrum;
        vectorized!(self.arch, |_simd| {
            mask::apply(logits, logit_bias, noisy, residuals, speech);
            self.separation.shares(share_logits, delayed.frame, speech, controls)
        })
    }
}
