//! Tells sound that comes and goes from the steady noise under it.

use crate::dsp::{Complex32, TINY_POWER};

/// Bins (125 Hz) that are judged together. One alone would often pass for an event by chance.
const BLOCK_BINS: usize = 4;

/// Leaves only the part of `spectrum` that stands above the steady noise and the steady `tones`.
#[inline(always)]
pub fn keep_events(spectrum: &mut [Complex32], steady_powers: &[f32], tones: &[Complex32]) {
    let (blocks, odd_bins) = spectrum.as_chunks_mut::<BLOCK_BINS>();
    odd_bins.fill(Complex32::ZERO);
    let floors = steady_powers
        .as_chunks::<BLOCK_BINS>()
        .0
        .iter()
        .zip(tones.as_chunks().0);
    for (block, (steady, tones)) in blocks.iter_mut().zip(floors) {
        let power = |bins: &[Complex32; BLOCK_BINS]| bins.iter().map(Complex32::norm_sqr).sum::<f32>();
        let ratio = power(block) / (steady.iter().sum::<f32>() + power(tones) + TINY_POWER);
        // Up to thrice the floor is the steady noise's own unevenness. Of anything far above, just the floor is left.
        let share = 1.0 - (ratio - 2.0).max(1.0).sqrt().recip();
        *block = block.map(|bin| bin * share);
    }
}
