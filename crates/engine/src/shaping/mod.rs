//! Gains for a voice that has been found: Level, Tone and Breaths. Each works on one channel, a frame at a time.

pub mod breaths;
pub mod leveller;
mod sibilance;
mod speakers;
mod syllables;
mod timbres;
pub mod tone;
