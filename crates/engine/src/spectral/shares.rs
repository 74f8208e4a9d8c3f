//! The small networks' second output: how the voice divides into direct sound and room, and the rest into music and
//! noise.

use std::array::from_fn;

use super::bands::{self, BANDS, Bands, spread};
use super::decoded::{Decoded, Presence};
use super::frame::Frame;
use super::mask::{self, BASES, Residuals};
use crate::dsp::Complex32;
use crate::dsp::simd::sigmoid;

/// Logits in each band, and the place of each.
pub const SHARES: usize = 4;
/// The direct sound's share of the voice.
const DIRECT: usize = 0;
/// The music's share of all that is not voice.
pub const MUSIC: usize = 1;
/// Only the mean over the bands is used of these two.
const SPEECH_PRESENCE: usize = 2;
const MUSIC_PRESENCE: usize = 3;

/// One frame's logits, band after band.
pub type ShareLogits = [f32; BANDS * SHARES];

/// A frame with both outputs of a small network.
pub struct Masked<'a> {
    pub frame: &'a Frame,
    pub mask: &'a [f32],
    pub shares: &'a [f32],
    pub residuals: Residuals<'a>,
}

impl Masked<'_> {
    #[inline(always)]
    fn band_shares(&self, place: usize, logit_bias: f32) -> Bands {
        let logits: Bands = from_fn(|band| self.shares[band * SHARES + place]);
        logits.map(|logit| sigmoid(logit + logit_bias))
    }
}

impl Decoded for Masked<'_> {
    fn frame(&self) -> &Frame {
        self.frame
    }

    #[inline(always)]
    fn presence(&self) -> Presence {
        let mean = |place: usize| self.shares[place..].iter().step_by(SHARES).sum::<f32>() / BANDS as f32;
        Presence {
            speech: mean(SPEECH_PRESENCE),
            music: mean(MUSIC_PRESENCE),
        }
    }

    #[inline(always)]
    fn write_voice(&self, logit_bias: f32, voice: &mut [Complex32]) {
        mask::apply(self.mask, logit_bias, &self.frame.spectrum, self.residuals, voice);
    }

    #[inline(always)]
    fn write_room(&self, _: f32, voice: &[Complex32], share: f32, room: &mut [Complex32]) {
        spread(&self.band_shares(DIRECT, 0.0), room.len(), |bin, direct| {
            room[bin] = voice[bin] * (share * (1.0 - direct));
        });
    }

    #[inline(always)]
    fn spread_music(&self, logit_bias: f32, bins: usize, visit: impl FnMut(usize, f32)) {
        spread(&self.band_shares(MUSIC, logit_bias), bins, visit);
    }

    #[inline(always)]
    fn voice_powers(&self, room_share: f32) -> Bands {
        let direct = self.band_shares(DIRECT, 0.0);
        let powers = bands::means(&self.frame.powers);
        let logits: Bands = from_fn(|band| self.mask[band * BASES]);
        from_fn(|band| powers[band] * (sigmoid(logits[band]) * (1.0 - room_share * (1.0 - direct[band]))).powi(2))
    }
}
