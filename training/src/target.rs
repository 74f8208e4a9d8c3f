//! The inner products in one band of one frame, from which the error of any output follows.

use kalmer::internals::opinion::PARTS;
use kalmer::internals::{CORE_HOP, Complex32};

/// Power in a bin that is taken as silence, about 60 dB below the speech.
pub const SILENCE: f32 = 1e-8;

/// Scaled so that a frame of the speech has a mean energy of 1.
#[derive(Clone, Copy, Default)]
pub struct Target {
    /// Of the parts with each other.
    products: [[f32; PARTS]; PARTS],
    /// Of the parts with the speech.
    pub overlaps: [f32; PARTS],
    pub speech: f32,
}

pub fn dot(left: [f32; PARTS], right: [f32; PARTS]) -> f32 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

impl Target {
    /// Takes in one bin.
    pub fn add(&mut self, parts: [Complex32; PARTS], speech: Complex32) {
        let product = |left: Complex32, right: Complex32| (left * right.conj()).re / CORE_HOP as f32;
        for ((products, overlap), part) in self.products.iter_mut().zip(&mut self.overlaps).zip(parts) {
            products
                .iter_mut()
                .zip(parts)
                .for_each(|(sum, other)| *sum += product(part, other));
            *overlap += product(part, speech);
        }
        self.speech += product(speech, speech);
    }

    /// The inner product of each part with the output that has these `weights`.
    pub fn echoes(&self, weights: [f32; PARTS]) -> [f32; PARTS] {
        self.products.map(|products| dot(products, weights))
    }

    /// The error under the ideal gain.
    pub fn least_error(&self) -> f32 {
        (self.speech - self.overlaps[0].powi(2) / (self.products[0][0] + SILENCE)).max(0.0)
    }
}
