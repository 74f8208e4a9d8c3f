//! `kalmer demo`: cleans and finishes two synthetic voices in a noisy room.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use kalmer_engine::synthetic::{self, DEMO_RATE};
use kalmer_mastering::{Choices, Destination, Format, Input, Levels, PODCAST, Spectrogram, Workshop};
use kalmer_media::OutputFile;

use super::compare::metrics::snr;
use super::messages::print;
use super::paths::cannot_write;
use super::{plot, signal};
use crate::Controls;

/// The arguments of `kalmer demo`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for noisy.wav, cleaned.wav, finished.wav and before-after.png
    #[arg(default_value = "kalmer-demo")]
    folder: PathBuf,
    /// Replace the files if they exist
    #[arg(short, long)]
    force: bool,
}

fn write_picture(path: &Path, noisy: &[f32], cleaned: &[f32], overwrite: bool) -> Result<()> {
    let [before, after] = [noisy, cleaned].map(|samples| {
        let mut spectrogram = Spectrogram::new(DEMO_RATE, 1);
        spectrogram.add(samples.iter().copied());
        spectrogram
    });
    let picture = plot::png(&before, &after)?;
    if std::fs::read(path).is_ok_and(|found| found == picture) {
        return Ok(());
    }
    OutputFile::create(path, overwrite)?.commit_bytes(&picture)
}

fn as_podcast(noisy: &[f32]) -> Result<Vec<f32>> {
    let (settings, workshop) = (
        Choices::of_preset(&PODCAST).resolve()?,
        Workshop::in_memory(&|_| Ok(())),
    );
    let input = Input::of(noisy, Format::new(DEMO_RATE, 1));
    let master = kalmer_mastering::denoise(input, None, Destination::array(DEMO_RATE), &settings, &workshop)?;
    Ok(master.into_samples()?.0)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let [voices, noisy] = synthetic::demo();
    let cleaned = signal::clean(&noisy, DEMO_RATE, Controls::default())?;
    let finished = as_podcast(&noisy)?;

    std::fs::create_dir_all(&arguments.folder).with_context(|| cannot_write(&arguments.folder))?;
    let files = [
        (
            "noisy.wav",
            &noisy,
            "a speaker and a quieter one, in a room with hiss and hum",
        ),
        ("cleaned.wav", &cleaned, "with the default settings"),
        ("finished.wav", &finished, "with --preset podcast"),
    ];
    for (name, samples, what) in files {
        let path = arguments.folder.join(name);
        // The demo always makes the same files, so a second run has nothing to replace.
        if arguments.force || !signal::holds(&path, samples) {
            signal::write(&path, samples, DEMO_RATE, arguments.force)?;
        }
        print(format_args!("{:<30} {what}", path.display()))?;
    }
    let path = arguments.folder.join("before-after.png");
    write_picture(&path, &noisy, &finished, arguments.force).with_context(|| cannot_write(&path))?;
    print(format_args!("{:<30} the first and the last", path.display()))?;
    let format = Format::new(DEMO_RATE, 1);
    print(format_args!(
        "Finished: {}",
        Levels::of(&noisy, format).change_to(&Levels::of(&finished, format))
    ))?;
    print(format_args!(
        "SNR gain: {:.1} dB",
        snr(&voices, &cleaned) - snr(&voices, &noisy)
    ))
}
