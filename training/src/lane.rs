//! One example on its way through the network, a chunk at a time.

use std::cell::RefCell;
use std::sync::Arc;

use kalmer::internals::network::{Activations, WEIGHT_COUNT};
use kalmer::internals::simd::{Aligned, Arch, vectorized, zeros};

use crate::backward::add_gradient;
use crate::example::{CHUNK, Example};
use crate::loss::{self, Loss};

thread_local! {
    /// The frame before a chunk, and the chunk's frames.
    static FRAMES: RefCell<Vec<Activations>> = RefCell::new((0..=CHUNK).map(|_| Activations::default()).collect());
}

pub struct Lane {
    example: Arc<Example>,
    position: usize,
    /// The last frame, whose state the next chunk starts from.
    carried: Activations,
}

impl Lane {
    pub fn new(example: Arc<Example>) -> Self {
        Self {
            example,
            position: 0,
            carried: Activations::default(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.position == self.example.steps.len()
    }

    /// The loss of the next chunk and, given the `transposed` weights, its gradient.
    pub fn advance(&mut self, weights: &[f32], transposed: Option<&[f32]>) -> (Loss, Aligned) {
        let steps = &self.example.steps[self.position..][..CHUNK];
        self.position += CHUNK;
        let mut gradient = zeros(transposed.map_or(0, |_| WEIGHT_COUNT));
        FRAMES.with_borrow_mut(|frames| {
            std::mem::swap(&mut frames[0], &mut self.carried);
            for (index, step) in steps.iter().enumerate() {
                let (earlier, later) = frames.split_at_mut(index + 1);
                later[0].input.copy_from_slice(&step.input);
                vectorized!(
                    Arch::new(),
                    wide | simd | later[0].forward(simd, weights, &earlier[index])
                );
            }
            let (loss, outputs) = loss::evaluate(steps, &frames[1..], self.example.least_error);
            if let Some(transposed) = transposed {
                vectorized!(
                    Arch::new(),
                    wide | simd | add_gradient(simd, transposed, frames, &outputs, &mut gradient)
                );
            }
            std::mem::swap(&mut frames[CHUNK], &mut self.carried);
            (loss, gradient)
        })
    }
}
