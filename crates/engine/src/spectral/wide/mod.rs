//! What the wide network sees and gives. Its bands are single bins up to 5 kHz, and wider ones up to 16 kHz.

mod features;
pub mod filter;

use std::ops::Range;

pub use self::features::{FEATURES, WideFeatures};
pub use self::filter::LOGITS;
use super::bands::edges;

pub const BANDS: usize = 192;
/// Bands that hold one bin each.
pub const SINGLE_BANDS: usize = 160;

/// The first bin of each band (31.25 Hz a bin), and the end of the last.
pub const EDGES: [usize; BANDS + 1] = edges(&[(SINGLE_BANDS, 1), (168, 4), (176, 8), (184, 12), (BANDS, 20)]);

#[inline(always)]
fn bins_of(band: usize) -> Range<usize> {
    EDGES[band]..EDGES[band + 1]
}
