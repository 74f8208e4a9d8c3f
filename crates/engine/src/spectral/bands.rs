//! The network's frequency bands: single bins where harmonics matter, wider ones above.

use std::ops::Range;

pub const BANDS: usize = 128;
/// Bands below 4 kHz, where the cascade works.
pub const CORE_BANDS: usize = 96;
/// Bands that hold one bin each (up to 2 kHz).
const SINGLE_BANDS: usize = 64;
/// Bins that lie in some band (up to 16 kHz).
pub const BAND_BINS: usize = EDGES[BANDS];

/// One value for each band.
pub type Bands = [f32; BANDS];

/// The first bin of each band (31.25 Hz a bin), and the end of the last.
pub const EDGES: [usize; BANDS + 1] = edges(&[
    (SINGLE_BANDS, 1),
    (CORE_BANDS, 2),
    (104, 4),
    (116, 8),
    (120, 16),
    (BANDS, 24),
]);

/// The edges of bands that lie in `regions`: for each, the band at which it ends and the bins in each of its bands.
pub const fn edges<const COUNT: usize>(regions: &[(usize, usize)]) -> [usize; COUNT] {
    let mut edges = [0; COUNT];
    let (mut band, mut region) = (0, 0);
    while band + 1 < COUNT {
        let (end, width) = regions[region];
        edges[band + 1] = edges[band] + width;
        band += 1;
        if band == end {
            region += 1;
        }
    }
    edges
}

/// The bins of `band` that a spectrum of `bins` has.
#[inline(always)]
pub fn bins_of(band: usize, bins: usize) -> Range<usize> {
    EDGES[band].min(bins)..EDGES[band + 1].min(bins)
}

/// The mean in each band. Bins past the end of `values` count as zero.
#[inline(always)]
pub fn means(values: &[f32]) -> Bands {
    let mut means = [0.0; BANDS];
    means[..SINGLE_BANDS].copy_from_slice(&values[..SINGLE_BANDS]);
    let pairs = values[SINGLE_BANDS..].as_chunks::<2>().0;
    for (mean, [lower, upper]) in means[SINGLE_BANDS..CORE_BANDS].iter_mut().zip(pairs) {
        *mean = 0.5 * (lower + upper);
    }
    for (band, mean) in means.iter_mut().enumerate().skip(CORE_BANDS) {
        let width = EDGES[band + 1] - EDGES[band];
        *mean = values[bins_of(band, values.len())].iter().sum::<f32>() / width as f32;
    }
    means
}

/// The sum over the bins of some `bands`, from their `means`.
#[inline(always)]
pub fn power_in(means: &Bands, bands: Range<usize>) -> f32 {
    bands
        .map(|band| means[band] * (EDGES[band + 1] - EDGES[band]) as f32)
        .sum()
}

/// Calls `visit` with each of `bins` and its band's value. Bins above the last band get that band's.
#[inline(always)]
pub fn spread(values: &Bands, bins: usize, mut visit: impl FnMut(usize, f32)) {
    for (band, &value) in values.iter().enumerate() {
        for bin in bins_of(band, bins) {
            visit(bin, value);
        }
    }
    for bin in BAND_BINS..bins {
        visit(bin, values[BANDS - 1]);
    }
}
