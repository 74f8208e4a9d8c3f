//! What a method finds in a frame.

use crate::dsp::Complex32;

/// Spectra of one frame. A part that is not wanted is empty, and a stream's can be filled without allocating.
pub struct Parts {
    /// With its room.
    pub voice: Vec<Complex32>,
    /// Of the voice, what Dereverb removes.
    pub room: Vec<Complex32>,
    /// Of all that is not voice, what Music keeps.
    pub music: Vec<Complex32>,
    /// Whether the next two are wanted, for stems. No control changes them.
    pub is_split: bool,
    pub whole_room: Vec<Complex32>,
    pub all_music: Vec<Complex32>,
}

impl Parts {
    pub fn new(bins: usize) -> Self {
        Self {
            voice: vec![Complex32::ZERO; bins],
            room: Vec::with_capacity(bins),
            music: Vec::with_capacity(bins),
            is_split: false,
            whole_room: Vec::new(),
            all_music: Vec::new(),
        }
    }

    /// Leaves only the voice.
    pub fn clear(&mut self) {
        self.room.clear();
        self.music.clear();
        self.whole_room.clear();
        self.all_music.clear();
    }
}
