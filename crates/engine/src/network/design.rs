//! The layers of the network, and their shapes.
//!
//! The spectrum's 128 bands form 32 groups of four. Between layers, each group is a row of `width` values, and all
//! groups share their weights; only the biases know the frequency. Three kinds of block add to those rows:
//!
//! - a frequency block gates each group by a mix of the others (gMLP, Liu et al.);
//! - a time block carries each group from frame to frame in a gated recurrent unit (GRU);
//! - a full-band block joins all groups in one wide GRU. It holds most of the weights, and does few of the products.
//!
//! ```text
//! stage 0     32 × 64 features of the newest frame → encoder → blocks → 32 × width
//! stage 1..   the stage before, up to three frames ahead ─┐
//!             32 × 48 features of its Kalman iteration ───┴→ blocks → 32 × width
//!                                                                     ├→ decoder → 128 × 8 logits of the mask
//!                                                                     └→ decoder → 128 × 4 logits of the shares
//! ```
//!
//! Each decoder corrects the logits of the one before, so any stage can be the last. Iterations beyond the last stage
//! use that stage again. A design of one stage looks at no later frame, and decodes at once: that is the live mode.

use super::graph::{Builder, Graph, LinearOptions, Parameter, Parameters, Tensor};
use crate::spectral::bands::BANDS;
use crate::spectral::features::{ITERATION_FEATURES, SPECTRUM_FEATURES};
use crate::spectral::mask::BASES;
use crate::spectral::shares::SHARES;

const BANDS_PER_GROUP: usize = 4;
const GROUPS: usize = BANDS / BANDS_PER_GROUP;
/// Values that each group sends to a full-band block, and gets back.
const FULL_BAND_COLUMNS: usize = 16;

/// The name of each decoder, and its logits in each band.
const DECODERS: [(&str, usize); 2] = [("mask", BASES), ("shares", SHARES)];

/// Frames by which a stage trails the one before: what its Kalman iteration's look-ahead allows.
pub const fn frames_ahead(stage: usize) -> usize {
    match stage {
        0 => 0,
        2 => 2,
        _ => 3,
    }
}

/// The sizes of one stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StageShape {
    /// Pairs of a frequency block and a time block.
    pub blocks: usize,
    /// Units of each group in a time block; a multiple of 16.
    pub time_width: usize,
    /// Units of the full-band block; a multiple of 64, or zero for none.
    pub full_band_width: usize,
}

/// The sizes of a network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Values that describe a group; a multiple of 16.
    pub width: usize,
    pub stages: Vec<StageShape>,
}

impl Shape {
    /// The live mode's network has one stage, and the full mode's more.
    pub fn is_live(&self) -> bool {
        self.stages.len() == 1
    }
}

/// One stage's graph, and the places where values enter and leave it.
pub struct Stage {
    pub graph: Graph,
    pub features: Tensor,
    /// Takes the newest `hidden` of the stage before.
    earlier_hidden: Option<Tensor>,
    /// Takes the newest `logits` of the stage before.
    earlier_logits: Option<[Tensor; 2]>,
    pub hidden: Tensor,
    /// Of the mask and of the shares.
    pub logits: Option<[Tensor; 2]>,
}

/// A network without its weights.
pub struct Design {
    pub shape: Shape,
    pub parameters: Vec<Parameter>,
    /// One for each parameter. A file of weights is read by them.
    pub names: Vec<String>,
    stages: Vec<Stage>,
}

impl Design {
    pub fn new(shape: Shape) -> Self {
        let mut parameters = Parameters::default();
        let stage = |index: usize| {
            let builder = Builder::new(format!("stage{index}"), &mut parameters);
            match index {
                0 => first_stage(builder, &shape),
                _ => later_stage(builder, &shape, index),
            }
        };
        let stages = (0..shape.stages.len()).map(stage).collect();
        Self {
            shape,
            parameters: parameters.list,
            names: parameters.names,
            stages,
        }
    }

    pub fn weight_count(&self) -> usize {
        self.parameters.last().map_or(0, |last| last.range().end)
    }

    /// The stage that follows iteration `index` of the cascade; stage 0 comes before the cascade.
    pub fn stage(&self, index: usize) -> &Stage {
        &self.stages[index.min(self.stages.len() - 1)]
    }

    /// Pairs of an output of stage `index − 1` and the input of stage `index` that takes it.
    pub fn links(&self, index: usize) -> impl Iterator<Item = (Tensor, Tensor)> {
        let earlier = self.stage(index - 1);
        let later = self.stage(index);
        let hidden = Some(earlier.hidden).zip(later.earlier_hidden);
        let [outputs, inputs] = [earlier.logits, later.earlier_logits].map(|logits| logits.into_iter().flatten());
        hidden.into_iter().chain(outputs.zip(inputs))
    }
}

