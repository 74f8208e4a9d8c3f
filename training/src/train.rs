//! The `train` command.
//!
//! Each step runs the next chunk of every example in the batch, and makes a few new examples. Making one costs about as
//! much as training on it, so recent ones are kept in a pool and heard several times.

use std::collections::VecDeque;
use std::fs::OpenOptions;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use kalmer_engine::network::design::Design;
use kalmer_engine::network::file;
use kalmer_engine::network::weights::Network;

use crate::autodiff::backward::add;
use crate::autodiff::products::{Precision, PreparedWeights};
use crate::chunk::{BatchCursor, Exit, Workspace};
use crate::corpus::sampler::{Corpus, Side};
use crate::example::Example;
use crate::files::{load, save};
use crate::mixing::Mix;
use crate::mixing::signal::scale;
use crate::optimiser::{Optimiser, initial_weights};
use crate::random::{Draw, seeded};
use crate::recipe::Recipe;
use crate::validation::Validation;
use crate::workers::share;

/// Chunks that are trained on for each new example. An example has about seven, so each is heard about four times.
const CHUNKS_PER_EXAMPLE: u64 = 28;
/// The most that one exit's gradient may count, against the median. Unclipped, a few chunks would drown the others.
const CLIP_FACTOR: f32 = 3.0;
/// Settings of Reduction in dB, and how often each is trained. Its floor hides the weak speech that a network cuts.
const REDUCTIONS: &[(f32, f32)] = &[(30.0, 0.45), (42.0, 0.15), (60.0, 0.4)];
/// The size of a new tensor in a trained network, against its usual first size. So small, it hardly changes the output.
const NEW_TENSOR_SCALE: f32 = 0.2;
const CHECKPOINT_FILE: &str = "checkpoint.bin";
pub const WEIGHTS_FILE: &str = "network.weights";

/// Trains a network. Run it again to resume
#[derive(clap::Args)]
pub struct Arguments {
    /// Folder that `prepare` wrote
    #[arg(long)]
    corpus: PathBuf,
    /// Folder for the checkpoint, the weights and the log
    #[arg(long)]
    run: PathBuf,
    /// Where there is no checkpoint, go on from a file of weights, at the step that it records. Tensors that it
    /// lacks start afresh
    #[arg(long)]
    from: Option<PathBuf>,
    /// Recent examples that batches are drawn from; each takes about 17 MB
    #[arg(long, default_value_t = 500)]
    pool: usize,
    /// Held-back mixes in each report
    #[arg(long, default_value_t = 96)]
    validation_mixes: u64,
    /// Steps between checkpoints and reports
    #[arg(long, default_value_t = 1000)]
    report_steps: u32,
    #[command(flatten)]
    recipe: Recipe,
}

/// One piece of a step's work.
enum Job<'a> {
    MakeExample { seed: u64 },
    TrainChunk(&'a mut BatchCursor),
}

/// What a job gave.
enum Outcome {
    Example(Arc<Example>),
    /// The loss and the gradient's norm at each exit.
    Chunk(Vec<(f32, f32)>),
}

/// A run in progress.
struct Trainer<'a> {
    arguments: &'a Arguments,
    design: &'a Design,
    corpus: Corpus,
    precision: Precision,
    optimiser: Optimiser,
    workspaces: Vec<Workspace<'a>>,
    pool: VecDeque<Arc<Example>>,
    cursors: Vec<BatchCursor>,
    clip_norm: f32,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let recipe = &arguments.recipe;
    let design = &Design::new(recipe.shape()?);
    ensure!(
        recipe.live == design.shape.is_live(),
        "the live mode has one stage, and the full mode more"
    );
    std::fs::create_dir_all(&arguments.run)?;
    let precision = Precision::fastest();
    let mut trainer = Trainer {
        arguments,
        design,
        corpus: Corpus::open(&arguments.corpus, Side::Training)?,
        precision,
        optimiser: starting_point(arguments, design)?,
        workspaces: (0..rayon::current_num_threads())
            .map(|_| Workspace::new(design, precision))
            .collect(),
        pool: VecDeque::new(),
        cursors: Vec::new(),
        clip_norm: f32::INFINITY,
    };
    let held_back = Corpus::open(&arguments.corpus, Side::HeldBack)?;
    let validation = Validation::new(&held_back, arguments.validation_mixes, recipe, &mut trainer.workspaces);
    let first_step = trainer.optimiser.step;
    println!("{} weights, from step {first_step}", design.weight_count());

    let mut log = OpenOptions::new()
        .create(true)
        .append(true)
        .open(arguments.run.join("steps.tsv"))?;
    let started = Instant::now();
    while trainer.optimiser.step < recipe.steps {
        let (loss, gradient_norm) = trainer.step(recipe.rate(trainer.optimiser.step, first_step));
        let step = trainer.optimiser.step;
        writeln!(log, "{step}\t{loss}\t{gradient_norm}")?;
        if step.is_multiple_of(arguments.report_steps) || step == recipe.steps {
            println!("step {step} after {:.0?}", started.elapsed());
            trainer.report(&validation)?;
        }
    }
    Ok(())
}

