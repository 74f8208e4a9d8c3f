//! Undoes the subtraction of hum in the bands where it does no good.
//!
//! The prediction is corrected once a period, and each correction spreads a little over the whole spectrum. In a band
//! that is empty, that would be a buzz which the input never had.

use crate::dsp::{Complex32, TINY_POWER, total_power};

/// Bins (250 Hz) that are judged together.
const BAND_BINS: usize = 8;
/// Long enough to reach back to a pause. Under words, subtraction changes too little to be judged.
const MEMORY_SECONDS: f32 = 8.0;

/// What subtraction has done for each band of one channel.
pub struct SubtractionGuard {
    rate: f32,
    /// Running means, from −1 where it only adds power to 1 where it removes all.
    benefits: Box<[f32]>,
}

impl SubtractionGuard {
    pub fn new(bins: usize, hop_seconds: f32) -> Self {
        Self {
            rate: hop_seconds / MEMORY_SECONDS,
            benefits: vec![0.0; bins.div_ceil(BAND_BINS)].into(),
        }
    }

    pub fn reset(&mut self) {
        self.benefits.fill(0.0);
    }

    /// Puts the `input` back into each band of `dehummed` that has not gained.
    pub fn restore(&mut self, input: &[Complex32], dehummed: &mut [Complex32]) {
        let bands = input.chunks(BAND_BINS).zip(dehummed.chunks_mut(BAND_BINS));
        for ((input, dehummed), benefit) in bands.zip(&mut self.benefits) {
            let [before, after] = [total_power(input), total_power(dehummed)];
            *benefit += self.rate * ((before - after) / (before + after + TINY_POWER) - *benefit);
            if *benefit <= 0.0 {
                dehummed.copy_from_slice(input);
            }
        }
    }
}
