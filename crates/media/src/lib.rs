//! Recordings in files and pipes, read and written a block at a time as interleaved `f64`.
//!
//! Nothing is lost, shifted or left half-written without an error or a warning. This crate knows nothing of cleaning.
//! Without its feature `system`, it has only the formats that are built in, and builds for a browser.

// Parts of the readers and writers serve only `system`.
#![cfg_attr(not(feature = "system"), allow(dead_code))]

mod chapters;
mod description;
mod read;
mod riff;
#[cfg(feature = "system")]
mod system;
mod tags;
mod wav_header;
mod write;

pub use self::description::{Description, Encoding};
pub use self::read::edit_list::{SoundTiming, sound_timing};
pub use self::read::{Reader, Reading};
#[cfg(feature = "system")]
pub use self::system::*;
pub use self::write::container::Container;
pub use self::write::encode;
