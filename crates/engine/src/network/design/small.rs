//! The small networks: 32 groups of four bands.
//!
//! ```text
//! stage 0     32 × 80 features of the newest frame → encoder → blocks → 32 × 48
//! stage 1..   the stage before, up to three frames ahead ─┐
//!             32 × 48 features of its Kalman iteration ───┴→ blocks → 32 × 48
//!                                                                     ├→ decoder → 128 × 8 logits of the mask
//!                                                                     └→ decoder → 128 × 4 logits of the shares
//! ```
//!
//! Each decoder corrects the logits of the one before, so any stage can be the last. The live mode has only stage 0,
//! and decodes at once.

use super::Stage;
use super::blocks::{FULL_BAND_COLUMNS, decoder, encoder, frequency_block, spread, time_block};
use crate::network::graph::{Activation, Builder, LinearOptions, Parameters, Tensor};
use crate::spectral::bands::BANDS;
use crate::spectral::features::{ITERATION_FEATURES, SPECTRUM_FEATURES};
use crate::spectral::mask::BASES;
use crate::spectral::shares::SHARES;

const BANDS_PER_GROUP: usize = 4;
const GROUPS: usize = BANDS / BANDS_PER_GROUP;
/// Values that describe a group.
const WIDTH: usize = 48;
const FULL_BAND_WIDTH: usize = 128;

/// The name of each decoder, and its logits in each band.
const DECODERS: [(&str, usize); 2] = [("mask", BASES), ("shares", SHARES)];

/// The sizes of one stage.
#[derive(Clone, Copy)]
struct Shape {
    /// Pairs of a frequency block and a time block.
    blocks: usize,
    time_width: usize,
    has_full_band: bool,
}

const DEEP: Shape = Shape {
    blocks: 2,
    time_width: WIDTH,
    has_full_band: true,
};
const SHALLOW: Shape = Shape { blocks: 1, ..DEEP };
const LIGHT: Shape = Shape {
    has_full_band: false,
    ..SHALLOW
};
/// For the fourth iteration and each after it.
const LIGHTEST: Shape = Shape {
    time_width: 32,
    ..LIGHT
};

/// Frames by which a stage trails the one before: what its Kalman iteration's look-ahead allows.
pub const fn frames_ahead(stage: usize) -> usize {
    match stage {
        0 => 0,
        2 => 2,
        _ => 3,
    }
}

pub fn fast(parameters: &mut Parameters) -> Vec<Stage> {
    let mut stages = vec![first_stage(parameters, false)];
    for (index, shape) in (1..).zip([LIGHT, DEEP, SHALLOW, LIGHTEST]) {
        stages.push(later_stage(parameters, index, shape));
    }
    stages
}

pub fn live(parameters: &mut Parameters) -> Vec<Stage> {
    vec![first_stage(parameters, true)]
}

fn first_stage(parameters: &mut Parameters, is_heard: bool) -> Stage {
    let mut builder = Builder::new("stage0".into(), parameters);
    let features = builder.input(GROUPS, BANDS_PER_GROUP * SPECTRUM_FEATURES);
    let encoded = encoder(&mut builder, features, WIDTH);
    let hidden = blocks(&mut builder, encoded, DEEP);
    let logits = is_heard.then(|| decoders(&mut builder, hidden, features, &[]));
    Stage {
        graph: builder.graph,
        features,
        earlier: Vec::new(),
        hidden,
        logits: logits.unwrap_or_default(),
        frames_ahead: 0,
    }
}

fn later_stage(parameters: &mut Parameters, index: usize, shape: Shape) -> Stage {
    let mut builder = Builder::new(format!("stage{index}"), parameters);
    let frames_ahead = frames_ahead(index);
    let features = builder.input(GROUPS, BANDS_PER_GROUP * ITERATION_FEATURES);
    let mut earlier = vec![builder.input(GROUPS, WIDTH)];
    if index > 1 {
        earlier.extend(DECODERS.map(|(_, logits)| builder.input(GROUPS, BANDS_PER_GROUP * logits)));
    }
    let present: Vec<Tensor> = earlier
        .iter()
        .map(|&input| builder.delay(input, frames_ahead))
        .collect();
    let future = builder.time_convolution(earlier[0], frames_ahead);
    let future = builder.rms_norm(future);
    let merged = builder.linear("future", future, WIDTH, LinearOptions::added_to(present[0]));
    let merged = builder.linear("encoder", features, WIDTH, LinearOptions::added_to(merged));
    let hidden = blocks(&mut builder, merged, shape);
    let logits = decoders(&mut builder, hidden, features, &present[1..]);
    Stage {
        graph: builder.graph,
        features,
        earlier,
        hidden,
        logits,
        frames_ahead,
    }
}

fn blocks(builder: &mut Builder, mut hidden: Tensor, shape: Shape) -> Tensor {
    for block in 0..shape.blocks {
        hidden = frequency_block(builder, block, hidden, Activation::Relu);
        if block == 0 && shape.has_full_band {
            hidden = builder.scope("full_band", |builder| full_band_block(builder, hidden));
        }
        hidden = time_block(builder, block, hidden, shape.time_width);
    }
    hidden
}

/// Joins all groups in one wide GRU. It holds most of the weights, and does few of the products.
fn full_band_block(builder: &mut Builder, hidden: Tensor) -> Tensor {
    let narrowed = builder.linear("narrow", hidden, FULL_BAND_COLUMNS, LinearOptions::PLAIN);
    let joined = builder.rms_norm(narrowed.reshaped(1));
    let summary = builder.linear(
        "summary",
        joined,
        FULL_BAND_WIDTH,
        LinearOptions::with(Activation::Relu),
    );
    let state = builder.gru(summary, FULL_BAND_WIDTH);
    spread(builder, state, hidden)
}

fn decoders(builder: &mut Builder, hidden: Tensor, features: Tensor, earlier: &[Tensor]) -> Vec<Tensor> {
    let inputs = [builder.rms_norm(hidden), features];
    let decode = |(index, (name, logits)): (usize, (&str, usize))| {
        let earlier = earlier.get(index).copied();
        builder.scope(name, |builder| {
            decoder(builder, inputs, Activation::Relu, BANDS_PER_GROUP * logits, earlier)
        })
    };
    DECODERS.into_iter().enumerate().map(decode).collect()
}
