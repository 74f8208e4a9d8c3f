//! What every network's output can tell, whatever its form.
//!
//! No network is told of Dereverb or Music, so those can change at any time with no further pass.

use super::bands::Bands;
use super::frame::Frame;
use crate::dsp::Complex32;

/// Log-odds for one frame.
#[derive(Clone, Copy)]
pub struct Presence {
    /// Song does not count.
    pub speech: f32,
    pub music: f32,
}

/// One frame with a network's logits for it. A `logit_bias` moves the log-odds of the gains or the shares.
pub trait Decoded {
    fn frame(&self) -> &Frame;

    fn presence(&self) -> Presence;

    fn write_voice(&self, logit_bias: f32, voice: &mut [Complex32]);

    /// Writes `share` of the room that is in that `voice`.
    fn write_room(&self, logit_bias: f32, voice: &[Complex32], share: f32, room: &mut [Complex32]);

    /// Calls `visit` with each of `bins`, and the music's share of all that is not voice there.
    fn spread_music(&self, logit_bias: f32, bins: usize, visit: impl FnMut(usize, f32));

    /// The mean power of the voice in each band, less `room_share` of its room. It may be rough.
    fn voice_powers(&self, room_share: f32) -> Bands;
}
