//! The arguments of `kalmer denoise`.

use std::path::PathBuf;

use crate::cli::finishing::arguments::{Flags, presets_help};

/// What was typed.
#[derive(clap::Args)]
#[command(after_help = presets_help())]
pub struct Arguments {
    /// Recordings or folders; - reads WAV from standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// A file, whose ending picks the format, or a folder for several inputs; - writes WAV to standard output
    /// [default: talk.wav gives talk.clean.wav]
    #[arg(short, long)]
    pub output: Option<PathBuf>,
    /// Also write voice.wav, room.wav, music.wav and noise.wav here, which add up to the input
    #[arg(long, value_name = "DIR")]
    pub stems: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags,
}
