//! What a method finds in a frame.

use crate::dsp::Complex32;

/// Spectra of one frame. A part that is not wanted is empty, and has room to be filled without allocating.
pub struct Parts {
    /// With its room.
    pub voice: Vec<Complex32>,
    /// Of the voice, what Dereverb removes.
    pub room: Vec<Complex32>,
    /// Of all that is not voice, what Music keeps.
    pub music: Vec<Complex32>,
}

impl Parts {
    pub fn new(bins: usize) -> Self {
        Self {
            voice: vec![Complex32::ZERO; bins],
            room: Vec::with_capacity(bins),
            music: Vec::with_capacity(bins),
        }
    }

    /// Leaves only the voice.
    pub fn clear(&mut self) {
        self.room.clear();
        self.music.clear();
    }
}
