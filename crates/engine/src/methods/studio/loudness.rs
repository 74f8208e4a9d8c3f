//! How loud the speech in a frame is.

use std::array::from_fn;

use crate::dsp::CORE_HOP;
use crate::spectral::bands::{Bands, EDGES};
use crate::spectral::decoded::Decoded;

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
    pub fn power(&self, decoded: &impl Decoded, room_share: f32) -> f32 {
        if decoded.presence().speech < 0.0 {
            return 0.0;
        }
        let powers = decoded.voice_powers(room_share);
        powers.iter().zip(&self.0).map(|(power, weight)| power * weight).sum()
    }
}
