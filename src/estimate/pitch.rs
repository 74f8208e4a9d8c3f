//! The pitch period, and how well one period predicts the next.

use crate::dsp::simd::{Simd, correlate, dot};
use crate::filters::voiced::{LONGEST_PERIOD, Voicing};

/// The period of 400 Hz, in core samples.
pub const SHORTEST_PERIOD: usize = 20;
/// Lags that are tried: every period, and a few beyond.
const LAGS: usize = 144;

/// The pitch as Goh et al. find it (section VI-A): the autocorrelation of a segment with 40 % centre clipping.
#[inline(always)]
pub fn by_centre_clipping<S: Simd, const LENGTH: usize>(simd: S, segment: &[f32; LENGTH]) -> Option<Voicing> {
    let level = 0.4 * segment.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    let mut padded = [[0.0; LENGTH]; 2];
    padded[0].iter_mut().zip(segment).for_each(|(clipped, sample)| *clipped = sample - sample.max(-level).min(level));
    let clipped = padded.as_flattened();
    let energy = dot(simd, &clipped[..LENGTH], &clipped[..LENGTH]);
    let (mut voicing, mut best) = (None, 0.5 * energy);
    let mut correlations = [0.0; LAGS];
    correlate(simd, &clipped[..LENGTH], &clipped[SHORTEST_PERIOD..], &mut correlations);
    for (period, correlation) in (SHORTEST_PERIOD..=LONGEST_PERIOD).zip(correlations) {
        if correlation > best {
            (voicing, best) = (Some(Voicing { period, periodicity: correlation / energy }), correlation);
        }
    }
    voicing
}

/// A period, to a fraction of a sample.
#[derive(Clone, Copy, Default)]
pub struct Pitch {
    pub period: f32,
    /// The normalised correlation at that period, up to 1.
    pub correlation: f32,
    /// The amplitude of this period over the one before.
    pub growth: f32,
}

/// Finds the period at which the last `LENGTH` samples best repeat what came before.
/// `signal` holds [`LONGEST_PERIOD`] + 1 samples before them.
#[inline(always)]
pub fn by_cross_correlation<S: Simd, const LENGTH: usize>(simd: S, signal: &[f32]) -> Pitch {
    let start = signal.len() - LENGTH;
    let recent = &signal[start..][..LENGTH];
    let earlier = |lag: usize| &signal[start - lag..][..LENGTH];
    let energy = dot(simd, recent, recent);
    let mut correlations = [0.0; LONGEST_PERIOD + 2];
    let mut energies = [1.0; LONGEST_PERIOD + 2];
    let mut earlier_energy = dot(simd, earlier(SHORTEST_PERIOD - 2), earlier(SHORTEST_PERIOD - 2));
    for lag in SHORTEST_PERIOD - 1..LONGEST_PERIOD + 2 {
        earlier_energy += signal[start - lag].powi(2) - signal[signal.len() - lag].powi(2);
        energies[lag] = earlier_energy;
    }
    correlate(simd, recent, &signal[start - LONGEST_PERIOD - 1..], &mut correlations[..LAGS]);
    correlations.reverse();
    // The floor keeps what lies far below the unit noise unvoiced; the bias prefers a period to its multiples.
    let (floor, bias) = (0.01 * LENGTH as f32, 0.1 / LONGEST_PERIOD as f32);
    for (correlation, earlier_energy) in correlations.iter_mut().zip(energies) {
        *correlation /= (energy + floor).sqrt() * (earlier_energy.max(0.0) + floor).sqrt();
    }
    let (mut best, mut best_score) = (SHORTEST_PERIOD, f32::MIN);
    for (lag, correlation) in correlations.iter().enumerate().take(LONGEST_PERIOD + 1).skip(SHORTEST_PERIOD) {
        let score = correlation - bias * lag as f32;
        if score > best_score {
            (best, best_score) = (lag, score);
        }
    }
    let (before, peak, after) = (correlations[best - 1], correlations[best], correlations[best + 1]);
    let curvature = 2.0 * peak - before - after;
    let offset = if curvature > 0.0 { (0.5 * (after - before) / curvature).clamp(-0.5, 0.5) } else { 0.0 };
    Pitch {
        period: (best as f32 + offset).max(SHORTEST_PERIOD as f32),
        correlation: (peak + 0.25 * (after - before) * offset).min(1.0),
        growth: ((energy + floor) / (energies[best].max(0.0) + floor)).sqrt(),
    }
}
