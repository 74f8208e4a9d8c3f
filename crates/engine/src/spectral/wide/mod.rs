//! What the wide network sees and gives. Its bands are single bins up to 5 kHz, and wider ones up to 16 kHz.

mod features;
pub mod filter;

use std::ops::Range;

pub use self::features::{FEATURES, WideFeatures};
pub use self::filter::LOGITS;

pub const BANDS: usize = 192;
/// Bands that hold one bin each.
pub const SINGLE_BANDS: usize = 160;

/// The first bin of each band (31.25 Hz a bin), and the end of the last.
pub const EDGES: [usize; BANDS + 1] = {
    let mut edges = [0; BANDS + 1];
    let mut band = 0;
    while band < BANDS {
        let width = match band {
            0..SINGLE_BANDS => 1,
            SINGLE_BANDS..168 => 4,
            168..176 => 8,
            176..184 => 12,
            _ => 20,
        };
        edges[band + 1] = edges[band] + width;
        band += 1;
    }
    edges
};

#[inline(always)]
fn bins_of(band: usize) -> Range<usize> {
    EDGES[band]..EDGES[band + 1]
}
