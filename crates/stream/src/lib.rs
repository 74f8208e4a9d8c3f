//! Streams of interleaved samples, a block at a time and in flat memory. This crate knows no format and no cleaning.

mod flow;
mod resampler;
mod tape;

pub use self::flow::{BLOCK_FRAMES, Source, Stage, observed, run, source_of};
pub use self::resampler::Resampler;
pub use self::tape::{Memory, Store, Tape};
