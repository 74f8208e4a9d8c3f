//! Runs every stage over the next chunk of an example, and traces the loss of every exit back.

use std::sync::Arc;

use kalmer_engine::controls::MAX_ITERATIONS;
use kalmer_engine::network::design::Design;
use kalmer_engine::network::forward::Activations;
use kalmer_engine::spectral::bands::BANDS;

use crate::autodiff::backward::{BackwardPass, BufferPool, Gradients, dot};
use crate::autodiff::products::{Precision, PreparedWeights, Products, ThreadWeights};
use crate::example::{Example, lag_frames};
use crate::loss::signal::{FRAME_LOGITS, MASK_LOGITS};
use crate::loss::{self, Loss, Stretch, TermWeights};
use crate::mixing::signal::add_scaled;

/// Frames through which one gradient is traced back.
pub const CHUNK_FRAMES: usize = 64;

/// A place in an example, and the network's state there.
pub struct BatchCursor {
    example: Arc<Example>,
    /// The share of the input that Reduction leaves in.
    dry_share: f32,
    step: usize,
    /// All that the stages carry into the next chunk; empty at the start.
    carried: Vec<f32>,
}

impl BatchCursor {
    pub fn new(example: Arc<Example>, reduction_db: f32) -> Self {
        Self {
            example,
            dry_share: crate::random::amplitude(-reduction_db),
            step: 0,
            carried: Vec::new(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.step + CHUNK_FRAMES > self.example.steps
    }
}

/// What one exit made of a chunk.
pub struct Exit {
    pub stage: usize,
    pub loss: Loss,
    /// Against its logits, frame after frame.
    gradient: Vec<f32>,
}

impl Exit {
    pub fn gradient_norm(&self) -> f32 {
        dot(&self.gradient, &self.gradient).sqrt()
    }
}

/// One thread's memory for a chunk.
pub struct Workspace<'a> {
    design: &'a Design,
    activations: Vec<Activations>,
    products: Products,
    pool: BufferPool,
    /// The sum over the chunks that were traced back.
    pub weight_gradient: Vec<f32>,
}

impl<'a> Workspace<'a> {
    pub fn new(design: &'a Design, precision: Precision) -> Self {
        let stages = if design.shape.is_live() {
            1
        } else {
            1 + usize::from(MAX_ITERATIONS)
        };
        Self {
            design,
            activations: (0..stages)
                .map(|stage| Activations::new(&design.stage(stage).graph, CHUNK_FRAMES))
                .collect(),
            products: Products::new(precision),
            pool: BufferPool::default(),
            weight_gradient: vec![0.0; design.weight_count()],
        }
    }

    /// Runs the cursor's next chunk, and moves it on.
    pub fn forward(&mut self, cursor: &mut BatchCursor, weights: &PreparedWeights, terms: TermWeights) -> Vec<Exit> {
        let example = &cursor.example;
        let products = &mut self.products;
        let mut weights = ThreadWeights { weights, products };
        let mut carried = std::mem::take(&mut cursor.carried).into_iter();
        let mut exits = Vec::new();
        for index in 0..example.stages() {
            let stage = self.design.stage(index);
            let (earlier, later) = self.activations.split_at_mut(index);
            let activations = &mut later[0];
            for past in activations.past_mut() {
                past.fill_with(|| carried.next().unwrap_or(0.0));
            }
            let band_features = stage.features.size() / BANDS;
            example.write_features(index, cursor.step, band_features, activations.input_mut(stage.features));
            if let Some(earlier) = earlier.last() {
                for (output, input) in self.design.links(index) {
                    activations.input_mut(input).copy_from_slice(earlier.get(output));
                }
            }
            activations.run(&stage.graph, &mut weights);
            for frames in activations.last_frames() {
                cursor.carried.extend(frames);
            }
            if let Some(logits) = stage.logits {
                let [mask, shares] = logits.map(|tensor| activations.get(tensor).chunks(tensor.size()));
                let frames: Vec<&[f32]> = mask.zip(shares).flat_map(<[_; 2]>::from).collect();
                exits.push(judge(cursor, index, &frames.concat(), terms));
            }
        }
        cursor.step += CHUNK_FRAMES;
        exits
    }

    /// Adds the gradient of the chunk that was just run. No exit's gradient counts for more than `clip_norm`.
    pub fn backward(&mut self, exits: &[Exit], weights: &PreparedWeights, clip_norm: f32) {
        let products = &mut self.products;
        let mut weights = ThreadWeights { weights, products };
        let mut from_later_stage = Vec::new();
        for index in (0..=exits[exits.len() - 1].stage).rev() {
            let stage = self.design.stage(index);
            let mut gradients = Gradients::new(&stage.graph, CHUNK_FRAMES, &mut self.pool);
            for (output, gradient) in from_later_stage.drain(..) {
                gradients.add(output, gradient);
            }
            if let Some((logits, exit)) = stage.logits.zip(exits.iter().find(|exit| exit.stage == index)) {
                let scale = (clip_norm / exit.gradient_norm()).min(1.0);
                for (tensor, start) in logits.into_iter().zip([0, MASK_LOGITS]) {
                    let sums = gradients.sum_mut(tensor).chunks_mut(tensor.size());
                    for (sums, slopes) in sums.zip(exit.gradient.chunks(FRAME_LOGITS)) {
                        add_scaled(sums, &slopes[start..], scale);
                    }
                }
            }
            let mut pass = BackwardPass {
                graph: &stage.graph,
                activations: &self.activations[index],
                features: stage.features,
                weights: &mut weights,
                weight_gradient: &mut self.weight_gradient,
            };
            pass.run(&mut gradients);
            if index > 0 {
                let links = self.design.links(index);
                from_later_stage.extend(links.filter_map(|(output, input)| Some((output, gradients.take(input)?))));
            }
        }
    }
}

fn judge(cursor: &BatchCursor, stage: usize, logits: &[f32], terms: TermWeights) -> Exit {
    let example = &cursor.example;
    // In the first chunk, a stage that looks ahead starts on frames from before the mix.
    let skipped = lag_frames(stage).saturating_sub(cursor.step);
    let first_frame = cursor.step + skipped - lag_frames(stage);
    let frames: Vec<_> = (0..CHUNK_FRAMES - skipped)
        .map(|index| example.noisy_frame(stage, first_frame + index))
        .collect();
    let hop = example.framing.hop;
    let stretch = Stretch {
        frames: &frames,
        wanted: &example.wanted[first_frame * hop..][..(frames.len() - 1) * hop],
        presences: &example.presences[first_frame..][..frames.len()],
        voice_bands: &example.voice_bands[first_frame..][..frames.len()],
        target: example.target,
        framing: example.framing,
        levels: example.levels,
        dry_share: cursor.dry_share,
    };
    let (loss, mut gradient) = loss::evaluate(&logits[skipped * FRAME_LOGITS..], &stretch, terms);
    gradient.splice(..0, std::iter::repeat_n(0.0, skipped * FRAME_LOGITS));
    Exit { stage, loss, gradient }
}
