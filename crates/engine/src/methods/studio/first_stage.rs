//! A network's first stage, which needs only the newest frame.

use std::sync::Arc;

use crate::dsp::simd::{Arch, are_finite, vectorized};
use crate::network::design::Architecture;
use crate::network::forward::Activations;
use crate::network::weights::Network;
use crate::spectral::features::{SpectrumFeatures, Summary};
use crate::spectral::frame::Frame;
use crate::spectral::wide::WideFeatures;
use crate::timing::Timing;

/// What the later stages need of the first, for one frame.
pub struct Encoding {
    pub hidden: Box<[f32]>,
    /// Only a small network has it.
    pub summary: Summary,
    /// Only the wide network has these two.
    pub features: Box<[f32]>,
    pub logits: Box<[f32]>,
}

impl Encoding {
    pub fn new(network: &Network) -> Self {
        let stage = network.design.stage(0);
        let sizes = match network.design.architecture {
            Architecture::Best => [stage.features.size(), stage.logits[0].size()],
            Architecture::Fast | Architecture::Live => [0; 2],
        };
        let [features, logits] = sizes.map(|size| vec![0.0; size].into());
        Self {
            hidden: vec![0.0; stage.hidden.size()].into(),
            summary: Summary::SILENT,
            features,
            logits,
        }
    }
}

/// Makes the first stage's input from one channel's frames.
pub enum Features {
    Small(Box<SpectrumFeatures>),
    Wide(Box<WideFeatures>),
}

impl Features {
    pub fn new(architecture: Architecture, timing: &Timing) -> Self {
        match architecture {
            Architecture::Best => Self::Wide(Box::default()),
            Architecture::Fast | Architecture::Live => Self::Small(SpectrumFeatures::new(timing.framing).into()),
        }
    }

    pub fn describe(&mut self, arch: Arch, frame: &Frame, output: &mut [f32]) {
        match self {
            Self::Small(features) => vectorized!(arch, |_simd| features.describe(frame, output)),
            Self::Wide(features) => vectorized!(arch, |_simd| features.describe(frame, output)),
        }
    }
}

/// The first stage and its features, on one channel.
pub struct FirstStage {
    arch: Arch,
    pub(super) network: Arc<Network>,
    features: Features,
    pub(super) activations: Activations,
}

impl FirstStage {
    pub fn new(timing: &Timing, network: Arc<Network>) -> Self {
        Self {
            arch: Arch::new(),
            features: Features::new(network.design.architecture, timing),
            activations: Activations::new(network.design.stage(0)),
            network,
        }
    }

    pub fn reset(&mut self) {
        match &mut self.features {
            Features::Small(features) => features.reset(),
            Features::Wide(features) => features.reset(),
        }
        self.activations.reset();
    }

    /// Makes the features of `frame` the stage's input.
    pub(super) fn begin_frame(&mut self, frame: &Frame) {
        self.activations.advance();
        let input = self.activations.input_mut(self.network.design.stage(0).features);
        self.features.describe(self.arch, frame, input);
    }

    /// Runs the whole stage on `frame`.
    pub fn encode(&mut self, frame: &Frame, encoding: &mut Encoding) {
        self.begin_frame(frame);
        let stage = self.network.design.stage(0);
        self.activations.run(&stage.graph, &self.network);
        encoding.hidden.copy_from_slice(self.activations.get(stage.hidden));
        match &self.features {
            Features::Small(features) => encoding.summary.clone_from(&features.summary),
            Features::Wide(_) => {
                encoding.features.copy_from_slice(self.activations.get(stage.features));
                encoding.logits.copy_from_slice(self.activations.get(stage.logits[0]));
            }
        }
        // A recurrence that has run away starts again.
        if !are_finite(encoding.hidden.iter().copied()) {
            self.reset();
        }
    }
}
