//! A synthetic breath between phrases. It belongs to the voice.

use std::f32::consts::PI;

use fastrand::Rng;

use super::signal::{Spectrum, random_response, roll_off, to_samples};
use crate::random::Draw;

/// An intake of breath.
pub fn synthetic(random: &mut Rng) -> Vec<f32> {
    let length = to_samples(random.uniform(0.15..0.55));
    let formants = random_response(random, 6.0, 12);
    let low_hz = random.log_uniform(300.0..1200.0);
    let high_hz = random.log_uniform(2000.0..8000.0);
    let response = |hertz: f32| formants(hertz) + roll_off(low_hz / hertz, 1.5) + roll_off(hertz / high_hz, 1.5);
    let mut air = Spectrum::white(random, length).filtered(response).samples();
    for (index, sample) in air.iter_mut().enumerate() {
        *sample *= (PI * index as f32 / length as f32).sin();
    }
    air
}
