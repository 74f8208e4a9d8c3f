//! `kalmer learn`: writes a noise profile.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use kalmer_engine::noise::profile::learning_warning;
use kalmer_mastering::EngineStage;
use kalmer_media::{Description, Input, OutputFile};

use super::messages::{say, warn};
use super::options::time_range;
use super::paths::{cannot_read, cannot_write, protect};
use crate::{Config, Controls, Method, OfflineDenoiser, Profile};

/// The flags of `kalmer learn`.
#[derive(clap::Args)]
pub struct Arguments {
    /// A recording of the noise; - reads WAV from standard input
    input: PathBuf,
    /// The profile to write, such as room.kalmer
    #[arg(short, long)]
    output: PathBuf,
    /// The part to learn from, in seconds, such as 0-1.5; words in it are left out [default: all of it]
    #[arg(long, value_name = "START-END", value_parser = time_range, allow_hyphen_values = true)]
    range: Option<Range<f64>>,
    /// Replace the profile if it exists
    #[arg(short, long)]
    force: bool,
    /// Print only errors and warnings
    #[arg(short, long)]
    quiet: bool,
}

fn listen(arguments: &Arguments) -> Result<Profile> {
    let mut reader = Input::open(&arguments.input)?.track(0)?;
    let Description {
        sample_rate, channels, ..
    } = reader.description;
    // Every method learns alike, and this one costs least.
    let mut controls = Controls::default();
    controls.method = Method::Subtraction;
    let range = arguments.range.clone().unwrap_or(0.0..f64::INFINITY);
    let mut samples_left = range.end * f64::from(sample_rate) * channels as f64;
    let denoiser = OfflineDenoiser::new(Config::new(sample_rate, channels), controls)?.with_learning(range);
    let mut cleaning = EngineStage::new(denoiser, &controls);
    let mut block = Vec::new();
    while samples_left > 0.0 && reader.read(&mut block)? {
        samples_left -= block.len() as f64;
        cleaning.process(&mut block, false)?;
    }
    warn(&arguments.input, &reader.warnings());
    let profile = cleaning.denoiser.profile();
    let profile =
        profile.context("there is nothing to learn: the range is silent, shorter than 50 ms or past the end")?;
    warn(&arguments.input, learning_warning(Some(&profile), None).as_slice());
    Ok(profile)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    protect([&arguments.input], &arguments.output)?;
    let file =
        OutputFile::create(&arguments.output, arguments.force).with_context(|| cannot_write(&arguments.output))?;
    let profile = listen(arguments).with_context(|| cannot_read(&arguments.input))?;
    file.commit_bytes(&profile.to_bytes())
        .with_context(|| cannot_write(&arguments.output))?;
    if !arguments.quiet {
        say(format_args!(
            "Learned {:.1} s of noise into {}",
            profile.seconds(),
            arguments.output.display()
        ));
    }
    Ok(())
}
