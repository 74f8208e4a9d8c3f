//! Compares two spectra in bands of 250 Hz: wide enough for a single frame's power to be fairly steady.

use crate::dsp::{CORE_HOP, TINY_POWER};

pub const BAND_BINS: usize = 8;
/// Bands below 4 kHz, which every sample rate has.
pub const BANDS: usize = CORE_HOP / BAND_BINS;

/// The ratio of the two powers in each band, from the lowest up.
#[inline(always)]
pub fn ratios<'a>(upper: &'a [f32], lower: &'a [f32]) -> impl ExactSizeIterator<Item = f32> + 'a {
    let sums = |powers: &'a [f32]| powers.chunks_exact(BAND_BINS).map(|band| band.iter().sum::<f32>());
    sums(upper)
        .zip(sums(lower))
        .map(|(upper, lower)| upper / (lower + TINY_POWER))
}

/// The same for the bands below 4 kHz.
pub fn core_ratios(upper: &[f32], lower: &[f32]) -> [f32; BANDS] {
    let mut ratios = ratios(upper, lower);
    std::array::from_fn(|_| ratios.next().unwrap_or(1.0))
}
