//! The best quality: no iterations, and the wide network. This is its second stage.

use std::sync::Arc;

use super::Filtered;
use super::separation::Separation;
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::Controls;
use crate::dsp::TICKS_PER_HOP;
use crate::dsp::history::Ring;
use crate::methods::Enhancer;
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::parts::Parts;
use crate::spectral::wide::filter::DeepFiltered;
use crate::timing::Timing;

/// `studio` at the best quality, on one channel.
pub struct BestStudio {
    network: Arc<Network>,
    activations: Activations,
    /// For the recent frames. A frame may have to wait behind one of a method that looks further ahead.
    logits: Ring<Box<[f32]>>,
    separation: Separation,
}

impl BestStudio {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        let stage = network.design.stage(1);
        let most_waiting = timing.frames_kept() - network.design.lag_frames(1);
        Self {
            activations: Activations::new(stage),
            logits: Ring::new(most_waiting, || vec![0.0; stage.logits[0].size()].into()),
            separation: Separation::new(timing),
            network,
        }
    }
}

impl Enhancer for BestStudio {
    fn reset(&mut self) {
        self.activations.reset();
        self.separation.reset();
    }

    fn tick(&mut self, channel: &Channel, controls: &Controls, _: usize, filtered: Filtered) {
        let Some(encoding) = filtered.encoding else { return };
        let design = &self.network.design;
        let early = DeepFiltered {
            frames: channel.frame_at(design.lag_frames(0) * TICKS_PER_HOP).with_neighbours(),
            logits: &encoding.logits,
        };
        self.separation.measure_speech(&early, controls);

        let stage = design.stage(1);
        self.activations.advance();
        self.activations
            .input_mut(stage.features)
            .copy_from_slice(&encoding.features);
        for (_, input) in design.links(1) {
            self.activations.input_mut(input).copy_from_slice(&encoding.hidden);
        }
        self.activations.run(&stage.graph, &self.network);
        self.logits
            .advance()
            .copy_from_slice(self.activations.get(stage.logits[0]));
    }

    fn wait_ticks(&self, _: usize) -> usize {
        self.network.design.lag_frames(1) * TICKS_PER_HOP
    }

    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, parts: &mut Parts) -> Activity {
        let filtered = DeepFiltered {
            frames: delayed.with_neighbours(),
            logits: self.logits.at(delayed.age_frames - self.network.design.lag_frames(1)),
        };
        Activity {
            looks_ahead: true,
            ..self.separation.estimate(&filtered, controls, parts)
        }
    }
}