fn starting_point(arguments: &Arguments, design: &Design) -> Result<Optimiser> {
    let checkpoint = arguments.run.join(CHECKPOINT_FILE);
    if checkpoint.exists() {
        return Optimiser::load(&checkpoint, design);
    }
    let mut weights = initial_weights(design, arguments.recipe.seed.into());
    // The engine's reader is the judge of which shapes are allowed.
    Network::from_bytes(&file::to_bytes(design, 0, &weights)).map_err(|_| anyhow!("impossible shape"))?;
    let Some(path) = &arguments.from else {
        return Ok(Optimiser::new(weights, 0));
    };
    scale(&mut weights, NEW_TENSOR_SCALE);
    let loaded = load(path, design, &mut weights)?;
    if !loaded.missing.is_empty() {
        println!("new tensors: {}", loaded.missing.join(", "));
    }
    Ok(Optimiser::new(weights, loaded.training_steps))
}

impl Trainer<'_> {
    /// Returns the batch's mean loss and the norm of its gradient.
    fn step(&mut self, rate: f32) -> (f32, f32) {
        let recipe = &self.arguments.recipe;
        let seeds = self.new_seeds();
        self.replace_finished_cursors(seeds.start);
        let weights = PreparedWeights::new(&self.design.parameters, &self.optimiser.weights, self.precision);
        // The long jobs go first, so that the threads finish together.
        let jobs = seeds
            .map(|seed| Job::MakeExample { seed })
            .chain(self.cursors.iter_mut().map(Job::TrainChunk));
        let outcomes = share(&mut self.workspaces, jobs, |workspace, job| match job {
            Job::MakeExample { seed } => Outcome::Example(make_example(&self.corpus, recipe, seed)),
            Job::TrainChunk(cursor) => {
                let exits = workspace.forward(cursor, &weights, recipe.terms);
                workspace.backward(&exits, &weights, self.clip_norm);
                Outcome::Chunk(
                    exits
                        .iter()
                        .map(|exit: &Exit| (exit.loss.total, exit.gradient_norm()))
                        .collect(),
                )
            }
        });
        let mut exits = Vec::new();
        for outcome in outcomes {
            match outcome {
                Outcome::Example(example) => self.pool.push_back(example),
                Outcome::Chunk(results) => exits.extend(results),
            }
        }
        self.pool.drain(..self.pool.len().saturating_sub(self.arguments.pool));
        let (losses, mut norms): (Vec<f32>, Vec<f32>) = exits.into_iter().unzip();
        self.clip_norm = CLIP_FACTOR * *norms.select_nth_unstable_by(losses.len() / 2, f32::total_cmp).1;

        let (first, others) = self.workspaces.split_first_mut().expect("there is a thread");
        for other in others {
            add(&mut first.weight_gradient, &other.weight_gradient);
            other.weight_gradient.fill(0.0);
        }
        let gradient_norm = self
            .optimiser
            .update(self.design, &first.weight_gradient, rate, self.precision);
        first.weight_gradient.fill(0.0);
        (losses.iter().sum::<f32>() / losses.len() as f32, gradient_norm)
    }

    /// The seeds of the examples that this step makes.
    fn new_seeds(&self) -> std::ops::Range<u64> {
        let recipe = &self.arguments.recipe;
        let seed_at =
            |step: u32| (u64::from(recipe.seed) << 32) + u64::from(step) * recipe.batch as u64 / CHUNKS_PER_EXAMPLE;
        seed_at(self.optimiser.step)..seed_at(self.optimiser.step + 1)
    }

    fn replace_finished_cursors(&mut self, next_seed: u64) {
        let recipe = &self.arguments.recipe;
        if self.pool.is_empty() {
            let seeds = next_seed - self.arguments.pool.min(4 * recipe.batch) as u64..next_seed;
            self.pool = share(&mut self.workspaces, seeds, |_, seed| {
                make_example(&self.corpus, recipe, seed)
            })
            .into();
        }
        let random = &mut seeded(self.optimiser.step.into());
        self.cursors.retain(|cursor| !cursor.is_finished());
        while self.cursors.len() < recipe.batch {
            let example = self.pool[random.usize(..self.pool.len())].clone();
            self.cursors.push(BatchCursor::new(example, random.pick(REDUCTIONS)));
        }
    }

    fn report(&mut self, validation: &Validation) -> Result<()> {
        let average = &self.optimiser.average;
        let weights = PreparedWeights::new(&self.design.parameters, average, self.precision);
        for (iterations, score) in validation.assess(&weights, &mut self.workspaces) {
            println!("  held back, {iterations} iterations: {score}");
            ensure!(
                score.loss.total.is_finite(),
                "the run has diverged; its last checkpoint is kept"
            );
        }
        save(&self.arguments.run.join(CHECKPOINT_FILE), &self.optimiser.to_bytes())?;
        let file = file::to_bytes(self.design, self.optimiser.step, average);
        save(&self.arguments.run.join(WEIGHTS_FILE), &file)
    }
}

fn make_example(corpus: &Corpus, recipe: &Recipe, seed: u64) -> Arc<Example> {
    let processing = recipe.training_processing(seed);
    Arc::new(Example::new(&Mix::new(corpus, processing.mode, seed), processing))
}
