//! How loud the speech in a frame is, judged from the network's logits alone.

use std::array::from_fn;

use crate::dsp::CORE_HOP;
use crate::dsp::simd::sigmoid;
use crate::spectral::bands::{self, Bands, EDGES};
use crate::spectral::frame::Frame;
use crate::spectral::mask::BASES;
use crate::spectral::shares::{self, DIRECT, SPEECH_PRESENCE};

/// The weight of each band's mean power in a mean square.
pub struct SpeechLoudness(Bands);

impl Default for SpeechLoudness {
    /// About the K-weighting of ITU-R BS.1770: no rumble, and 4 dB more above 1.7 kHz.
    fn default() -> Self {
        Self(from_fn(|band| {
            let bins = (EDGES[band + 1] - EDGES[band]) as f32;
            let hertz = 31.25 * EDGES[band] as f32;
            let high_pass = (hertz * hertz / (hertz * hertz + 38.0 * 38.0)).powi(2);
            let rise = (hertz / 1700.0).powi(4);
            high_pass * (1.0 + 2.5 * rise) / (1.0 + rise) * bins / CORE_HOP as f32
        }))
    }
}

impl SpeechLoudness {
    /// Zero if nobody speaks. `room_share` is how much of the room Dereverb takes off.
    #[inline(always)]
    pub fn power(&self, frame: &Frame, mask: &[f32], share_logits: &[f32], room_share: f32) -> f32 {
        if shares::presence_logit(share_logits, SPEECH_PRESENCE) < 0.0 {
            return 0.0;
        }
        let direct = shares::band_shares(share_logits, DIRECT, 0.0);
        let powers = bands::means(&frame.powers);
        let terms: Bands = from_fn(|band| {
            let gain = sigmoid(mask[band * BASES]) * (1.0 - room_share * (1.0 - direct[band]));
            self.0[band] * powers[band] * gain * gain
        });
        terms.iter().sum()
    }
}
