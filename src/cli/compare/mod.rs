//! `kalmer compare`: mixes speech and noise at the papers' 8 kHz, runs methods on them, and measures.

mod coder;
pub mod metrics;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use cpu_time::ThreadTime;
use serde_json::json;

use super::options::{iteration_count, noise_model, one_of, within};
use super::{aligned, folder, print, signal};
use crate::dsp::CORE_RATE;
use crate::engine::reference::Reference;
use crate::{Controls, Method, NoiseModel};

#[derive(Clone, Copy)]
enum System {
    Noisy,
    Method(Method),
    Reference(Reference),
}

impl System {
    fn named() -> impl Iterator<Item = (&'static str, (&'static str, Self))> {
        let methods = Method::ALL.iter().map(|&method| (method.name(), Self::Method(method)));
        let references = Reference::NAMED.map(|(name, reference)| (name, Self::Reference(reference)));
        methods.chain(references).map(|named| (named.0, named))
    }

    fn iterates(self) -> bool {
        match self {
            Self::Noisy => false,
            Self::Method(method) => method.iterates(),
            Self::Reference(reference) => reference.iterates(),
        }
    }

    fn run(self, clean: &[f32], noisy: &[f32], controls: Controls) -> Result<Vec<f32>> {
        match self {
            Self::Noisy => Ok(noisy.to_vec()),
            Self::Method(method) => aligned::clean(noisy, CORE_RATE, Controls { method, ..controls }),
            Self::Reference(reference) => Ok(reference.run(clean, noisy, controls)),
        }
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Clean speech: a file or a folder
    clean: PathBuf,
    /// Noise: a file or a folder; each file gets its own rows
    noise: PathBuf,
    /// Input signal-to-noise ratios in dB
    #[arg(long, value_name = "DB,...", default_value = "5", value_delimiter = ',', allow_hyphen_values = true, value_parser = within(-40.0..=80.0))]
    snr: Vec<f32>,
    /// Methods and reference cases [default: every method]
    #[arg(long, visible_alias = "methods", value_name = "NAME,...", value_delimiter = ',', value_parser = one_of(System::named()))]
    method: Vec<(&'static str, System)>,
    /// Iteration counts, for the methods that iterate
    #[arg(long, value_name = "N,...", default_value = "3", value_delimiter = ',', value_parser = iteration_count())]
    iterations: Vec<u8>,
    /// What the Kalman filters assume of the noise
    #[arg(long, default_value = "coloured", value_parser = noise_model())]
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
    folder::audio_files(path, None)?.into_iter().map(read).collect()
}

/// Each sentence gets its own stretch of the noise, which loops if it is too short.
fn mix(clean: &[f32], noise: &[f32], snr: f32, seed: usize) -> Vec<f32> {
    let start = fastrand::Rng::with_seed(seed as u64).usize(..=noise.len().saturating_sub(clean.len()));
    let noise = noise.iter().copied().cycle().skip(start).take(clean.len());
    let scale = (metrics::energy(clean.iter().copied()) / metrics::energy(noise.clone())).sqrt() as f32
        * 10.0_f32.powf(-snr / 20.0);
    clean
        .iter()
        .zip(noise)
        .map(|(clean, noise)| clean + scale * noise)
        .collect()
}

impl Arguments {
    /// The means of SNR, segmental SNR and LLR, and the CPU time as a percentage of the audio's length.
    fn measure(&self, system: System, iterations: u8, mixes: &[(&[f32], Vec<f32>)]) -> Result<[f64; 4]> {
        // The papers' outputs have no floor, so Reduction is at its top.
        let reduction = *Controls::REDUCTION_RANGE.end();
        let controls = Controls {
            iterations,
            reduction,
            noise_model: self.noise_model,
            ..Controls::default()
        };
        let seconds = mixes.iter().map(|(clean, _)| clean.len()).sum::<usize>() as f64 / f64::from(CORE_RATE);
        let mut results = [0.0; 4];
        for (clean, noisy) in mixes {
            let started = ThreadTime::now();
            let mut estimate = system.run(clean, noisy, controls)?;
            results[3] += 100.0 * started.elapsed().as_secs_f64() / seconds;
            if self.coder {
                estimate = coder::code(clean, &estimate);
            }
            for (sum, metric) in
                results
                    .iter_mut()
                    .zip([metrics::snr, metrics::segmental_snr, metrics::log_likelihood_ratio])
            {
                *sum += metric(clean, &estimate) / mixes.len() as f64;
            }
        }
        Ok(results)
    }

    /// Each system with each iteration count that it can use, after the noisy input.
    fn runs(&self) -> Vec<(&'static str, System, Option<u8>)> {
        let every_method = System::named()
            .map(|(_, named)| named)
            .take(Method::ALL.len())
            .collect();
        let systems = if self.method.is_empty() {
            every_method
        } else {
            self.method.clone()
        };
        let counts = |system: System| {
            if system.iterates() {
                self.iterations.iter().copied().map(Some).collect()
            } else {
                vec![None]
            }
        };
        let systems = [("noisy", System::Noisy)].into_iter().chain(systems);
        systems
            .flat_map(|(name, system)| counts(system).into_iter().map(move |count| (name, system, count)))
            .collect()
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (sentences, noises) = (read_all(&arguments.clean)?, read_all(&arguments.noise)?);
    let mut rows = Vec::new();
    if !arguments.json {
        print("noise         input  method        iterations     SNR  segSNR    LLR   CPU %")?;
    }
    for ((path, noise), &input) in noises
        .iter()
        .flat_map(|noise| arguments.snr.iter().map(move |snr| (noise, snr)))
    {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let mixes: Vec<_> = sentences
            .iter()
            .enumerate()
            .map(|(seed, (_, clean))| (&clean[..], mix(clean, noise, input, seed)))
            .collect();
        for (method, system, iterations) in arguments.runs() {
            let [snr, segmental, llr, cpu] = arguments.measure(system, iterations.unwrap_or(1), &mixes)?;
            rows.push(json!({
                "noise": name, "input_snr": input, "method": method, "iterations": iterations,
                "snr": snr, "segmental_snr": segmental, "llr": llr, "cpu_percent": cpu,
            }));
            if !arguments.json {
                let iterations = iterations.map_or("-".into(), |count| count.to_string());
                print(format_args!(
                    "{name:<12} {input:>6}  {method:<13} {iterations:>10} {snr:7.2} {segmental:7.2} {llr:6.2} {cpu:7.2}"
                ))?;
            }
        }
    }
    if arguments.json { print(json!(rows)) } else { Ok(()) }
}
