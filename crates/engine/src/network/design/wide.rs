//! The wide network: 24 groups of eight bands.
//!
//! ```text
//! stage 0     24 × 80 features → encoder → three blocks, 3 frames ahead → decoder, for Level's look-ahead
//! stage 1     the stage before ──────────→ three blocks, 5 more ahead ──→ decoder → 192 × 24 logits
//! ```
//!
//! The stages take about equally long, so that two cores can share a channel.

use super::Stage;
use super::blocks::{FULL_BAND_COLUMNS, decoder, encoder, frequency_block, spread, time_block};
use crate::network::graph::{Activation, Builder, LinearOptions, Parameters, Tensor};
use crate::spectral::wide::{BANDS, FEATURES, LOGITS};

const BANDS_PER_GROUP: usize = 8;
const GROUPS: usize = BANDS / BANDS_PER_GROUP;
/// Values that describe a group.
const WIDTH: usize = 128;
const FULL_BAND_WIDTH: usize = 512;
/// For each block of each stage, the frames that it looks ahead once it has run.
const LOOK_AHEADS: [[usize; 3]; 2] = [[3, 0, 0], [0, 3, 0]];
/// And those that the second stage looks ahead before its first block.
const LOOK_AHEAD_BETWEEN: usize = 2;

pub fn stages(parameters: &mut Parameters) -> Vec<Stage> {
    let first = stage(parameters, 0, 0);
    let second = stage(parameters, 1, first.frames_ahead);
    vec![first, second]
}

/// A stage whose input trails the newest frame by `earlier_frames`.
fn stage(parameters: &mut Parameters, index: usize, earlier_frames: usize) -> Stage {
    let mut builder = Builder::new(format!("stage{index}"), parameters);
    let features = builder.input(GROUPS, BANDS_PER_GROUP * FEATURES);
    let earlier = (index > 0).then(|| builder.input(GROUPS, WIDTH));
    let (mut hidden, mut frames_ahead) = match earlier {
        None => (encoder(&mut builder, features, WIDTH), 0),
        Some(earlier) => (
            context(&mut builder, 0, earlier, LOOK_AHEAD_BETWEEN),
            LOOK_AHEAD_BETWEEN,
        ),
    };
    for (block, frames) in LOOK_AHEADS[index].into_iter().enumerate() {
        hidden = frequency_block(&mut builder, block, hidden, Activation::Silu);
        hidden = time_block(&mut builder, block, hidden, WIDTH);
        if frames > 0 {
            hidden = context(&mut builder, block + 1, hidden, frames);
            frames_ahead += frames;
        }
    }
    let inputs = [
        builder.rms_norm(hidden),
        builder.delay(features, earlier_frames + frames_ahead),
    ];
    let logits = builder.scope("filter", |builder| {
        decoder(builder, inputs, Activation::Silu, BANDS_PER_GROUP * LOGITS, None)
    });
    Stage {
        graph: builder.graph,
        features,
        earlier: earlier.into_iter().collect(),
        hidden,
        logits: vec![logits],
        frames_ahead,
    }
}

/// Looks at the next `frames`, and then at all groups at once, through a gated linear unit.
fn context(builder: &mut Builder, number: usize, hidden: Tensor, frames: usize) -> Tensor {
    builder.scope(&format!("context{number}"), |builder| {
        let present = builder.delay(hidden, frames);
        let normalised = builder.rms_norm(hidden);
        let future = builder.time_convolution(normalised, frames);
        let hidden = builder.linear("future", future, WIDTH, LinearOptions::added_to(present));

        let normalised = builder.rms_norm(hidden);
        let narrowed = builder.linear("narrow", normalised, FULL_BAND_COLUMNS, LinearOptions::PLAIN);
        let joined = builder.rms_norm(narrowed.reshaped(1));
        let own = builder.linear("own", joined, FULL_BAND_WIDTH, LinearOptions::PLAIN);
        let gate = builder.linear("gate", joined, FULL_BAND_WIDTH, LinearOptions::with(Activation::Silu));
        let gated = builder.multiply(own, gate);
        spread(builder, gated, hidden)
    })
}
