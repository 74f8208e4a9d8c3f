//! What needs an operating system: paths, pipes, hidden files and ffmpeg.

mod codecs;
mod decoding;
mod ffmpeg;
mod input;
mod muxing;
mod outline;
mod probe;
mod subwoofer;
mod unfinished;
mod verify;
mod writer;

pub use self::input::{Input, looks_like_audio};
pub use self::unfinished::{OutputFile, TEMPORARY_PREFIX, abandon_all, folder_of, is_pipe};
pub use self::writer::{Target, Writer, Written};
