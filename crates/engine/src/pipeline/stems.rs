//! The voice, its room and the music, each as a signal of its own.

use super::output::Stem;
use crate::dsp::Complex32;
use crate::spectral::parts::Parts;
use crate::timing::Timing;

/// The dry voice, the room and the music, in that order. What they leave of the input is noise.
pub const STEMS: usize = 3;

/// Those of one channel.
pub struct Stems(pub [Stem; STEMS]);

impl Stems {
    pub fn new(timing: &Timing) -> Self {
        Self(std::array::from_fn(|_| Stem::new(timing)))
    }

    pub fn reset(&mut self) {
        self.0.iter_mut().for_each(Stem::reset);
    }

    pub fn add_frame(&mut self, parts: &Parts) {
        let [voice, room, music] = &mut self.0;
        let padded = |part: &'_ [Complex32], bin: usize| part.get(bin).copied().unwrap_or_default();
        let bins = || 0..parts.voice.len();
        voice.add(bins().map(|bin| parts.voice[bin] - padded(&parts.whole_room, bin)));
        room.add(bins().map(|bin| padded(&parts.whole_room, bin)));
        music.add(bins().map(|bin| padded(&parts.all_music, bin)));
    }
}
