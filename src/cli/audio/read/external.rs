//! Any other format, decoded by ffmpeg.

use std::io::BufReader;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result, anyhow};

use super::source::{Faults, Opened, Source, Unsupported};
use super::wav;
use crate::cli::audio::ffmpeg::{self, Process};

/// Starts the sound with the picture, and fills any gap in its time stamps of more than 40 ms.
const KEEP_TIME: &str = "aresample=async=1:min_hard_comp=0.04:first_pts=0";

/// A WAV stream from ffmpeg.
struct Decoded {
    samples: Box<dyn Source>,
    process: Process,
}

/// `reason` is why Kalmer could not decode the file itself.
pub fn open(path: &Path, reason: &Unsupported) -> Result<Opened> {
    let mut command = ffmpeg::command();
    ffmpeg::add_input(&mut command, path);
    command.args(["-map", "0:a:0", "-af", KEEP_TIME]);
    command.args(["-c:a", "pcm_f32le", "-fflags", "+bitexact", "-f", "wav", "pipe:1"]);
    command.stdout(Stdio::piped());
    let if_missing = format!("{reason}; if it is a recording, installing ffmpeg would help");
    let mut process = Process::spawn(command, if_missing)?;
    let pipe = process.child.stdout.take().context("ffmpeg has no output")?;
    match wav::open_stream(BufReader::new(pipe)) {
        Ok((mut description, samples)) => {
            description.start_seconds = None;
            Ok((description, Box::new(Decoded { samples, process })))
        }
        Err(error) => Err(anyhow!("{reason}, and {}", process.finish().err().unwrap_or(error))),
    }
}

impl Source for Decoded {
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool> {
        let has_more = self.samples.next_block(block, faults)?;
        if !has_more && let Some(first_error) = self.process.finish()? {
            faults.note(format!("it is damaged or cut short; ffmpeg says: {first_error}"));
        }
        Ok(has_more)
    }
}
