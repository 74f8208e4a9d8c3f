//! `kalmer demo`: cleans a synthetic noisy voice.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::compare::metrics::snr;
use super::draft::cannot_write;
use super::{aligned, print, signal, synthetic};
use crate::Controls;

const SAMPLE_RATE: u32 = 48_000;
const LENGTH: usize = 6 * SAMPLE_RATE as usize;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for noisy.wav and cleaned.wav
    #[arg(default_value = "kalmer-demo")]
    folder: PathBuf,
    /// Replace the two files if they exist
    #[arg(short, long)]
    force: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let voice = synthetic::voice(SAMPLE_RATE, LENGTH, 0.08, 1);
    let hum = |index: usize| 0.02 * (std::f32::consts::TAU * (index % 960) as f32 / 960.0).sin();
    let hiss = synthetic::hiss(LENGTH, 0.04, 2);
    let noisy: Vec<f32> = (0..LENGTH)
        .map(|index| voice[index] + hiss[index] + hum(index))
        .collect();
    let cleaned = aligned::clean(&noisy, SAMPLE_RATE, Controls::default())?;

    std::fs::create_dir_all(&arguments.folder).with_context(|| cannot_write(&arguments.folder))?;
    for (name, samples) in [("noisy.wav", &noisy), ("cleaned.wav", &cleaned)] {
        let path = arguments.folder.join(name);
        // The demo always makes the same samples, so a second run has nothing to replace.
        if arguments.force || !signal::holds(&path, samples) {
            signal::write(&path, samples, SAMPLE_RATE, arguments.force)?;
        }
        print(format_args!(
            "{:<28} SNR {:5.1} dB",
            path.display(),
            snr(&voice, samples)
        ))?;
    }
    print(format_args!(
        "SNR gain: {:.1} dB",
        snr(&voice, &cleaned) - snr(&voice, &noisy)
    ))
}