fn first_stage(mut builder: Builder, shape: &Shape) -> Stage {
    let features = builder.input(GROUPS, BANDS_PER_GROUP * SPECTRUM_FEATURES);
    let patches = builder.patches(features);
    let encoded = builder.linear("encoder", patches, shape.width, LinearOptions::PLAIN);
    let hidden = blocks(&mut builder, encoded, shape.stages[0]);
    let logits = shape.is_live().then(|| decoders(&mut builder, hidden, features, None));
    Stage {
        graph: builder.graph,
        features,
        earlier_hidden: None,
        earlier_logits: None,
        hidden,
        logits,
    }
}

fn later_stage(mut builder: Builder, shape: &Shape, index: usize) -> Stage {
    let features = builder.input(GROUPS, BANDS_PER_GROUP * ITERATION_FEATURES);
    let earlier_hidden = builder.input(GROUPS, shape.width);
    let earlier_logits =
        (index > 1).then(|| DECODERS.map(|(_, logits)| builder.input(GROUPS, BANDS_PER_GROUP * logits)));

    let present = builder.delay(earlier_hidden, frames_ahead(index));
    let future = builder.time_convolution(earlier_hidden, frames_ahead(index));
    let future = builder.rms_norm(future);
    let merged = builder.linear("future", future, shape.width, LinearOptions::added_to(present));
    let merged = builder.linear("encoder", features, shape.width, LinearOptions::added_to(merged));
    let hidden = blocks(&mut builder, merged, shape.stages[index]);

    let present_logits = earlier_logits.map(|both| both.map(|logits| builder.delay(logits, frames_ahead(index))));
    let logits = decoders(&mut builder, hidden, features, present_logits);
    Stage {
        graph: builder.graph,
        features,
        earlier_hidden: Some(earlier_hidden),
        earlier_logits,
        hidden,
        logits: Some(logits),
    }
}

fn blocks(builder: &mut Builder, mut hidden: Tensor, shape: StageShape) -> Tensor {
    for block in 0..shape.blocks {
        hidden = builder.scope(&format!("frequency{block}"), |builder| frequency_block(builder, hidden));
        if block == 0 && shape.full_band_width > 0 {
            hidden = builder.scope("full_band", |builder| {
                full_band_block(builder, hidden, shape.full_band_width)
            });
        }
        hidden = builder.scope(&format!("time{block}"), |builder| {
            time_block(builder, hidden, shape.time_width)
        });
    }
    hidden
}

fn frequency_block(builder: &mut Builder, hidden: Tensor) -> Tensor {
    let normalised = builder.rms_norm(hidden);
    let own = builder.linear("own", normalised, hidden.columns, LinearOptions::RELU);
    let shared = builder.linear("shared", normalised, hidden.columns, LinearOptions::PLAIN);
    let mixed = builder.mix_rows(shared);
    let gated = builder.multiply(own, mixed);
    builder.linear("output", gated, hidden.columns, LinearOptions::added_to(hidden))
}

fn time_block(builder: &mut Builder, hidden: Tensor, width: usize) -> Tensor {
    let normalised = builder.rms_norm(hidden);
    let state = builder.gru(normalised, width);
    builder.linear("output", state, hidden.columns, LinearOptions::added_to(hidden))
}

fn full_band_block(builder: &mut Builder, hidden: Tensor, width: usize) -> Tensor {
    let narrowed = builder.linear("narrow", hidden, FULL_BAND_COLUMNS, LinearOptions::PLAIN);
    let joined = builder.rms_norm(narrowed.reshaped(1));
    let summary = builder.linear("summary", joined, width, LinearOptions::RELU);
    let state = builder.gru(summary, width);
    let spread = builder.linear("spread", state, GROUPS * FULL_BAND_COLUMNS, LinearOptions::PLAIN);
    builder.linear(
        "output",
        spread.reshaped(GROUPS),
        hidden.columns,
        LinearOptions::added_to(hidden),
    )
}

fn decoders(builder: &mut Builder, hidden: Tensor, features: Tensor, earlier: Option<[Tensor; 2]>) -> [Tensor; 2] {
    let normalised = builder.rms_norm(hidden);
    std::array::from_fn(|index| {
        let (name, logits) = DECODERS[index];
        let earlier_logits = earlier.map(|both| both[index]);
        builder.scope(name, |builder| {
            decoder(builder, normalised, features, logits, earlier_logits)
        })
    })
}

fn decoder(builder: &mut Builder, hidden: Tensor, features: Tensor, logits: usize, earlier: Option<Tensor>) -> Tensor {
    // The shortcut brings back the detail of single bands, which the groups blur.
    let shortcut = builder.linear("shortcut", features, hidden.columns, LinearOptions::PLAIN);
    let joined = LinearOptions {
        residual: Some(shortcut),
        ..LinearOptions::RELU
    };
    let decoded = builder.linear("hidden", hidden, hidden.columns, joined);
    let readout = LinearOptions {
        residual: earlier,
        relu: false,
        initial_scale: 0.05,
    };
    builder.linear("output", decoded, BANDS_PER_GROUP * logits, readout)
}
