//! Tells a held note from a noise that has come to stay. Both last, but only the note has a voice's pitch.

use std::f32::consts::PI;
use std::ops::Range;

use crate::dsp::fourier::Fourier;
use crate::dsp::{CORE_HOP, TINY_POWER};

/// Periods from 400 down to 75 Hz, in core samples. Higher notes show at multiples of their period.
const LAGS: Range<usize> = 20..107;
/// The least normalised autocorrelation of a sung frame.
const LEAST_PERIODICITY: f32 = 0.7;
/// The least mean power of a note over the noise's.
const LEAST_EXCESS: f32 = 2.0;
/// The time over which frames are counted, in seconds.
const MEMORY_SECONDS: f32 = 0.25;
/// The share of sung frames that makes a note. Speech rarely stays above it.
const LEAST_SHARE: f32 = 0.7;
/// No breath lasts this long, so what does is a machine.
const LONGEST_NOTE_SECONDS: f32 = 15.0;

/// Watches for a periodic sound that stands above the noise.
pub struct HeldNoteDetector {
    fourier: Fourier,
    /// The autocorrelation of the sine window at each lag, by which a periodic sound's is lowered.
    window_correlations: Box<[f32]>,
    periodic_share: f32,
    held_seconds: f32,
}

impl Default for HeldNoteDetector {
    fn default() -> Self {
        let window_correlation = |lag: usize| {
            let shift = lag as f32 / (2 * CORE_HOP) as f32;
            (1.0 - shift) * (PI * shift).cos() + (PI * shift).sin() / PI
        };
        Self {
            fourier: Fourier::new(2 * CORE_HOP),
            window_correlations: LAGS.map(window_correlation).collect(),
            periodic_share: 0.0,
            held_seconds: 0.0,
        }
    }
}

impl HeldNoteDetector {
    pub fn reset(&mut self) {
        self.periodic_share = 0.0;
        self.held_seconds = 0.0;
    }

    /// Takes in a frame that stands for `seconds` of input, and returns whether a note is being held.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], noise: &[f32], seconds: f32) -> bool {
        let ratios = powers
            .iter()
            .zip(noise)
            .map(|(power, noise)| (power / (noise + TINY_POWER)).min(1e12));
        let lags = self.fourier.autocorrelation(ratios.map(|ratio| (ratio - 1.0).max(0.0)));
        let is_loud = lags[0] > LEAST_EXCESS * (2 * CORE_HOP) as f32;
        // Rumble is correlated at every short lag, while a note's correlation dips before it comes back.
        let mut has_dipped = lags[..LAGS.start].iter().any(|&lag| lag < 0.0);
        let mut repeats = false;
        for (&lag, window) in lags[LAGS].iter().zip(&self.window_correlations) {
            has_dipped |= lag < 0.0;
            repeats |= has_dipped && lag > LEAST_PERIODICITY * window * lags[0];
        }
        self.periodic_share += seconds / MEMORY_SECONDS * (f32::from(is_loud && repeats) - self.periodic_share);
        let is_held = self.periodic_share > LEAST_SHARE;
        self.held_seconds = if is_held { self.held_seconds + seconds } else { 0.0 };
        is_held && self.held_seconds < LONGEST_NOTE_SECONDS
    }
}
