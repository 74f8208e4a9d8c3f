//! The recordings: where they come from, how they are screened, and how they are drawn.

mod breaths;
mod decoding;
pub mod index;
pub mod prepare;
pub mod sampler;
pub mod screening;
pub mod sources;
pub mod spectrogram;
