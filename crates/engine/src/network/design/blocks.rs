//! The parts that all networks are made of.

use crate::network::graph::{Activation, Builder, LinearOptions, Tensor};

/// Values that each group sends to a block that joins all groups, and gets back.
pub const FULL_BAND_COLUMNS: usize = 16;

/// From each group's features, and the nearer half of its neighbours'.
pub fn encoder(builder: &mut Builder, features: Tensor, width: usize) -> Tensor {
    let patches = builder.patches(features);
    builder.linear("encoder", patches, width, LinearOptions::PLAIN)
}

/// Gates each group by a mix of the others (gMLP, Liu et al.).
pub fn frequency_block(builder: &mut Builder, number: usize, hidden: Tensor, activation: Activation) -> Tensor {
    builder.scope(&format!("frequency{number}"), |builder| {
        let normalised = builder.rms_norm(hidden);
        let own = builder.linear("own", normalised, hidden.columns, LinearOptions::with(activation));
        let shared = builder.linear("shared", normalised, hidden.columns, LinearOptions::PLAIN);
        let mixed = builder.mix_rows(shared);
        let gated = builder.multiply(own, mixed);
        builder.linear("output", gated, hidden.columns, LinearOptions::added_to(hidden))
    })
}

/// Carries each group from frame to frame in a gated recurrent unit (GRU) of `width` units.
pub fn time_block(builder: &mut Builder, number: usize, hidden: Tensor, width: usize) -> Tensor {
    builder.scope(&format!("time{number}"), |builder| {
        let normalised = builder.rms_norm(hidden);
        let state = builder.gru(normalised, width);
        builder.linear("output", state, hidden.columns, LinearOptions::added_to(hidden))
    })
}

/// Shares one row among the groups of `hidden`, and adds it to them.
pub fn spread(builder: &mut Builder, summary: Tensor, hidden: Tensor) -> Tensor {
    let spread = builder.linear("spread", summary, hidden.rows * FULL_BAND_COLUMNS, LinearOptions::PLAIN);
    let spread = spread.reshaped(hidden.rows);
    builder.linear("output", spread, hidden.columns, LinearOptions::added_to(hidden))
}

/// The logits of each group, as a correction of any `earlier` ones.
pub fn decoder(
    builder: &mut Builder,
    [normalised, features]: [Tensor; 2],
    activation: Activation,
    logits: usize,
    earlier: Option<Tensor>,
) -> Tensor {
    // The shortcut brings back the detail of single bands, which the groups blur.
    let shortcut = builder.linear("shortcut", features, normalised.columns, LinearOptions::PLAIN);
    let joined = LinearOptions {
        residual: Some(shortcut),
        ..LinearOptions::with(activation)
    };
    let decoded = builder.linear("hidden", normalised, normalised.columns, joined);
    let readout = LinearOptions {
        residual: earlier,
        activation: None,
        initial_scale: 0.05,
    };
    builder.linear("output", decoded, logits, readout)
}
