//! From the network's logits to a spectrum of the speech.
//!
//! In each band the speech is a weighted sum of eight basis spectra. The first is the noisy spectrum, and its weight
//! is the band's gain. Four are the noisy frame under one and two cycles of a sine and a cosine, with which the gain
//! can dip for the few milliseconds of a click. Three are residuals of the Kalman cascade, which correct the phase.

use std::array::from_fn;

use super::bands::{BAND_BINS, BANDS, bins_of};
use super::projection::CoreSpectrum;
use crate::dsp::simd::tanh;
use crate::dsp::{CORE_HOP, Complex32};

/// Basis spectra, and so logits, in each band.
pub const BASES: usize = 8;
/// One frame's output of the network: band after band, a logit for each basis.
pub type Logits = [f32; BANDS * BASES];
/// In each band, a value for each basis.
type BandValues = [[f32; BASES]; BANDS];
/// The residuals of the last iteration, the one before it, and the first.
pub type Residuals<'a> = [&'a CoreSpectrum; 3];
pub const NO_RESIDUALS: Residuals = [&[Complex32::ZERO; CORE_HOP]; 3];

/// The most that each basis after the first can weigh, against the gain.
pub const LIMITS: [f32; BASES] = [0.0, 0.6, 0.6, 0.4, 0.4, 2.0, 2.0, 2.0];

/// The iterations whose residuals go with the logits of `stage`. Zero stands for none.
pub fn residual_iterations(stage: usize) -> [usize; 3] {
    [stage, stage.saturating_sub(1), usize::from(stage > 2)]
}

/// The logits between −1 and 1. That of the gain is halved first, since `sigmoid(x) = (1 + tanh(x / 2)) / 2`.
/// `logit_bias` moves the gain's log-odds.
#[inline(always)]
fn squashed(logits: &[f32], logit_bias: f32) -> BandValues {
    let mut values = [[0.0; BASES]; BANDS];
    values.as_flattened_mut().copy_from_slice(logits);
    for band in &mut values {
        band[0] = 0.5 * (band[0] + logit_bias);
    }
    for value in values.as_flattened_mut() {
        *value = tanh(*value);
    }
    values
}

/// The weight of each basis. All are in proportion to the gain, so a shut band lets nothing through.
#[inline(always)]
fn weights(squashed: &BandValues) -> BandValues {
    let mut weights = *squashed;
    for band in &mut weights {
        let gain = 0.5 + 0.5 * band[0];
        for (weight, limit) in band.iter_mut().zip(LIMITS) {
            *weight *= gain * limit;
        }
        band[0] = gain;
    }
    weights
}

/// Calls `visit` with the index of each bin of `band` and with that bin of each basis spectrum.
#[inline(always)]
fn for_each_bin(
    band: usize,
    noisy: &[Complex32],
    residuals: Residuals,
    mut visit: impl FnMut(usize, [Complex32; BASES]),
) {
    let bins = bins_of(band, noisy.len());
    // Most bins lie above the cascade's and have all their neighbours, so their loop can run in vectors.
    if bins.start >= CORE_HOP && bins.end + 2 <= noisy.len() {
        for (bin, around) in bins.clone().zip(noisy[bins.start - 2..bins.end + 2].array_windows()) {
            visit(bin, bases(around, [Complex32::ZERO; 3]));
        }
        return;
    }
    for bin in bins {
        let at = |spectrum: &[Complex32], bin: usize| spectrum.get(bin).copied().unwrap_or_default();
        let around = from_fn(|offset| at(noisy, (bin + offset).wrapping_sub(2)));
        visit(bin, bases(&around, from_fn(|index| at(residuals[index], bin))));
    }
}

#[inline(always)]
fn bases(&[far_below, below, own, above, far_above]: &[Complex32; 5], residuals: [Complex32; 3]) -> [Complex32; BASES] {
    let times_i = |value: Complex32| Complex32::new(-value.im, value.re);
    // Multiplying a frame by k cycles of a sinusoid shifts its spectrum by k bins each way.
    [
        own,
        times_i(above - below),
        above + below,
        times_i(far_above - far_below),
        far_above + far_below,
        residuals[0],
        residuals[1],
        residuals[2],
    ]
}

/// Writes the speech in a frame. Bins above the last band get that band's gain.
#[inline(always)]
pub fn apply(logits: &[f32], logit_bias: f32, noisy: &[Complex32], residuals: Residuals, speech: &mut [Complex32]) {
    let weights = weights(&squashed(logits, logit_bias));
    for (band, weights) in weights.iter().enumerate() {
        for_each_bin(
            band,
            noisy,
            residuals,
            #[inline(always)]
            |bin, bases| {
                let mut sum = bases[0] * weights[0];
                for basis in 1..BASES {
                    sum += bases[basis] * weights[basis];
                }
                speech[bin] = sum;
            },
        );
    }
    for bin in BAND_BINS..noisy.len() {
        speech[bin] = noisy[bin] * weights[BANDS - 1][0];
    }
}
