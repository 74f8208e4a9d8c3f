//! The network's first stage, which needs only the newest frame.

use std::sync::Arc;

use crate::dsp::simd::{Arch, are_finite, vectorized};
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::features::{SpectrumFeatures, Summary};
use crate::spectral::frame::Frame;
use crate::timing::Timing;

/// What the later stages need of the first, for one frame.
pub struct Encoding {
    pub summary: Summary,
    pub hidden: Box<[f32]>,
}

impl Encoding {
    pub fn new(network: &Network) -> Self {
        Self {
            summary: Summary::SILENT,
            hidden: vec![0.0; network.design.stage(0).hidden.size()].into(),
        }
    }
}

/// The first stage and its features, on one channel.
pub struct FirstStage {
    arch: Arch,
    pub(super) network: Arc<Network>,
    features: SpectrumFeatures,
    pub(super) activations: Activations,
}

impl FirstStage {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        Self {
            arch: Arch::new(),
            features: SpectrumFeatures::new(timing.framing),
            activations: Activations::new(&network.design.stage(0).graph, 1),
            network,
        }
    }

    pub fn reset(&mut self) {
        self.features.reset();
        self.activations.reset();
    }

    /// Makes the features of `frame` the stage's input.
    pub(super) fn begin_frame(&mut self, frame: &Frame) {
        self.activations.advance();
        let input = self.activations.input_mut(self.network.design.stage(0).features);
        vectorized!(self.arch, |_simd| self.features.describe(frame, input));
    }

    /// Runs the whole stage on `frame`.
    pub fn encode(&mut self, frame: &Frame, encoding: &mut Encoding) {
        self.begin_frame(frame);
        let stage = self.network.design.stage(0);
        self.activations.run(&stage.graph, &mut &*self.network);
        encoding.summary.clone_from(&self.features.summary);
        encoding.hidden.copy_from_slice(self.activations.get(stage.hidden));
        // A recurrence that has run away starts again.
        if !are_finite(encoding.hidden.iter().copied()) {
            self.reset();
        }
    }
}
