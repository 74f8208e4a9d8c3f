//! The layers of each network, and their shapes. The trainer runs these same graphs.
//!
//! The spectrum's bands form groups. Between layers, each group is a row of values, and all groups share their
//! weights; only the biases know the frequency. A network is a chain of stages, each of which trails the one before by
//! the frames that it looks ahead.

mod blocks;
mod small;
mod wide;

use serde::Serialize;

pub use self::small::frames_ahead;
use super::graph::{Graph, Parameter, Parameters, Tensor};
use crate::controls::{Mode, Quality};

/// Kalmer's networks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    /// Small, with a stage after each Kalman iteration.
    Fast,
    /// Wide, and with no use for the cascade.
    Best,
    /// Small, with one stage that sees no later frame.
    Live,
}

impl Architecture {
    pub const ALL: [Self; 3] = [Self::Fast, Self::Best, Self::Live];

    pub fn of(mode: Mode, quality: Quality) -> Self {
        match (mode, quality) {
            (Mode::Live, _) => Self::Live,
            (Mode::Full, Quality::Fast) => Self::Fast,
            (Mode::Full, Quality::Best) => Self::Best,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Best => "best",
            Self::Live => "live",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|architecture| architecture.name() == name)
    }
}

/// One stage's graph, and the places where values enter and leave it.
#[derive(Serialize)]
pub struct Stage {
    pub graph: Graph,
    pub features: Tensor,
    /// Takes the newest `hidden` of the stage before, and then as many of its `logits` as there are places for.
    earlier: Vec<Tensor>,
    pub hidden: Tensor,
    /// Empty if the stage cannot be heard.
    pub logits: Vec<Tensor>,
    /// By which its output trails that of the stage before.
    pub frames_ahead: usize,
}

/// A network without its weights.
#[derive(Serialize)]
pub struct Design {
    #[serde(skip)]
    pub architecture: Architecture,
    pub parameters: Vec<Parameter>,
    /// One for each parameter. A file of weights is read by them.
    pub names: Vec<String>,
    stages: Vec<Stage>,
}

impl Design {
    pub fn new(architecture: Architecture) -> Self {
        let mut parameters = Parameters::default();
        let stages = match architecture {
            Architecture::Fast => small::fast(&mut parameters),
            Architecture::Best => wide::stages(&mut parameters),
            Architecture::Live => small::live(&mut parameters),
        };
        Self {
            architecture,
            parameters: parameters.list,
            names: parameters.names,
            stages,
        }
    }

    /// Past the last stage, that one is used again.
    pub fn stage(&self, index: usize) -> &Stage {
        &self.stages[index.min(self.stages.len() - 1)]
    }

    /// Frames by which the output of stage `index` trails the newest.
    pub fn lag_frames(&self, index: usize) -> usize {
        (0..=index).map(|index| self.stage(index).frames_ahead).sum()
    }

    /// Pairs of an output of stage `index − 1` and the input of stage `index` that takes it.
    pub fn links(&self, index: usize) -> impl Iterator<Item = (Tensor, Tensor)> {
        let earlier = self.stage(index - 1);
        let outputs = std::iter::once(&earlier.hidden).chain(&earlier.logits);
        outputs.copied().zip(self.stage(index).earlier.iter().copied())
    }
}
