//! The default method: the Kalman cascade, with a stage of the network before it and after each iteration.
//!
//! [`WhitenedCascade`] and [`FirstStage`] need only the frames, so they run a step earlier in the pipeline than
//! [`Studio`]. Together they take about as long as it does.

mod extractor;
mod first_stage;
pub mod iteration;
mod live;
mod loudness;
mod masking;
mod music;
mod separation;
mod whitened;

use std::sync::Arc;

pub use self::extractor::FeatureExtractor;
pub use self::first_stage::{Encoding, FirstStage};
pub use self::live::LiveStudio;
use self::masking::Masking;
pub use self::whitened::WhitenedCascade;
use super::Enhancer;
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::Controls;
use crate::dsp::Complex32;
use crate::dsp::history::Ring;
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::mask::Logits;
use crate::spectral::projection::CoreSpectrum;
use crate::spectral::shares::{ShareLogits, Shares};
use crate::timing::Timing;

/// What the step before found in one tick.
#[derive(Clone, Copy, Default)]
pub struct Filtered<'a> {
    /// If the tick completed a frame.
    pub encoding: Option<&'a Encoding>,
    /// See [`WhitenedCascade::tick`].
    pub removed: &'a [CoreSpectrum],
}

/// A stage of the network after the first, on one channel.
struct LaterStage {
    activations: Activations,
    /// Its output for the recent frames. A frame may have to wait behind one that takes more iterations.
    logits: Ring<(Logits, ShareLogits)>,
}

/// The default method in the full mode, on one channel.
pub struct Studio {
    timing: Timing,
    network: Arc<Network>,
    extractor: FeatureExtractor,
    /// The first stage's newest output.
    first_hidden: Box<[f32]>,
    /// One for each iteration.
    stages: Box<[LaterStage]>,
    masking: Masking,
    /// Iterations that ran in the last tick.
    running_iterations: usize,
}

impl Studio {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        let stage = |index: usize| LaterStage {
            activations: Activations::new(&network.design.stage(index).graph, 1),
            logits: Ring::new(timing.frames_kept(), || ([0.0; _], [0.0; _])),
        };
        Self {
            timing: *timing,
            extractor: FeatureExtractor::new(timing),
            first_hidden: Encoding::new(&network).hidden,
            stages: (1..=timing.max_iterations.into()).map(stage).collect(),
            masking: Masking::new(timing),
            network,
            running_iterations: 0,
        }
    }

    /// The stage whose output is heard.
    fn exit(&self, iterations: usize) -> usize {
        iterations.min(self.stages.len())
    }
}

/// Runs the stage that follows `iteration`.
fn run_stage(
    mut network: &Network,
    first_hidden: &[f32],
    stages: &mut [LaterStage],
    iteration: usize,
    features: &[f32],
) {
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
    activations.run(&design.graph, &mut network);
    if let Some([mask, shares]) = design.logits {
        let newest = logits.advance();
        newest.0.copy_from_slice(activations.get(mask));
        newest.1.copy_from_slice(activations.get(shares));
    }
}

impl Enhancer for Studio {
    fn reset(&mut self) {
        self.extractor.reset();
        self.masking.reset();
        self.first_hidden.fill(0.0);
        self.running_iterations = 0;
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
        }
        self.extractor.tick(channel, filtered.removed, |iteration, features| {
            run_stage(&self.network, &self.first_hidden, &mut self.stages, iteration, features);
        });
        let first_wait = iteration::wait_ticks(1);
        if channel.has_frame_at(first_wait) {
            let (mask, shares) = self.stages[0].logits.at(0);
            self.masking
                .measure_speech(channel.frame_at(first_wait).frame, [mask, shares], controls);
        }
    }

    fn wait_ticks(&self, iterations: usize) -> usize {
        iteration::wait_ticks(self.exit(iterations))
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, speech: &mut [Complex32]) -> (Shares, Activity) {
        let exit = self.exit(controls.iterations.into());
        let waited_ticks = delayed.age_ticks - self.wait_ticks(exit);
        let (mask, shares) = self.stages[exit - 1]
            .logits
            .at(waited_ticks / self.timing.ticks_per_hop);
        let residuals = self.extractor.residuals(exit, delayed.age_ticks);
        self.masking
            .estimate(delayed.frame, [mask, shares], residuals, controls, speech)
    }
}
