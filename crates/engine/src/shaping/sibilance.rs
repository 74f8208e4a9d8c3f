//! Tames an "s" that stands out from the speaker's vowels.

use std::array::from_fn;
use std::ops::Range;

use crate::spectral::bands::{Bands, EDGES, power_in};

/// From 4.5 to 11 kHz.
const HISS_BANDS: Range<usize> = 100..121;
/// The cut sets in between these bins (3.5 and 4.5 kHz).
const CUT_BINS: Range<usize> = 112..144;
/// The most power that those bands may have, against the vowels'. Two in three training voices stay under it.
const MOST_OVER_VOWELS: f32 = 1.0;
/// −10 dB.
const LEAST_GAIN: f32 = 0.316;

/// Whether most of a frame's power is hiss.
#[inline(always)]
pub fn is_sibilant(powers: &Bands) -> bool {
    power_in(powers, HISS_BANDS) > power_in(powers, 0..HISS_BANDS.start)
}

/// The gain of each band in a sibilant frame.
#[inline(always)]
pub fn gains(powers: &Bands, vowel_power: f32) -> Bands {
    let gain = (MOST_OVER_VOWELS * vowel_power / power_in(powers, HISS_BANDS)).sqrt();
    let cut = 1.0 - gain.clamp(LEAST_GAIN, 1.0);
    let depth = |band: usize| EDGES[band].saturating_sub(CUT_BINS.start) as f32 / CUT_BINS.len() as f32;
    from_fn(|band| 1.0 - cut * depth(band).min(1.0))
}
