//! Synthetic noises that arise at the microphone or in its cable: pops of breath, ticks, and the buzz of a radio.

use std::f32::consts::TAU;

use fastrand::Rng;

use super::signal::{RATE, Spectrum, add_scaled, mean_square, roll_off, to_samples};
use crate::corpus::screening::peak;
use crate::random::Draw;

/// Thumps at some of the sudden onsets of `voice`, whose RMS is near 1.
pub fn pops(voice: &[f32], random: &mut Rng) -> Vec<f32> {
    let step = to_samples(0.01);
    let powers: Vec<f32> = voice.chunks(step).map(mean_square).collect();
    // A fainter pop could not be told from the start of a word.
    let usual_peak = random.gain(9.0..23.0);
    let share = random.uniform(0.2..0.8);
    let mut samples = vec![0.0; voice.len()];
    let mut free_from = 0;
    for (index, powers) in powers.windows(4).enumerate() {
        let is_onset = powers[3] > 0.1 && powers[3] > 8.0 * powers[0];
        if is_onset && index >= free_from {
            free_from = index + 20;
            if random.chance(share) {
                let start = (index * step + to_samples(0.03)).saturating_sub(to_samples(random.uniform(0.0..0.05)));
                let pop = pop(random);
                add_scaled(
                    &mut samples[start..],
                    &pop,
                    usual_peak * random.gain(-8.0..3.0) / peak(&pop),
                );
            }
        }
    }
    samples
}

/// A push of air, or a burst of turbulence, through the low resonance of a capsule and its filter.
fn pop(random: &mut Rng) -> Vec<f32> {
    let rise = RATE * random.log_uniform(0.001..0.015);
    let fall = RATE * random.log_uniform(0.004..0.05);
    let turbulence = if random.bool() {
        random.log_uniform(1.0..40.0)
    } else {
        0.0
    };
    let first_step = TAU * random.log_uniform(30.0..230.0) / RATE;
    let glide = random.uniform(-6.0..1.0) / RATE;
    let damping = random.log_uniform(0.04..1.5);
    let mut position = 0.0;
    let mut velocity = 0.0;
    let sample = |index: usize| {
        let time = index as f32;
        let pressure = (1.0 - (-time / rise).exp()) * (-time / fall).exp() * (1.0 + turbulence * random.gaussian());
        let step = first_step * (glide * time).exp();
        velocity += step * (pressure - position - damping * velocity);
        position += step * velocity;
        velocity
    };
    let mut samples: Vec<f32> = (0..to_samples(0.3)).map(sample).collect();
    super::signal::fade(&mut samples, 0, to_samples(0.15));
    samples
}

/// Clicks of a mouth or a cable, within the words of `voice`.
pub fn ticks(voice: &[f32], random: &mut Rng) -> Vec<f32> {
    let usual_peak = random.gain(-3.0..12.0);
    let mut samples = vec![0.0; voice.len()];
    for _ in 0..random.usize(8..50) {
        let start = random.usize(..voice.len() - to_samples(0.01));
        if mean_square(&voice[start..][..to_samples(0.01)]) > 0.05 {
            let length = RATE * random.log_uniform(0.0002..0.005);
            let tick = (0..length as usize).map(|age| (-4.0 * age as f32 / length).exp() * random.gaussian());
            let tick: Vec<f32> = tick.collect();
            add_scaled(
                &mut samples[start..],
                &tick,
                usual_peak * random.gain(-8.0..0.0) / peak(&tick),
            );
        }
    }
    let [low_hz, high_hz] = [300.0..4000.0, 5000.0..20_000.0].map(|hertz| random.log_uniform(hertz));
    let band = |hertz: f32| roll_off(low_hz / hertz, 2.0) + roll_off(hertz / high_hz, 2.0);
    Spectrum::new(&samples).filtered(band).samples()
}

/// A transmitter that is switched on and off many times a second, in spells: a mobile, a cordless phone or Wi-Fi.
pub fn radio_buzz(length: usize, random: &mut Rng) -> Vec<f32> {
    // GSM has 216.7 slots a second, and DECT 100.
    let any_hz = random.log_uniform(10.0..500.0);
    let period = RATE / random.pick(&[(216.7, 4.0), (100.0, 1.0), (any_hz, 4.0)]);
    let width = (period * random.log_uniform(0.03..0.3)).min(RATE * 0.002);
    let mut samples = vec![0.0; length];
    let mut start = to_samples(random.uniform(0.0..1.5));
    while start < length {
        let end = length.min(start + to_samples(random.log_uniform(0.15..4.0)));
        // Slots come in repeating groups, of which some stay empty.
        let slots = random.usize(4..60);
        let sent = slots - random.pick(&[(0, 2.0), (1, 4.0), (slots / 4, 1.0), (slots * 3 / 4, 2.0)]);
        let level = random.gain(-6.0..0.0);
        for (index, sample) in samples[start..end].iter_mut().enumerate() {
            let slot = (index as f32 / period) as usize;
            let age = index as f32 - slot as f32 * period;
            if slot % slots < sent {
                // Each edge takes one sample, so that it can lie between two.
                *sample = level * age.min(width - age).clamp(0.0, 1.0);
            }
        }
        start = end + to_samples(random.log_uniform(0.1..2.5));
    }
    // The amplifier passes no steady voltage.
    let rate = TAU * random.log_uniform(30.0..1500.0) / RATE;
    let mut mean = 0.0;
    for sample in &mut samples {
        mean += rate * (*sample - mean);
        *sample -= mean;
    }
    samples
}
