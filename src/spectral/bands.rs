//! The network's frequency bands: single bins where harmonics matter, wider ones above.

use std::ops::Range;

pub const BANDS: usize = 128;
/// Bands below 4 kHz, where the cascade works.
pub const CORE_BANDS: usize = 96;
/// Bands that hold one bin each.
const SINGLE_BANDS: usize = 64;

/// One value for each band.
pub type Bands = [f32; BANDS];

/// The first bin of each band (31.25 Hz a bin), and the end of the last at 24 kHz.
pub const EDGES: [usize; BANDS + 1] = {
    let mut edges = [0; BANDS + 1];
    let mut band = 0;
    while band < BANDS {
        edges[band + 1] = edges[band]
            + match band {
                0..SINGLE_BANDS => 1,
                SINGLE_BANDS..CORE_BANDS => 2,
                CORE_BANDS..104 => 4,
                104..120 => 6,
                120..122 => 32,
                122..124 => 48,
                124..126 => 64,
                126 => 96,
                _ => 128,
            };
        band += 1;
    }
    edges
};

/// The bins of `band` that a spectrum of `bins` has.
#[inline(always)]
pub fn bins_of(band: usize, bins: usize) -> Range<usize> {
    EDGES[band].min(bins)..EDGES[band + 1].min(bins)
}

/// The mean in each band; zero in bands past the end of `values`.
pub fn means(values: &[f32]) -> Bands {
    let mut means = [0.0; BANDS];
    means[..SINGLE_BANDS].copy_from_slice(&values[..SINGLE_BANDS]);
    for (band, mean) in means.iter_mut().enumerate().skip(SINGLE_BANDS) {
        let values = &values[bins_of(band, values.len())];
        *mean = values.iter().sum::<f32>() / values.len().max(1) as f32;
    }
    means
}
