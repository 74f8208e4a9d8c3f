//! `kalmer demo`: cleans a synthetic noisy voice.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::compare::metrics::snr;
use super::output::{OutputFile, print};
use super::paths::cannot_write;
use super::plot::{self, Spectrogram};
use super::{file_denoiser, signal, synthetic};
use crate::Controls;

const SAMPLE_RATE: u32 = 48_000;
const LENGTH: usize = 6 * SAMPLE_RATE as usize;
/// Samples in a cycle of 50 Hz.
const HUM_PERIOD: usize = SAMPLE_RATE as usize / 50;

/// The arguments of `kalmer demo`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for noisy.wav, cleaned.wav and before-after.png
    #[arg(default_value = "kalmer-demo")]
    folder: PathBuf,
    /// Replace the files if they exist
    #[arg(short, long)]
    force: bool,
}

fn write_picture(path: &Path, noisy: &[f32], cleaned: &[f32], overwrite: bool) -> Result<()> {
    let [before, after] = [noisy, cleaned].map(|samples| {
        let mut spectrogram = Spectrogram::new(SAMPLE_RATE, 1);
        spectrogram.extend(&samples.iter().copied().map(f64::from).collect::<Vec<_>>());
        spectrogram
    });
    let picture = plot::png(&before, &after)?;
    if std::fs::read(path).is_ok_and(|found| found == picture) {
        return Ok(());
    }
    OutputFile::create(path, overwrite)?.commit_bytes(&picture)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let voice = synthetic::voice(SAMPLE_RATE, LENGTH, 0.08, 1);
    let hum = |time: usize| 0.02 * (std::f32::consts::TAU * (time % HUM_PERIOD) as f32 / HUM_PERIOD as f32).sin();
    let hiss = synthetic::hiss(LENGTH, 0.04, 2);
    let hum: Vec<f32> = (0..LENGTH).map(hum).collect();
    let noisy = synthetic::sum(&synthetic::sum(&voice, &hiss), &hum);
    let cleaned = file_denoiser::clean(&noisy, SAMPLE_RATE, Controls::default())?;

    std::fs::create_dir_all(&arguments.folder).with_context(|| cannot_write(&arguments.folder))?;
    for (name, samples) in [("noisy.wav", &noisy), ("cleaned.wav", &cleaned)] {
        let path = arguments.folder.join(name);
        // The demo always makes the same files, so a second run has nothing to replace.
        if arguments.force || !signal::holds(&path, samples) {
            signal::write(&path, samples, SAMPLE_RATE, arguments.force)?;
        }
        print(format_args!(
            "{:<28} SNR {:5.1} dB",
            path.display(),
            snr(&voice, samples)
        ))?;
    }
    let path = arguments.folder.join("before-after.png");
    write_picture(&path, &noisy, &cleaned, arguments.force).with_context(|| cannot_write(&path))?;
    print(path.display())?;
    print(format_args!(
        "SNR gain: {:.1} dB",
        snr(&voice, &cleaned) - snr(&voice, &noisy)
    ))
}
