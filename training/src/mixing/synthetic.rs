//! Noises of which there are few recordings: hiss, hum, fans, rumble, wind on a microphone, clicks and creaks.

use std::f32::consts::TAU;

use fastrand::Rng;
use kalmer_engine::dsp::Complex32;

use super::signal::{RATE, Spectrum, add_at_level, random_response, roll_off, to_samples, wander};
use crate::random::Draw;

pub fn hiss(length: usize, random: &mut Rng) -> Vec<f32> {
    let is_plain = random.chance(0.25);
    let ripples = random.usize(2..20);
    let response = random_response(random, if is_plain { 0.5 } else { 6.0 }, ripples);
    let octave_db = if is_plain {
        -3.0 * f32::from(random.u8(..3))
    } else {
        random.uniform(-8.0..1.0)
    };
    let corner_hz = random.log_uniform(10.0..600.0);
    let white = Spectrum::white(random, length);
    white
        .filtered(|hertz| response(hertz) + octave_db * (hertz + corner_hz).log2())
        .samples()
}

/// One period of a wave.
pub struct Wavetable([f32; Self::SIZE + 2]);

impl Wavetable {
    const SIZE: usize = 4096;

    /// Uneven `harmonics`, whose amplitudes fall with their number to the power of `slope`.
    pub fn random(harmonics: usize, slope: f32, random: &mut Rng) -> Self {
        let unevenness_db = random.uniform(0.0..12.0);
        // Harmonics in phase make the sharp pulses of a buzz.
        let scatter = if random.bool() { TAU } else { 0.5 };
        let mut period = [0.0; _];
        for harmonic in 1..=harmonics {
            let strength = (harmonic as f32).powf(-slope) * random.gain(-unevenness_db..0.5 * unevenness_db);
            let mut phasor = Complex32::from_polar(strength, scatter * random.f32());
            let turn = Complex32::cis(TAU * harmonic as f32 / Self::SIZE as f32);
            for value in &mut period {
                *value += phasor.re;
                phasor *= turn;
            }
        }
        Self(period)
    }

    /// `cycles` is from 0 to 1.
    pub fn at(&self, cycles: f32) -> f32 {
        let position = cycles * Self::SIZE as f32;
        let index = position as usize;
        self.0[index] + (position - index as f32) * (self.0[index + 1] - self.0[index])
    }
}

/// Mains hum, a dimmer's buzz or a motor's whine, over some hiss.
pub fn hum(length: usize, random: &mut Rng) -> Vec<f32> {
    let is_mains = random.chance(0.55);
    let mains_hz = random.pick(&[(50.0, 2.0), (60.0, 2.0), (100.0, 1.0), (120.0, 1.0)]);
    let fundamental_hz = if is_mains {
        mains_hz * random.uniform(0.995..1.005)
    } else {
        random.log_uniform(25.0..5000.0)
    };
    let harmonics = (random.log_uniform(2.0..250.0).min(0.48 * RATE / fundamental_hz)) as usize;
    let wave = Wavetable::random(harmonics, random.uniform(0.2..1.5), random);
    let drift_depth = if is_mains { 3e-4 } else { random.log_uniform(3e-6..1e-2) };
    let mut phase = random.f64();
    let drift = wander(random, length, to_samples(1.5));
    let tone = drift.iter().map(|drift| {
        phase += f64::from(fundamental_hz * (1.0 + drift_depth * drift) / RATE);
        phase -= f64::from(phase >= 1.0);
        wave.at(phase as f32)
    });
    let mut sum = vec![0.0; length];
    add_at_level(&mut sum, &tone.collect::<Vec<_>>(), 1.0);
    add_at_level(
        &mut sum,
        &hiss(length, random),
        random.gain(-35.0..if is_mains { 0.0 } else { 12.0 }),
    );
    sum
}

/// Engines and air conditioning: most of the power lies below the voice.
pub fn rumble(length: usize, random: &mut Rng) -> Vec<f32> {
    let corner_hz = random.log_uniform(10.0..120.0);
    let order = random.uniform(1.2..3.5);
    Spectrum::white(random, length)
        .filtered(|hertz| roll_off(hertz / corner_hz, order))
        .samples()
}

