//! Judges weights on mixes of the speakers and noises that were held back.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use kalmer_engine::controls::MAX_ITERATIONS;

use crate::autodiff::products::PreparedWeights;
use crate::chunk::{BatchCursor, Workspace};
use crate::corpus::sampler::Corpus;
use crate::example::Example;
use crate::loss::{Loss, TermWeights};
use crate::mixing::Mix;
use crate::recipe::Recipe;
use crate::workers::share;

/// The default of the control.
const REDUCTION_DB: f32 = 30.0;

/// The same examples for every report.
pub struct Validation {
    examples: Vec<Arc<Example>>,
    terms: TermWeights,
}

/// The means over the examples at one exit.
#[derive(Default)]
pub struct Score {
    pub loss: Loss,
    /// The mean logarithm of the loss. One mix of distant talkers and no voice can move the plain mean more than hours
    /// of training do.
    log_loss: f32,
    snr_db: f32,
}

impl fmt::Display for Score {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { loss, log_loss, snr_db } = self;
        write!(
            formatter,
            "loss {:.4} (geometric mean), compressed {:.4}, disturbance {:.4}, decorrelation {:.4}, presence {:.4}, \
             leakage {:.4}, SNR {snr_db:.2} dB",
            log_loss.exp(),
            loss.compressed,
            loss.disturbance,
            loss.decorrelation,
            loss.presence,
            loss.leakage
        )
    }
}

impl Validation {
    pub fn new(held_back: &Corpus, mixes: u64, recipe: &Recipe, workspaces: &mut [Workspace]) -> Self {
        let processing = recipe.processing(MAX_ITERATIONS);
        let example =
            |_: &mut Workspace, seed| Arc::new(Example::new(&Mix::new(held_back, processing.mode, seed), processing));
        Self {
            examples: share(workspaces, 0..mixes, example),
            terms: recipe.terms,
        }
    }

    /// The score of each exit, by its number of iterations.
    pub fn assess(&self, weights: &PreparedWeights, workspaces: &mut [Workspace]) -> BTreeMap<usize, Score> {
        let run_example = |workspace: &mut Workspace, example: &Arc<Example>| {
            let mut cursor = BatchCursor::new(example.clone(), REDUCTION_DB);
            let mut chunks = BTreeMap::<usize, Vec<Loss>>::new();
            while !cursor.is_finished() {
                for exit in workspace.forward(&mut cursor, weights, self.terms) {
                    chunks.entry(exit.stage).or_default().push(exit.loss);
                }
            }
            chunks
        };
        let example_share = 1.0 / self.examples.len() as f32;
        let mut scores = BTreeMap::<usize, Score>::new();
        for (stage, chunks) in share(workspaces, &self.examples, run_example).into_iter().flatten() {
            let mut mean = Loss::default();
            for loss in &chunks {
                mean.add(loss, 1.0 / chunks.len() as f32);
            }
            let score = scores.entry(stage).or_default();
            score.loss.add(&mean, example_share);
            score.log_loss += example_share * mean.total.ln();
            score.snr_db -= example_share * 10.0 * (mean.error + 1e-3).log10();
        }
        scores
    }
}
