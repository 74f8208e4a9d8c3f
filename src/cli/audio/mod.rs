//! Audio files and pipes, read and written a block at a time as interleaved `f64`.

mod description;
mod ffmpeg;
mod read;
mod tags;
mod wav_codes;
mod write;

pub use self::description::{Description, Encoding};
pub use self::read::{Reader, Unsupported, looks_like_audio};
pub use self::write::{Container, Target, Writer};
