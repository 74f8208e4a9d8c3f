//! Trains the network of the `studio` method on folders of speech and noise.

mod backward;
mod canvas;
mod corpus;
mod drying;
mod example;
mod lane;
mod loss;
mod noises;
mod optimiser;
mod perception;
mod target;
#[cfg(test)]
mod tests;
mod voices;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Parser;
use fastrand::Rng;
use kalmer::internals::network::WEIGHT_COUNT;
use rayon::prelude::*;

use crate::corpus::Corpus;
use crate::example::{Example, Mix};
use crate::lane::Lane;
use crate::optimiser::{Optimiser, clipped_sum, read_floats, write_floats};

/// Chunks in a batch.
const LANES: usize = 24;
/// Mixes made in [`REFILL_STEPS`]. A step uses up nearly five, so each is heard about seven times.
const NEW_EXAMPLES: u64 = 2;
const REFILL_STEPS: u64 = 3;
/// Recent mixes that batches are drawn from (about 10 GB).
const POOL: usize = 1400;
const OPENING_POOL: u64 = 96;
const HELD_BACK_EXAMPLES: u64 = 96;
const REPORT_STEPS: u32 = 1000;
const WARM_UP_STEPS: f32 = 100.0;

#[derive(Parser)]
#[command(about = "Trains the network of the studio method. Run it again to resume.")]
struct Arguments {
    /// Folders of clean speech
    #[arg(long, required = true, num_args = 1..)]
    speech: Vec<PathBuf>,
    /// Folders of noise
    #[arg(long, required = true, num_args = 1..)]
    noise: Vec<PathBuf>,
    /// Folder for the checkpoint and for weights.bin
    #[arg(long)]
    run: PathBuf,
    /// The step at which to stop
    #[arg(long, default_value_t = 25_000)]
    steps: u32,
    /// Share of the steps, at the end, over which the learning rate falls to zero
    #[arg(long, default_value_t = 0.75)]
    cool_down: f32,
    #[arg(long, default_value_t = 1)]
    seed: u32,
    /// Start a new run from a file of weights, not from random ones
    #[arg(long)]
    from: Option<PathBuf>,
    /// Give the network nothing from the cascade
    #[arg(long)]
    without_cascade: bool,
}

impl Arguments {
    fn examples(&self, corpus: &Corpus, seeds: std::ops::Range<u64>, iterations: Option<u8>) -> Vec<Arc<Example>> {
        let example = |seed| {
            let mix = Mix::new(corpus, seed);
            Arc::new(Example::new(
                &mix,
                if self.without_cascade {
                    0
                } else {
                    iterations.unwrap_or(mix.iterations)
                },
            ))
        };
        seeds.into_par_iter().map(example).collect()
    }
}

/// The mean loss, compressed error and signal-to-error ratio of whole examples.
fn assess(weights: &[f32], examples: &[Arc<Example>]) -> [f32; 3] {
    let assess_one = |example: &Arc<Example>| {
        let mut lane = Lane::new(example.clone());
        let losses: Vec<_> =
            std::iter::from_fn(|| (!lane.is_finished()).then(|| lane.advance(weights, None).0)).collect();
        let mean = |part: fn(&loss::Loss) -> f32| losses.iter().map(part).sum::<f32>() / losses.len() as f32;
        [
            mean(|loss| loss.total),
            mean(|loss| loss.compressed),
            -10.0 * (mean(|loss| loss.plain) + 1e-3).log10(),
        ]
    };
    let results: Vec<[f32; 3]> = examples.par_iter().map(assess_one).collect();
    std::array::from_fn(|part| results.iter().map(|result| result[part]).sum::<f32>() / results.len() as f32)
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let [corpus, held_back] = Corpus::read(&arguments.speech, &arguments.noise)?;
    std::fs::create_dir_all(&arguments.run)?;
    let checkpoint = arguments.run.join("checkpoint.bin");
    let mut optimiser = if checkpoint.exists() {
        Optimiser::load(&checkpoint)?
    } else {
        Optimiser::new(arguments.seed.into())
    };

    if let (Some(path), 0) = (&arguments.from, optimiser.step) {
        optimiser.weights.copy_from_slice(&read_floats(path, WEIGHT_COUNT)?);
    }

    let checks = [1, 3].map(|iterations| arguments.examples(&held_back, 0..HELD_BACK_EXAMPLES, Some(iterations)));
    let seed_at =
        |step: u32| (u64::from(arguments.seed) << 32) + u64::from(step) * NEW_EXAMPLES / REFILL_STEPS + OPENING_POOL;
    let first_seed = seed_at(optimiser.step);
    let mut pool = VecDeque::from(arguments.examples(&corpus, first_seed - OPENING_POOL..first_seed, None));
    let mut random = Rng::with_seed(first_seed);
    let mut lanes: Vec<Lane> = pool.iter().take(LANES).cloned().map(Lane::new).collect();
    let (started, mut training_loss) = (Instant::now(), 0.0);

    while optimiser.step < arguments.steps {
        let (step, transposed) = (optimiser.step, backward::transposed(&optimiser.weights));
        let (results, fresh): (Vec<_>, _) = rayon::join(
            || {
                lanes
                    .par_iter_mut()
                    .with_max_len(1)
                    .map(|lane| lane.advance(&optimiser.weights, Some(&transposed)))
                    .collect()
            },
            || arguments.examples(&corpus, seed_at(step)..seed_at(step + 1), None),
        );
        let (losses, gradients): (Vec<loss::Loss>, Vec<_>) = results.into_iter().unzip();
        training_loss += losses.iter().map(|loss| loss.total).sum::<f32>() / (LANES as u32 * REPORT_STEPS) as f32;
        ensure!(training_loss.is_finite(), "the loss is not finite at step {step}");
        let remaining = (1.0 - step as f32 / arguments.steps as f32) / arguments.cool_down;
        optimiser.update(
            &clipped_sum(&gradients),
            remaining.min((step + 1) as f32 / WARM_UP_STEPS).min(1.0),
        );

        pool.extend(fresh);
        pool.drain(..pool.len().saturating_sub(POOL));
        for lane in lanes.iter_mut().filter(|lane| lane.is_finished()) {
            *lane = Lane::new(pool[random.usize(..pool.len())].clone());
        }
        if optimiser.step % REPORT_STEPS == 0 || optimiser.step == arguments.steps {
            optimiser.save(&checkpoint)?;
            write_floats(&arguments.run.join("weights.bin"), optimiser.average.iter())?;
            let [[_, _, first_ratio], [loss, compressed, ratio]] =
                checks.each_ref().map(|check| assess(&optimiser.average, check));
            println!(
                "step {} at {:.0?}: training loss {training_loss:.3}; held back: loss {loss:.3}, compressed {compressed:.4}, \
                 SNR {ratio:.2} dB ({first_ratio:.2} dB with one iteration)",
                optimiser.step,
                started.elapsed(),
            );
            training_loss = 0.0;
        }
    }
    Ok(())
}