/// Makes the level wander, as that of wind or passing traffic does.
pub fn swell(mut samples: Vec<f32>, depth_db: f32, seconds: f32, random: &mut Rng) -> Vec<f32> {
    const STEP: usize = 16;
    let levels = wander(random, samples.len().div_ceil(STEP), to_samples(seconds) / STEP + 1);
    for (stretch, level) in samples.chunks_mut(STEP).zip(levels) {
        super::signal::scale(stretch, crate::random::amplitude(depth_db * level));
    }
    samples
}

/// Makes the amplitude rise and fall regularly, as a turning drum does, or two motors that beat.
pub fn modulate(samples: &mut [f32], random: &mut Rng) {
    let depth = random.uniform(0.2..1.0);
    let turn = TAU * random.log_uniform(1.0..20.0) / RATE;
    let phase = random.uniform(0.0..TAU);
    for (index, sample) in samples.iter_mut().enumerate() {
        *sample *= 1.0 + depth * (phase + turn * index as f32).sin();
    }
}

/// Gusts on a microphone, which reach higher as they grow louder.
pub fn wind(length: usize, random: &mut Rng) -> Vec<f32> {
    let gust_step = to_samples(random.log_uniform(0.1..1.5));
    let gusts = wander(random, length, gust_step);
    let corner = TAU * random.log_uniform(40.0..400.0) / RATE;
    let depth = random.uniform(0.4..1.5);
    let mut poles = [0.0; 2];
    let sample = |gust: &f32| {
        let rate = corner * (depth * gust).exp();
        poles[0] += rate * (random.uniform(-1.0..1.0) - poles[0]);
        poles[1] += (2.0 * rate).min(1.0) * (poles[0] - poles[1]);
        poles[1] * rate
    };
    let samples = gusts.iter().map(sample).collect();
    swell(
        samples,
        random.uniform(2.0..9.0),
        random.log_uniform(0.015..0.1),
        random,
    )
}

/// Clicks, crackle and cutlery: short bursts that may ring.
pub fn clatter(length: usize, random: &mut Rng) -> Vec<f32> {
    let mut samples = vec![0.0; length];
    let usual_decay = random.log_uniform(0.0001..0.03) * RATE;
    let per_second = random.log_uniform(1.0..if usual_decay < 30.0 { 300.0 } else { 16.0 });
    let usual_pitch_hz = random.log_uniform(100.0..7000.0);
    let ringing = random.uniform(0.0..3.0);
    for _ in 0..(per_second * length as f32 / RATE) as usize {
        let decay = usual_decay * random.log_uniform(0.5..2.0);
        let fall = (-1.0 / decay).exp();
        let turn = Complex32::cis(TAU * usual_pitch_hz * random.log_uniform(0.6..1.6) / RATE);
        let mut ring = Complex32::ONE;
        let mut level = random.gain(-20.0..0.0);
        for sample in samples[random.usize(..length)..].iter_mut().take(8 * decay as usize) {
            *sample += level * (random.uniform(-1.7..1.7) + ringing * ring.im);
            ring *= turn;
            level *= fall;
        }
    }
    samples
}

/// Hinges, chairs and floorboards. They stick and slip at a gliding rate, like a voice, but their resonances stay put.
pub fn creaks(length: usize, random: &mut Rng) -> Vec<f32> {
    let usual_hz = random.log_uniform(25.0..1200.0);
    let [glide_step, level_step] = [0.04..0.6, 0.1..0.8].map(|seconds| to_samples(random.log_uniform(seconds)));
    let (glides, levels) = (wander(random, length, glide_step), wander(random, length, level_step));
    let (depth, jitter) = (random.uniform(0.1..0.7), random.log_uniform(0.002..0.15));
    let mut slips = vec![0.0; length];
    let mut time = 0.0f64;
    while time < (length - 1) as f64 {
        let (index, fraction) = (time as usize, time.fract() as f32);
        let strength = levels[index].max(0.0) * random.gain(-4.0..0.0);
        slips[index] += strength * (1.0 - fraction);
        slips[index + 1] += strength * fraction;
        time += f64::from(RATE / usual_hz * (depth * glides[index] + jitter * random.gaussian()).exp());
    }
    let (ripples, low_hz) = (random.usize(20..120), random.log_uniform(100.0..1200.0));
    let resonances = random_response(random, 9.0, ripples);
    let response = |hertz: f32| resonances(hertz) + roll_off(low_hz / hertz, 2.0) + roll_off(hertz / 3000.0, 1.0);
    Spectrum::new(&slips).filtered(response).samples()
}
