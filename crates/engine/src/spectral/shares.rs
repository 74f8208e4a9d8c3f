//! The network's second output: how the voice divides into direct sound and room, and the rest into music and noise.
//!
//! The network is not told of Dereverb or Music, so those can change at any time with no further pass.

use std::array::from_fn;

use super::bands::{BANDS, Bands, spread};
use crate::dsp::simd::sigmoid;
use crate::dsp::{Complex32, TINY_POWER};

/// Logits in each band, and the place of each.
pub const SHARES: usize = 4;
/// The direct sound's share of the voice.
pub const DIRECT: usize = 0;
/// The music's share of all that is not voice.
pub const MUSIC: usize = 1;
/// Whether someone speaks. Song does not count. Only its mean over the bands is used, as with the next.
pub const SPEECH_PRESENCE: usize = 2;
/// Whether music plays.
pub const MUSIC_PRESENCE: usize = 3;

/// One frame's logits, band after band.
pub type ShareLogits = [f32; BANDS * SHARES];

/// How the voice and the rest of one frame divide. Each share is from 0 to 1.
#[derive(Clone)]
pub struct Shares {
    /// Of the voice, what Dereverb removes.
    pub removed_reverberation: Bands,
    /// Of all that is not voice, what Music keeps.
    pub kept_music: Bands,
}

impl Shares {
    /// The voice alone, with its room.
    pub const NONE: Self = Self {
        removed_reverberation: [0.0; BANDS],
        kept_music: [0.0; BANDS],
    };

    /// The mean of several, each with its weight.
    pub fn mean<'a>(weighted: impl Iterator<Item = (&'a Self, f32)>) -> Self {
        let mut mean = Self::NONE;
        let mut total = 0.0;
        for (shares, weight) in weighted {
            total += weight;
            let step = weight / (total + TINY_POWER);
            for band in 0..BANDS {
                let removed = &mut mean.removed_reverberation[band];
                *removed += step * (shares.removed_reverberation[band] - *removed);
                mean.kept_music[band] += step * (shares.kept_music[band] - mean.kept_music[band]);
            }
        }
        mean
    }

    /// Adds the music to `voice`. A note may have been taken for one of the `tones`, so those count as input.
    #[inline(always)]
    pub fn add_music(&self, noisy: &[Complex32], tones: &[Complex32], voice: &mut [Complex32]) {
        if self.kept_music != Self::NONE.kept_music {
            spread(&self.kept_music, voice.len(), |bin, share| {
                voice[bin] += (noisy[bin] + tones[bin] - voice[bin]) * share;
            });
        }
    }
}

/// One share in each band, from 0 to 1. `logit_bias` moves its log-odds.
#[inline(always)]
pub fn band_shares(logits: &[f32], place: usize, logit_bias: f32) -> Bands {
    from_fn(|band| sigmoid(logits[band * SHARES + place] + logit_bias))
}

/// The log-odds of one kind of presence.
#[inline(always)]
pub fn presence_logit(logits: &[f32], place: usize) -> f32 {
    logits[place..].iter().step_by(SHARES).sum::<f32>() / BANDS as f32
}
