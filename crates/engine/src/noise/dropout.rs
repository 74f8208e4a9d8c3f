//! Remembers the noise across a gate, a dropout or an edit.
//!
//! When the input falls far below the noise, nothing yet shows whether the noise is gone or only muted. So the tracker
//! follows the fall, and the old spectrum is kept here in case a later frame matches it.

use super::bands::{BANDS, core_ratios};

/// A band this far (6 dB) below a noise does not hold that noise.
const ABSENT_RATIO: f32 = 0.25;
/// A band within this factor (4 dB) of a noise holds little else.
const MATCH_RATIO: f32 = 2.5;
/// Seconds of sound without the old noise after which it is forgotten.
const FORGET_SECONDS: f32 = 0.6;

fn count(ratios: &[f32; BANDS], condition: impl Fn(f32) -> bool) -> usize {
    ratios.iter().filter(|&&ratio| condition(ratio)).count()
}

/// The noise from before the input last fell away.
pub struct DropoutMemory {
    noise: Box<[f32]>,
    /// How long sounds have since been heard without that noise. `None` while nothing is remembered.
    contradicted_seconds: Option<f32>,
}

impl DropoutMemory {
    pub fn new(bins: usize) -> Self {
        Self {
            noise: vec![0.0; bins].into(),
            contradicted_seconds: None,
        }
    }

    pub fn reset(&mut self) {
        self.contradicted_seconds = None;
    }

    /// Takes in a frame that stands for `seconds` of input. Returns the old noise if it has come back.
    /// Only an estimate that `is_settled` is worth remembering.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], tracked: &[f32], is_settled: bool, seconds: f32) -> Option<&[f32]> {
        let against_tracked = core_ratios(powers, tracked);
        let Some(contradicted) = self.contradicted_seconds else {
            if is_settled && count(&against_tracked, |ratio| ratio < ABSENT_RATIO) >= BANDS * 5 / 8 {
                self.noise.copy_from_slice(tracked);
                self.contradicted_seconds = Some(0.0);
            }
            return None;
        };
        let against_old = core_ratios(powers, &self.noise);
        let absent = count(&against_old, |ratio| ratio < ABSENT_RATIO);
        let matching = count(&against_old, |ratio| ratio > 1.0 / MATCH_RATIO && ratio < MATCH_RATIO);
        if absent <= 1 && matching >= BANDS * 3 / 8 {
            self.contradicted_seconds = None;
            return Some(&self.noise);
        }
        let has_sound = count(&against_tracked, |ratio| ratio > 10.0) >= BANDS / 8;
        if has_sound && absent >= BANDS / 4 {
            self.contradicted_seconds = Some(contradicted + seconds).filter(|&total| total < FORGET_SECONDS);
        }
        None
    }
}
