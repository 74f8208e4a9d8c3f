//! The default method: the Kalman cascade, with a stage of the network after each iteration.
//!
//! [`WhitenedCascade`] needs nothing from the network, so it runs a step earlier in the pipeline than [`Studio`].
//!
//! In the live mode there are no iterations, and the network's only stage decides alone.

mod extractor;
pub mod iteration;
mod loudness;
mod music;
mod separation;
mod whitened;

use std::ops::Range;
use std::sync::Arc;

pub use self::extractor::FeatureExtractor;
use self::loudness::SpeechLoudness;
use self::separation::{Separation, removed_room_share};
pub use self::whitened::WhitenedCascade;
use super::Enhancer;
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::{Controls, Mode};
use crate::dsp::Complex32;
use crate::dsp::history::Ring;
use crate::dsp::simd::{Arch, vectorized};
use crate::network::design::Stage;
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::frame::Frame;
use crate::spectral::mask::{self, Logits};
use crate::spectral::projection::CoreSpectrum;
use crate::spectral::shares::{ShareLogits, Shares};
use crate::timing::Timing;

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
    loudness: SpeechLoudness,
    /// See [`Activity::coming_speech_power`].
    coming_speech_power: f32,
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
            loudness: SpeechLoudness::default(),
            coming_speech_power: 0.0,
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
    fn tick_live(&mut self, channel: &Channel, controls: &Controls) {
        let mut network = &*self.network;
        let stage = network.design.stage(0);
        let node_count = stage.graph.nodes.len();
        let state = &mut self.stages[0];
        self.extractor.tick(channel, &[], |_, features| {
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
            self.measure_speech(0, channel.frame_at(0).frame, controls);
        }
    }

    /// Notes the power of the speech in the `frame` that `stage` has just finished.
    fn measure_speech(&mut self, stage: usize, frame: &Frame, controls: &Controls) {
        let (mask, shares) = self.stages[stage].logits.at(0);
        let room_share = removed_room_share(controls);
        self.coming_speech_power = vectorized!(self.arch, |_simd| self.loudness.power(frame, mask, shares, room_share));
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
        self.coming_speech_power = 0.0;
        self.stages[0].activations.reset();
        self.running_iterations = 0;
        self.pending_nodes = 0..0;
    }

    fn tick(&mut self, channel: &Channel, controls: &Controls, iterations: usize, removed: &[CoreSpectrum]) {
        if self.timing.mode == Mode::Live {
            return self.tick_live(channel, controls);
        }
        let iterations = self.exit(iterations);
        for starting in self.running_iterations + 1..=iterations {
            self.stages[starting].activations.reset();
        }
        self.running_iterations = iterations;
        self.extractor.tick(channel, removed, |stage, features| {
            run_stage(&self.network, &mut self.stages, stage, features);
        });
        let first_wait = iteration::wait_ticks(1);
        if channel.has_frame_at(first_wait) {
            self.measure_speech(1, channel.frame_at(first_wait).frame, controls);
        }
    }

    fn wait_ticks(&self, iterations: usize) -> usize {
        match self.timing.mode {
            Mode::Full => iteration::wait_ticks(self.exit(iterations)),
            Mode::Live => self.timing.wait_ticks(),
        }
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, speech: &mut [Complex32]) -> (Shares, Activity) {
        let exit = self.exit(controls.iterations.into());
        let waited_ticks = delayed.age_ticks - self.wait_ticks(exit);
        let (logits, share_logits) = self.stages[exit].logits.at(waited_ticks / self.timing.ticks_per_hop);
        let residuals = self.extractor.residuals(exit, delayed.age_ticks);
        // The network has learned to doubt the noise estimate, so Noise offset also shifts the odds of its gain.
        let logit_bias = -controls.noise_factor().ln();
        let noisy = &delayed.frame.spectrum;
        vectorized!(self.arch, |_simd| {
            mask::apply(logits, logit_bias, noisy, residuals, speech);
            let (shares, music) = self.separation.shares(share_logits, delayed.frame, speech, controls);
            let activity = Activity {
                music,
                coming_speech_power: self.coming_speech_power,
            };
            (shares, activity)
        })
    }
}
