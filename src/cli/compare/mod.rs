//! `kalmer compare`: mixes speech and noise at the papers' 8 kHz, runs methods on them, and measures.

mod coder;
pub mod metrics;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use cpu_time::ThreadTime;
use serde_json::json;

use super::messages::print;
use super::options::{iteration_count, menu, one_of, within};
use super::{folder, signal};
use crate::{Controls, Method, NoiseModel};
use kalmer_engine::controls::REDUCTION;
use kalmer_engine::dsp::CORE_RATE;
use kalmer_engine::methods::reference::Reference;

/// What gives a row of the table.
#[derive(Clone, Copy)]
enum System {
    Noisy,
    Method(Method),
    Reference(Reference),
}

impl System {
    fn methods() -> impl Iterator<Item = Self> {
        Method::ALL.iter().copied().map(Self::Method)
    }

    /// Those that `--method` takes, each with its name.
    fn choices() -> impl Iterator<Item = (&'static str, Self)> {
        let systems = Self::methods().chain(Reference::ALL.map(Self::Reference));
        systems.map(|system| (system.name(), system))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Noisy => "noisy",
            Self::Method(method) => method.name(),
            Self::Reference(reference) => reference.name(),
        }
    }

    fn iterates(self) -> bool {
        match self {
            Self::Noisy => false,
            Self::Method(method) => method.iterates(),
            Self::Reference(reference) => reference.iterates(),
        }
    }

    fn run(self, clean: &[f32], noisy: &[f32], mut controls: Controls) -> Result<Vec<f32>> {
        match self {
            Self::Noisy => Ok(noisy.to_vec()),
            Self::Method(method) => {
                controls.method = method;
                signal::clean(noisy, CORE_RATE, controls)
            }
            Self::Reference(reference) => Ok(reference.run(clean, noisy, controls)),
        }
    }
}

/// A sentence with and without noise.
struct Mix<'a> {
    clean: &'a [f32],
    noisy: Vec<f32>,
}

/// Means over the sentences.
#[derive(Default)]
struct Measures {
    snr: f64,
    segmental_snr: f64,
    log_likelihood_ratio: f64,
    /// CPU time against the audio's length.
    cpu_percent: f64,
}

/// The arguments of `kalmer compare`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Clean speech: a file or a folder
    clean: PathBuf,
    /// Noise: a file or a folder; each file gets its own rows
    noise: PathBuf,
    /// Input signal-to-noise ratios in dB
    #[arg(long, value_name = "DB,...", default_value = "5", value_delimiter = ',', allow_hyphen_values = true, value_parser = within(-40.0_f32..=80.0))]
    snr: Vec<f32>,
    /// Methods and reference cases [default: every method]
    #[arg(long, visible_alias = "methods", value_name = "NAME,...", value_delimiter = ',', value_parser = one_of(System::choices()))]
    method: Vec<System>,
    /// Iteration counts, for the methods that iterate
    #[arg(long, value_name = "N,...", default_value = "3", value_delimiter = ',', value_parser = iteration_count())]
    iterations: Vec<u8>,
    /// What the Kalman filters assume of the noise
    #[arg(long, default_value = "coloured", value_parser = menu::<NoiseModel>())]
    noise_model: NoiseModel,
    /// Send each result through a 14th-order LPC coder before measuring; it keeps no waveform, so read the LLR
    #[arg(long)]
    coder: bool,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
}

fn read_all(path: &Path) -> Result<Vec<(PathBuf, Vec<f32>)>> {
    let read = |path: PathBuf| {
        let samples = signal::read_at_core_rate(&path)?;
        ensure!(
            samples.len() >= CORE_RATE as usize / 10,
            "{} is shorter than 0.1 s",
            path.display()
        );
        ensure!(
            samples.iter().any(|&sample| sample != 0.0),
            "{} is silent",
            path.display()
        );
        Ok((path, samples))
    };
    let files = folder::audio_files(path, None)?;
    anyhow::ensure!(!files.is_empty(), "{} holds no audio files", path.display());
    files.into_iter().map(read).collect()
}

