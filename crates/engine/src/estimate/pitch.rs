//! The pitch period, and how well one period predicts the next.

use std::array::from_fn;

use crate::dsp::simd::{Simd, WIDEST, correlate, dot};
use crate::filters::voiced::{LONGEST_PERIOD, Voicing};

/// The period of 400 Hz, in core samples.
pub const SHORTEST_PERIOD: usize = 20;
const PERIODS: usize = LONGEST_PERIOD + 1 - SHORTEST_PERIOD;
/// Lags that are tried: every period, and a few beyond.
const LAGS: usize = 144;
/// Goh et al. clip at this share of the peak, and call a segment voiced above this correlation.
const CLIPPING_LEVEL: f32 = 0.4;
const VOICED_CORRELATION: f32 = 0.5;

/// The pitch as Goh et al. find it (section VI-A): the autocorrelation of a segment with 40 % centre clipping.
#[inline(always)]
pub fn by_centre_clipping<S: Simd, const LENGTH: usize>(simd: S, segment: &[f32; LENGTH]) -> Option<Voicing> {
    let level = CLIPPING_LEVEL * segment.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    let mut padded = [[0.0; LENGTH]; 2];
    for (clipped, sample) in padded[0].iter_mut().zip(segment) {
        *clipped = sample - sample.max(-level).min(level);
    }
    let clipped = padded.as_flattened();
    let energy = dot(simd, &clipped[..LENGTH], &clipped[..LENGTH]);
    let mut voicing = None;
    let mut best = VOICED_CORRELATION * energy;
    let mut correlations = [0.0; LAGS];
    correlate(simd, &clipped[..LENGTH], &clipped[SHORTEST_PERIOD..], &mut correlations);
    for (period, correlation) in (SHORTEST_PERIOD..=LONGEST_PERIOD).zip(correlations) {
        if correlation > best {
            voicing = Some(Voicing {
                period,
                periodicity: correlation / energy,
            });
            best = correlation;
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

/// The energy of the `LENGTH` samples from each shift on. Each follows from the one a whole vector before it.
#[inline(always)]
fn sliding_energies<S: Simd, const LENGTH: usize>(simd: S, signal: &[f32], energies: &mut [f32; LAGS]) {
    let mut changes = [0.0; LAGS + WIDEST];
    for (change, (old, new)) in changes[WIDEST..].iter_mut().zip(signal.iter().zip(&signal[LENGTH..])) {
        *change = new * new - old * old;
    }
    let mut sums = [dot(simd, &signal[..LENGTH], &signal[..LENGTH]); WIDEST];
    for (index, energies) in energies.as_chunks_mut::<WIDEST>().0.iter_mut().enumerate() {
        let mut step = [0.0; WIDEST];
        for changes in changes[index * WIDEST..][..2 * WIDEST - 1].windows(WIDEST) {
            for (step, change) in step.iter_mut().zip(changes) {
                *step += change;
            }
        }
        for (sum, step) in sums.iter_mut().zip(step) {
            *sum += step;
        }
        *energies = sums;
    }
}

/// Finds the period at which the last `LENGTH` samples best repeat what came before.
/// `signal` holds [`LONGEST_PERIOD`] + 1 samples before them.
#[inline(always)]
pub fn by_cross_correlation<S: Simd, const LENGTH: usize>(simd: S, signal: &[f32]) -> Pitch {
    let start = signal.len() - LENGTH;
    let recent = &signal[start..][..LENGTH];
    let energy = dot(simd, recent, recent);
    let oldest = &signal[start - LONGEST_PERIOD - 1..];
    // Both run from the longest lag to the shortest.
    let mut correlations = [0.0; LAGS];
    let mut energies = [0.0; LAGS];
    correlate(simd, recent, oldest, &mut correlations);
    sliding_energies::<S, LENGTH>(simd, oldest, &mut energies);
    // The floor keeps what lies far below the unit noise unvoiced; the bias prefers a period to its multiples.
    let floor = 0.01 * LENGTH as f32;
    let bias = 0.1 / LONGEST_PERIOD as f32;
    for (correlation, earlier_energy) in correlations.iter_mut().zip(energies) {
        *correlation /= (energy + floor).sqrt() * (earlier_energy.max(0.0) + floor).sqrt();
    }
    // By way of `i32`, which converts in vectors.
    let lag = |shift: usize| (LONGEST_PERIOD + 1 - shift) as i32 as f32;
    let scores: [f32; PERIODS] = from_fn(|index| correlations[index + 1] - bias * lag(index + 1));
    let best_score = scores.iter().fold(f32::MIN, |best, &score| best.max(score));
    let best = 1 + scores.iter().rposition(|&score| score == best_score).unwrap_or(0);
    let before = correlations[best + 1];
    let peak = correlations[best];
    let after = correlations[best - 1];
    let curvature = 2.0 * peak - before - after;
    let offset = if curvature > 0.0 {
        (0.5 * (after - before) / curvature).clamp(-0.5, 0.5)
    } else {
        0.0
    };
    Pitch {
        period: (lag(best) + offset).max(SHORTEST_PERIOD as f32),
        correlation: (peak + 0.25 * (after - before) * offset).min(1.0),
        growth: ((energy + floor) / (energies[best].max(0.0) + floor)).sqrt(),
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;

    #[test]
    fn a_growing_voice_gives_its_period_and_its_growth() {
        for period in [20.3, 47.5, 101.0, 159.6] {
            let harmonics = |time: f32| {
                (1..4)
                    .map(|number| (TAU * number as f32 * time / period).cos())
                    .sum::<f32>()
            };
            let signal: [f32; 96 + LONGEST_PERIOD + 1] =
                from_fn(|time| 10.0 * 1.2_f32.powf(time as f32 / period) * harmonics(time as f32));
            let pitch = by_cross_correlation::<_, 96>(pulp::Scalar::new(), &signal);
            assert!((pitch.period - period).abs() < 0.1, "{} for {period}", pitch.period);
            assert!(pitch.correlation > 0.99, "{} for {period}", pitch.period);
            assert!((pitch.growth - 1.2).abs() < 0.03, "{} at {period}", pitch.growth);
        }
    }
}
