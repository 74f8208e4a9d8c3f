//! The wide network's features. Every one is a ratio, so the input's level does not matter.

use std::array::from_fn;
use std::f32::consts::LN_2;

use super::{BANDS, SINGLE_BANDS, bins_of};
use crate::dsp::simd::log2;
use crate::dsp::{Complex32, LOWEST_VOICE_BIN, TINY_POWER};
use crate::spectral::bands::BAND_BINS;
use crate::spectral::frame::Frame;
use crate::spectral::harmonics::HarmonicComb;

/// Values that describe each band of the newest frame.
pub const FEATURES: usize = 10;

/// The share that each running mean keeps from one frame to the next: 3 s for the level, and 1.5 s for each band.
const LEVEL_MEMORY: f32 = 1.0 - 0.016 / 3.0;
const BAND_MEMORY: f32 = 1.0 - 0.016 / 1.5;
/// Powers are floored 90 dB below the level, so that an empty band looks the same at any rate.
const FLOOR: f32 = 1e-9;

/// The mean in each band.
#[inline(always)]
fn means(value: impl Fn(usize) -> f32) -> [f32; BANDS] {
    let values: [f32; BAND_BINS] = from_fn(value);
    let mut means = [0.0; BANDS];
    means[..SINGLE_BANDS].copy_from_slice(&values[..SINGLE_BANDS]);
    for (band, mean) in means.iter_mut().enumerate().skip(SINGLE_BANDS) {
        *mean = values[bins_of(band)].iter().sum::<f32>() / bins_of(band).len() as f32;
    }
    means
}

/// An exponential mean whose weights add up to one from its first frame on.
struct RunningMean<const COUNT: usize> {
    means: [f32; COUNT],
    total_weight: f32,
}

impl<const COUNT: usize> RunningMean<COUNT> {
    const EMPTY: Self = Self {
        means: [0.0; COUNT],
        total_weight: 0.0,
    };

    #[inline(always)]
    fn update(&mut self, values: &[f32; COUNT], memory: f32) -> [f32; COUNT] {
        self.total_weight = memory * self.total_weight + 1.0;
        for (mean, value) in self.means.iter_mut().zip(values) {
            *mean += (value - *mean) / self.total_weight;
        }
        self.means
    }
}

/// Makes features from one channel's frames.
pub struct WideFeatures {
    comb: HarmonicComb,
    level: RunningMean<1>,
    log_powers: RunningMean<BANDS>,
    /// The last frame. One more bin gives the last band a neighbour.
    last_spectrum: [Complex32; BAND_BINS + 1],
}

impl Default for WideFeatures {
    fn default() -> Self {
        Self {
            comb: HarmonicComb::default(),
            level: RunningMean::EMPTY,
            log_powers: RunningMean::EMPTY,
            last_spectrum: [Complex32::ZERO; _],
        }
    }
}

impl WideFeatures {
    pub fn reset(&mut self) {
        self.level = RunningMean::EMPTY;
        self.log_powers = RunningMean::EMPTY;
        self.last_spectrum.fill(Complex32::ZERO);
    }

    /// Takes in the newest frame, and writes [`FEATURES`] for each band.
    #[inline(always)]
    pub fn describe(&mut self, frame: &Frame, output: &mut [f32]) {
        let mut spectrum = [Complex32::ZERO; BAND_BINS + 1];
        let bins = frame.spectrum.len().min(BAND_BINS);
        spectrum[..bins].copy_from_slice(&frame.spectrum[..bins]);
        let powers = means(|bin| spectrum[bin].norm_sqr());
        let voice_powers = &powers[LOWEST_VOICE_BIN..SINGLE_BANDS];
        let voice_power = voice_powers.iter().sum::<f32>() / voice_powers.len() as f32;
        let level = self.level.update(&[voice_power], LEVEL_MEMORY)[0] + TINY_POWER;
        let floor = FLOOR * level;
        let logarithms = |powers: [f32; BANDS]| powers.map(|power| LN_2 * log2(power + floor));
        let padded = |powers: &[f32]| logarithms(means(|bin| powers.get(bin).copied().unwrap_or(0.0)));

        let log_powers = logarithms(powers);
        let log_level = LN_2 * log2(level);
        let usual = self.log_powers.update(&log_powers, BAND_MEMORY);
        let tracked = padded(&frame.noise.tracked);
        let learned = if frame.noise.is_learned {
            padded(&frame.noise.best)
        } else {
            log_powers
        };
        let comb = self.comb.find(frame);

        // The phase against the frame before gives a partial's frequency, and against the next bin its time. A hop
        // turns a tone at the centre of each odd bin by half a cycle.
        let turned_last = from_fn(|bin| self.last_spectrum[bin] * (1.0 - 2.0 * (bin % 2) as f32));
        let next_bins = from_fn(|bin| -spectrum[bin + 1]);
        let [advance, slope] = [turned_last, next_bins].map(
            #[inline(always)]
            |others: [Complex32; BAND_BINS]| {
                let products: [Complex32; BAND_BINS] = from_fn(|bin| spectrum[bin] * others[bin].conj());
                let other_powers = means(|bin| others[bin].norm_sqr());
                let parts = [means(|bin| products[bin].re), means(|bin| products[bin].im)];
                let scale = |band: usize| (powers[band] + floor).sqrt() * (other_powers[band] + floor).sqrt();
                parts.map(|part| from_fn::<f32, BANDS, _>(|band| part[band] / scale(band)))
            },
        );
        self.last_spectrum = spectrum;

        for (band, features) in output.as_chunks_mut::<FEATURES>().0.iter_mut().enumerate() {
            let power = log_powers[band];
            *features = [
                (power - usual[band]).clamp(-16.0, 16.0) / 4.0,
                (power - log_level) / 5.0 + 1.0,
                2.0 * (0.15 * (power - log_level)).exp() - 1.0,
                (power - learned[band]).clamp(-12.0, 12.0) / 4.0,
                advance[0][band],
                advance[1][band],
                slope[0][band],
                slope[1][band],
                (power - tracked[band]).clamp(-12.0, 12.0) / 4.0,
                2.0 * comb.get(band).unwrap_or(&0.0),
            ];
        }
    }
}
