//! Recordings in files and pipes, read and written a block at a time as interleaved `f64`.
//!
//! Nothing is lost, shifted or left half-written without an error or a warning. This crate knows nothing of cleaning.

mod chapters;
mod description;
mod ffmpeg;
mod read;
mod resampler;
mod tags;
mod unfinished;
mod wav_codes;
mod write;

use std::path::Path;

pub use self::description::{Description, Encoding};
pub use self::read::{Input, Reader, looks_like_audio};
pub use self::resampler::Resampler;
pub use self::unfinished::{OutputFile, TEMPORARY_PREFIX, abandon_all, folder_of};
pub use self::write::{Container, Target, Writer, Written};

/// Whether a path stands for standard input or output.
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}