/// Each sentence gets its own stretch of the noise, which loops if it is too short.
fn mix<'a>(clean: &'a [f32], noise: &[f32], snr: f32, seed: usize) -> Mix<'a> {
    let start = fastrand::Rng::with_seed(seed as u64).usize(..=noise.len().saturating_sub(clean.len()));
    let noise = noise.iter().copied().cycle().skip(start).take(clean.len());
    let energy_ratio = metrics::energy(clean.iter().copied()) / metrics::energy(noise.clone());
    let scale = energy_ratio.sqrt() as f32 * 10.0_f32.powf(-snr / 20.0);
    let noisy = clean
        .iter()
        .zip(noise)
        .map(|(clean, noise)| clean + scale * noise)
        .collect();
    Mix { clean, noisy }
}

impl Arguments {
    fn measure(&self, system: System, iterations: u8, mixes: &[Mix]) -> Result<Measures> {
        let mut controls = Controls::default();
        controls.iterations = iterations;
        // The papers' outputs have no floor.
        controls.reduction = *REDUCTION.values.range().end();
        controls.noise_model = self.noise_model;
        let seconds = mixes.iter().map(|mix| mix.clean.len()).sum::<usize>() as f64 / f64::from(CORE_RATE);
        let count = mixes.len() as f64;
        let mut means = Measures::default();
        for Mix { clean, noisy } in mixes {
            let started = ThreadTime::now();
            let mut estimate = system.run(clean, noisy, controls)?;
            means.cpu_percent += 100.0 * started.elapsed().as_secs_f64() / seconds;
            if self.coder {
                estimate = coder::code(clean, &estimate);
            }
            means.snr += metrics::snr(clean, &estimate) / count;
            means.segmental_snr += metrics::segmental_snr(clean, &estimate) / count;
            means.log_likelihood_ratio += metrics::log_likelihood_ratio(clean, &estimate) / count;
        }
        Ok(means)
    }

    /// Each system with each iteration count that it can use, after the noisy input.
    fn runs(&self) -> Vec<(System, Option<u8>)> {
        let mut systems = vec![System::Noisy];
        if self.method.is_empty() {
            systems.extend(System::methods());
        }
        systems.extend(&self.method);
        let mut runs = Vec::new();
        for system in systems {
            if system.iterates() {
                runs.extend(self.iterations.iter().map(|&count| (system, Some(count))));
            } else {
                runs.push((system, None));
            }
        }
        runs
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let sentences = read_all(&arguments.clean)?;
    let noises = read_all(&arguments.noise)?;
    let mut rows = Vec::new();
    if !arguments.json {
        print("noise         input  method        iterations     SNR  segSNR    LLR   CPU %")?;
    }
    for (path, noise) in &noises {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        for &input_snr in &arguments.snr {
            let numbered = sentences.iter().enumerate();
            let mixes: Vec<_> = numbered
                .map(|(seed, (_, clean))| mix(clean, noise, input_snr, seed))
                .collect();
            for (system, iterations) in arguments.runs() {
                let method = system.name();
                let Measures {
                    snr,
                    segmental_snr,
                    log_likelihood_ratio: llr,
                    cpu_percent,
                } = arguments.measure(system, iterations.unwrap_or(1), &mixes)?;
                if arguments.json {
                    rows.push(json!({
                        "noise": name, "input_snr": input_snr, "method": method, "iterations": iterations,
                        "snr": snr, "segmental_snr": segmental_snr, "llr": llr, "cpu_percent": cpu_percent,
                    }));
                } else {
                    let iterations = iterations.map_or("-".into(), |count| count.to_string());
                    let case = format!("{name:<12} {input_snr:>6}  {method:<13} {iterations:>10}");
                    print(format_args!(
                        "{case} {snr:7.2} {segmental_snr:7.2} {llr:6.2} {cpu_percent:7.2}"
                    ))?;
                }
            }
        }
    }
    if arguments.json { print(json!(rows)) } else { Ok(()) }
}
