//! The settings of a run. The defaults are those of the shipped weights.

use anyhow::{Context, Result};
use kalmer_engine::controls::{MAX_ITERATIONS, Mode};
use kalmer_engine::network::design::{Shape, StageShape};

use crate::example::Processing;
use crate::loss::TermWeights;
use crate::random::{Draw, seeded};

const FULL_SHAPE: &str = "48,2:48:192,1:48:0,2:48:128,1:48:128,1:32:0";
const LIVE_SHAPE: &str = "48,2:48:128";
/// Steps over which the learning rate rises, at the start and after each break.
const WARM_UP_STEPS: f32 = 100.0;
/// The share of the mixes that run every iteration, and so train the stage that the later ones share.
const LONG_CASCADE_SHARE: f32 = 0.08;

/// How a network is shaped and trained.
#[derive(clap::Args)]
pub struct Recipe {
    /// Train the network of the live mode
    #[arg(long)]
    pub live: bool,
    /// The network's sizes: WIDTH, then BLOCKS:TIME_WIDTH:FULL_BAND_WIDTH for each stage, with commas between
    #[arg(long, value_parser = parse_shape)]
    shape: Option<Shape>,
    /// Give the network nothing from the Kalman cascade
    #[arg(long)]
    without_cascade: bool,
    /// The step at which to stop [default: 60000, or 40000 with --live]
    #[arg(
        long,
        default_value_t = 60_000,
        default_value_if("live", "true", "40000"),
        hide_default_value = true
    )]
    pub steps: u32,
    /// Chunks in a step
    #[arg(long, default_value_t = 32)]
    pub batch: usize,
    /// The highest learning rate
    #[arg(long, default_value_t = 0.0015)]
    rate: f32,
    /// Share of the steps, at the end, over which the learning rate falls to zero
    #[arg(long, default_value_t = 0.9)]
    cool_down: f32,
    #[command(flatten)]
    pub terms: TermWeights,
    /// Decides the first weights and the mixes
    #[arg(long, default_value_t = 1)]
    pub seed: u32,
}

fn parse_shape(text: &str) -> Result<Shape> {
    let (width, stages) = text.split_once(',').context("there is no stage")?;
    let stage = |text: &str| {
        let sizes = text.split(':').map(str::parse).collect::<Result<Vec<usize>, _>>()?;
        let [blocks, time_width, full_band_width] = sizes.try_into().ok().context("a stage has three sizes")?;
        Ok(StageShape {
            blocks,
            time_width,
            full_band_width,
        })
    };
    Ok(Shape {
        width: width.parse()?,
        stages: stages.split(',').map(stage).collect::<Result<_>>()?,
    })
}

impl Recipe {
    pub fn shape(&self) -> Result<Shape> {
        self.shape
            .clone()
            .map_or_else(|| parse_shape(if self.live { LIVE_SHAPE } else { FULL_SHAPE }), Ok)
    }

    /// The learning rate at `step`, in a run that started or resumed at `first_step`.
    pub fn rate(&self, step: u32, first_step: u32) -> f32 {
        let warming = (step + 1 - first_step) as f32 / WARM_UP_STEPS;
        let cooling = (1.0 - step as f32 / self.steps as f32) / self.cool_down;
        self.rate * warming.min(1.0) * cooling.min(1.0)
    }

    pub fn processing(&self, iterations: u8) -> Processing {
        Processing {
            mode: if self.live { Mode::Live } else { Mode::Full },
            iterations,
            uses_cascade: !self.without_cascade,
        }
    }

    /// How the training mix of `seed` is processed.
    pub fn training_processing(&self, seed: u64) -> Processing {
        self.processing(if seeded(!seed).chance(LONG_CASCADE_SHARE) {
            MAX_ITERATIONS
        } else {
            3
        })
    }
}
