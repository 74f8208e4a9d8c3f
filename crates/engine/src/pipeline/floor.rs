//! Takes noise that comes and goes down to the steady noise, so that what Reduction leaves is only room tone.

use super::run::Estimate;
use crate::dsp::{Complex32, TINY_POWER};

/// Bins (125 Hz) that are judged together. One alone would often pass for an event by chance.
const BLOCK_BINS: usize = 4;
/// The gain of Reduction (12 dB) from which nothing is left of an event. Towards 0 dB, ever more is.
const FULL_EFFECT_GAIN: f32 = 0.25;

/// The share of an event that goes, beyond what Reduction with this gain takes.
pub fn depth(noise_gain: f32) -> f32 {
    ((1.0 - noise_gain) / (1.0 - FULL_EFFECT_GAIN)).min(1.0)
}

/// Writes the part of a frame's `noise` that stands above the steady noise.
#[inline(always)]
pub fn write_events(noise: &[Complex32], estimate: &Estimate, events: &mut [Complex32]) {
    let (events, odd_bins) = events.as_chunks_mut::<BLOCK_BINS>();
    odd_bins.fill(Complex32::ZERO);
    let steady = estimate.steady_powers.as_chunks::<BLOCK_BINS>().0.iter();
    let floors = steady.zip(estimate.tones.as_chunks::<BLOCK_BINS>().0);
    for ((events, noise), (steady, tones)) in events.iter_mut().zip(noise.as_chunks::<BLOCK_BINS>().0).zip(floors) {
        let power = |bins: &[Complex32; BLOCK_BINS]| bins.iter().map(Complex32::norm_sqr).sum::<f32>();
        let ratio = power(noise) / (steady.iter().sum::<f32>() + power(tones) + TINY_POWER);
        // Up to twice the floor is the steady noise's own unevenness. Anything far above comes out at the floor.
        let share = 1.0 - (ratio - 1.0).max(1.0).sqrt().recip();
        *events = noise.map(|bin| bin * share);
    }
}
