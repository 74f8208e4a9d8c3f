//! The fast quality: the Kalman cascade, with a stage of a small network after each iteration.

use std::sync::Arc;

use super::extractor::FeatureExtractor;
use super::first_stage::Encoding;
use super::separation::Separation;
use super::{Filtered, iteration};
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::Controls;
use crate::dsp::history::Ring;
use crate::methods::Enhancer;
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::mask::{Logits, NO_RESIDUALS};
use crate::spectral::parts::Parts;
use crate::spectral::shares::{Masked, ShareLogits};
use crate::timing::Timing;

/// From so many on, the first iteration's stage is 80 ms ahead of the one that is heard.
pub const FAR_SIGHTED_ITERATIONS: u8 = 3;

/// A stage of the network after the first, on one channel.
struct LaterStage {
    activations: Activations,
    /// Its output for the recent frames. A frame may have to wait behind one that takes more iterations.
    logits: Ring<(Logits, ShareLogits)>,
}

/// `studio` at the fast quality, on one channel.
pub struct FastStudio {
    timing: Timing,
    network: Arc<Network>,
    extractor: FeatureExtractor,
    /// The first stage's newest output.
    first_hidden: Box<[f32]>,
    /// One for each iteration.
    stages: Box<[LaterStage]>,
    separation: Separation,
    /// Iterations that ran in the last tick.
    running_iterations: usize,
    /// Stages, from the first on, that the first frame has reached.
    reached_stages: usize,
}

impl FastStudio {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        let stage = |index: usize| LaterStage {
            activations: Activations::new(network.design.stage(index)),
            logits: Ring::new(timing.frames_kept(), || ([0.0; _], [0.0; _])),
        };
        Self {
            timing: *timing,
            extractor: FeatureExtractor::new(timing),
            first_hidden: Encoding::new(&network).hidden,
            stages: (1..=timing.max_iterations.into()).map(stage).collect(),
            separation: Separation::new(timing),
            network,
            running_iterations: 0,
            reached_stages: 0,
        }
    }

    /// The stage whose output is heard.
    fn exit(&self, iterations: usize) -> usize {
        iterations.min(self.stages.len())
    }
}

/// Runs the stage that follows `iteration`.
fn run_stage(network: &Network, first_hidden: &[f32], stages: &mut [LaterStage], iteration: usize, features: &[f32]) {
    let design = network.design.stage(iteration);
    let (earlier_stages, later_stages) = stages.split_at_mut(iteration - 1);
    let LaterStage { activations, logits } = &mut later_stages[0];
    activations.advance();
    activations.input_mut(design.features).copy_from_slice(features);
    for (output, input) in network.design.links(iteration) {
        let values = earlier_stages
            .last()
            .map_or(first_hidden, |earlier| earlier.activations.get(output));
        activations.input_mut(input).copy_from_slice(values);
    }
    activations.run(&design.graph, network);
    if let [mask, shares] = design.logits[..] {
        let newest = logits.advance();
        newest.0.copy_from_slice(activations.get(mask));
        newest.1.copy_from_slice(activations.get(shares));
    }
}

impl Enhancer for FastStudio {
    fn reset(&mut self) {
        self.extractor.reset();
        self.separation.reset();
        self.first_hidden.fill(0.0);
        self.running_iterations = 0;
        self.reached_stages = 0;
    }

    fn tick(&mut self, channel: &Channel, controls: &Controls, iterations: usize, filtered: Filtered) {
        let iterations = self.exit(iterations);
        for starting in self.stages[..iterations].iter_mut().skip(self.running_iterations) {
            starting.activations.reset();
        }
        self.running_iterations = iterations;
        if let Some(encoding) = filtered.encoding {
            self.extractor.push(&encoding.summary);
            self.first_hidden.copy_from_slice(&encoding.hidden);
            self.reached_stages = self.reached_stages.max(1);
        }
        self.extractor.tick(channel, filtered.removed, |iteration, features| {
            run_stage(&self.network, &self.first_hidden, &mut self.stages, iteration, features);
            // A stage meets the first frame at rest, as it did in training.
            if iteration > self.reached_stages {
                self.stages[iteration - 1].activations.reset();
            } else if iteration == self.reached_stages {
                self.reached_stages += 1;
            }
        });
        let first_wait = iteration::wait_ticks(1);
        if channel.has_frame_at(first_wait) {
            let (mask, shares) = self.stages[0].logits.at(0);
            let masked = Masked {
                frame: channel.frame_at(first_wait).frame,
                mask,
                shares,
                residuals: NO_RESIDUALS,
            };
            self.separation.measure_speech(&masked, controls);
        }
    }

    fn wait_ticks(&self, iterations: usize) -> usize {
        iteration::wait_ticks(self.exit(iterations))
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, parts: &mut Parts) -> Activity {
        let exit = self.exit(controls.iterations.into());
        let waited_ticks = delayed.age_ticks - self.wait_ticks(exit);
        let (mask, shares) = self.stages[exit - 1]
            .logits
            .at(waited_ticks / self.timing.ticks_per_hop);
        let masked = Masked {
            frame: delayed.frame,
            mask,
            shares,
            residuals: self.extractor.residuals(exit, delayed.age_ticks),
        };
        Activity {
            looks_ahead: exit >= FAR_SIGHTED_ITERATIONS.into(),
            ..self.separation.estimate(&masked, controls, parts)
        }
    }
}
