//! What the network sees. Every feature is a ratio, so the input's level does not matter.

mod iteration;
mod spectrum;

pub use self::iteration::{CASCADE_FEATURES, ITERATION_FEATURES, describe_iteration};
pub use self::spectrum::{SPECTRUM_FEATURES, SpectrumFeatures};
use super::bands::{BANDS, Bands};

/// A band this far below the level of reference gives a feature of zero, as a binary logarithm (24 dB).
const USUAL_BELOW_PEAK: f32 = 8.0;
/// Bins on each side that a bin's phase is compared with.
const NEIGHBOURS: usize = 2;

/// The difference of two binary logarithms of powers, in units of 15 dB.
#[inline(always)]
fn level_ratio(upper: f32, lower: f32) -> f32 {
    ((upper - lower) * 0.2).clamp(-4.0, 4.0)
}

/// What is remembered of a frame. Levels are binary logarithms of powers.
#[derive(Clone)]
pub struct Summary {
    power: Bands,
    noise: Bands,
    peak: f32,
    /// The turn of phase to the next bin and to the next but one, which shows where in the frame the energy lies.
    timing: [[Bands; 2]; NEIGHBOURS],
}

impl Summary {
    /// So far below any signal that every ratio to it is at its limit, whatever the input's level.
    const SILENT_LEVEL: f32 = -200.0;
    pub const SILENT: Self = Self {
        power: [Self::SILENT_LEVEL; BANDS],
        noise: [Self::SILENT_LEVEL; BANDS],
        peak: Self::SILENT_LEVEL,
        timing: [[[0.0; BANDS]; 2]; NEIGHBOURS],
    };
}
