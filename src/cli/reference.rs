//! `kalmer reference`: writes the output of one of the papers' reference cases, to hear or to score.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::options::{iteration_count, menu, one_of};
use super::paths::protect;
use super::signal;
use crate::{Controls, NoiseModel};
use kalmer_engine::dsp::CORE_RATE;
use kalmer_engine::methods::reference::Reference;

/// The arguments of `kalmer reference`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The case
    #[arg(value_parser = one_of(Reference::ALL.map(|case| (case.name(), case))))]
    case: Reference,
    /// Noisy speech; its first channel is taken at 8 kHz
    input: PathBuf,
    /// The file to write, mono at 8 kHz
    #[arg(short, long)]
    output: PathBuf,
    /// The same speech without noise, for the ideal and oracle cases
    #[arg(long, value_name = "FILE")]
    clean: Option<PathBuf>,
    /// Iterations, for kalman
    #[arg(long, value_name = "N", default_value_t = Controls::default().iterations, value_parser = iteration_count())]
    iterations: u8,
    /// What the filter assumes of the noise
    #[arg(long, default_value = "coloured", value_parser = menu::<NoiseModel>())]
    noise_model: NoiseModel,
    /// Replace the output if it exists
    #[arg(short, long)]
    force: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    protect(
        [&arguments.input].into_iter().chain(&arguments.clean),
        &arguments.output,
    )?;
    let noisy = signal::read_at_core_rate(&arguments.input)?;
    let clean = match arguments.case.needs_clean_speech() {
        true => signal::read_at_core_rate(arguments.clean.as_ref().context("this case needs --clean")?)?,
        false => Vec::new(),
    };
    let mut controls = Controls::default();
    controls.iterations = arguments.iterations;
    controls.noise_model = arguments.noise_model;
    signal::write(
        &arguments.output,
        &arguments.case.run(&clean, &noisy, controls),
        CORE_RATE,
        arguments.force,
    )
}
