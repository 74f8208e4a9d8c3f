//! `kalmer learn`: writes a noise profile.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::audio::Reader;
use super::file_denoiser::{FileDenoiser, Settings};
use super::options::time_range;
use super::output::{OutputFile, warn};
use super::paths::{cannot_read, cannot_write, protect};
use crate::{Controls, Method, Profile};

/// The flags of `kalmer learn`.
#[derive(clap::Args)]
pub struct Arguments {
    /// A recording of the noise; - reads WAV from standard input
    input: PathBuf,
    /// The profile to write, such as room.kalmer
    #[arg(short, long)]
    output: PathBuf,
    /// The part that is noise alone, in seconds, such as 0-1.5 [default: all of it]
    #[arg(long, value_name = "START-END", value_parser = time_range, allow_hyphen_values = true)]
    range: Option<Range<f64>>,
    /// Replace the profile if it exists
    #[arg(short, long)]
    force: bool,
    /// Print only errors
    #[arg(short, long)]
    quiet: bool,
}

fn listen(arguments: &Arguments) -> Result<Profile> {
    let mut reader = Reader::open(&arguments.input)?;
    // Every method learns alike, and this one costs least.
    let controls = Controls {
        method: Method::Subtraction,
        ..Controls::default()
    };
    let range = arguments.range.clone().unwrap_or(0.0..f64::INFINITY);
    let settings = Settings {
        learn: Some(range),
        ..Settings::new(controls)
    };
    let mut denoiser = FileDenoiser::new(reader.description.sample_rate, reader.description.channels, settings)?;
    let mut block = Vec::new();
    while !denoiser.has_learned() && reader.read(&mut block)? {
        denoiser.process(&mut block);
    }
    if !arguments.quiet {
        warn(&arguments.input, &reader.warnings());
    }
    denoiser
        .profile()
        .context("there is nothing to learn: the range is silent, shorter than 50 ms or past the end")
}

pub fn run(arguments: &Arguments) -> Result<()> {
    protect([&arguments.input], &arguments.output)?;
    let file =
        OutputFile::create(&arguments.output, arguments.force).with_context(|| cannot_write(&arguments.output))?;
    let profile = listen(arguments).with_context(|| cannot_read(&arguments.input))?;
    file.commit_bytes(&profile.to_bytes())
        .with_context(|| cannot_write(&arguments.output))?;
    if !arguments.quiet {
        eprintln!(
            "Learned {:.1} s of noise into {}",
            profile.seconds(),
            arguments.output.display()
        );
    }
    Ok(())
}
