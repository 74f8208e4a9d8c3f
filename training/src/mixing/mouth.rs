//! Synthetic sounds that a mouth makes between phrases. They belong to the voice.
//!
//! A network that removes the clicks also cuts the burst of a first p, t or k, which it cannot tell from them in time.

use std::f32::consts::PI;

use fastrand::Rng;

use super::signal::{RATE, Spectrum, random_response, roll_off, to_samples};
use crate::random::Draw;

/// An intake of breath.
pub fn breath(random: &mut Rng) -> Vec<f32> {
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

/// A few clicks in a tenth of a second, as the lips and the tongue part.
pub fn clicks(random: &mut Rng) -> Vec<f32> {
    let mut samples = vec![0.0; to_samples(0.12)];
    for _ in 0..random.usize(1..5) {
        let start = to_samples(random.uniform(0.005..0.08));
        let decay = (-1.0 / (RATE * random.log_uniform(0.0002..0.005))).exp();
        let mut envelope = random.gain(-20.0..0.0);
        for sample in &mut samples[start..] {
            *sample += envelope * random.gaussian();
            envelope *= decay;
        }
    }
    let formants = random_response(random, 6.0, 12);
    let low_hz = random.log_uniform(300.0..2500.0);
    let high_hz = random.log_uniform(3000.0..12_000.0);
    Spectrum::new(&samples)
        .filtered(|hertz| formants(hertz) + roll_off(low_hz / hertz, 1.5) + roll_off(hertz / high_hz, 1.0))
        .samples()
}
