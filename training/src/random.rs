//! The distributions that the recipe draws from.

use std::f32::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

/// Draws beyond those of [`Rng`].
pub trait Draw {
    fn uniform(&mut self, range: Range<f32>) -> f32;
    fn log_uniform(&mut self, range: Range<f32>) -> f32;
    fn chance(&mut self, probability: f32) -> bool;
    fn gaussian(&mut self) -> f32;
    /// An amplitude whose level in dB is uniform.
    fn gain(&mut self, decibels: Range<f32>) -> f32;
    /// One of `choices`, each as likely as its weight.
    fn pick<T: Copy>(&mut self, choices: &[(T, f32)]) -> T;
}

impl Draw for Rng {
    fn uniform(&mut self, range: Range<f32>) -> f32 {
        range.start + self.f32() * (range.end - range.start)
    }

    fn log_uniform(&mut self, range: Range<f32>) -> f32 {
        self.uniform(range.start.ln()..range.end.ln()).exp()
    }

    fn chance(&mut self, probability: f32) -> bool {
        self.f32() < probability
    }

    fn gaussian(&mut self) -> f32 {
        (-2.0 * (1.0 - self.f32()).ln()).sqrt() * (TAU * self.f32()).cos()
    }

    fn gain(&mut self, decibels: Range<f32>) -> f32 {
        amplitude(self.uniform(decibels))
    }

    fn pick<T: Copy>(&mut self, choices: &[(T, f32)]) -> T {
        let mut point = self.f32() * choices.iter().map(|(_, weight)| weight).sum::<f32>();
        let chosen = choices.iter().find(|(_, weight)| {
            point -= weight;
            point < 0.0
        });
        chosen.unwrap_or(&choices[0]).0
    }
}

pub fn amplitude(decibels: f32) -> f32 {
    10.0_f32.powf(decibels / 20.0)
}

/// A generator whose draws have nothing to do with those of neighbouring seeds.
pub fn seeded(seed: u64) -> Rng {
    Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}
