//! A synthetic voice and noise, for the demo and the tests.

use std::f32::consts::{PI, TAU};

/// The first three formants of five vowels, in Hz.
const VOWELS: [[f32; 3]; 5] = [
    [730.0, 1090.0, 2440.0],
    [270.0, 2290.0, 3010.0],
    [530.0, 1840.0, 2480.0],
    [570.0, 840.0, 2410.0],
    [300.0, 870.0, 2240.0],
];

/// One formant: a filter with two poles, and its last two outputs.
#[derive(Clone, Copy, Default)]
struct Resonator {
    last: f32,
    before_last: f32,
}

impl Resonator {
    /// Two poles with unit gain at 0 Hz. The centre and the bandwidth are in cycles a sample.
    fn step(&mut self, input: f32, centre: f32, bandwidth: f32) -> f32 {
        let radius = (-PI * bandwidth).exp();
        let first = 2.0 * radius * (TAU * centre).cos();
        let second = -radius * radius;
        let output = (1.0 - first - second) * input + first * self.last + second * self.before_last;
        self.before_last = self.last;
        self.last = output;
        output
    }
}

fn scaled(mut samples: Vec<f32>, level: f32) -> Vec<f32> {
    let power = samples.iter().map(|&sample| f64::from(sample * sample)).sum::<f64>() / samples.len() as f64;
    for sample in samples.iter_mut() {
        *sample *= level / power.sqrt() as f32;
    }
    samples
}

/// Two signals together, for the length of the shorter.
pub fn sum(left: &[f32], right: &[f32]) -> Vec<f32> {
    left.iter().zip(right).map(|(left, right)| left + right).collect()
}

/// White noise with an RMS of `level`.
pub fn hiss(length: usize, level: f32, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    scaled(
        (0..length).map(|_| (0..4).map(|_| random.f32() - 0.5).sum()).collect(),
        level,
    )
}

/// A vowel that glides in pitch and towards another vowel.
fn vowel(random: &mut fastrand::Rng, rate: f32) -> Vec<f32> {
    let length = ((0.14 + 0.16 * random.f32()) * rate) as usize;
    let [from, to] = [(); 2].map(|()| VOWELS[random.usize(..VOWELS.len())]);
    let pitch = 115.0 + 50.0 * random.f32();
    let glide = 0.4 * random.f32() - 0.25;
    let mut phase = 0.0_f32;
    let mut last_flow = 0.0;
    let mut jitter = 1.0;
    let mut tract = [Resonator::default(); 4];
    let sample = |index: usize| {
        let progress = index as f32 / length as f32;
        phase += jitter * pitch * (1.0 + glide * progress) / rate;
        if phase >= 1.0 {
            phase -= 1.0;
            jitter = 0.99 + 0.02 * random.f32();
        }
        // The glottis opens slowly and shuts at once; the lips radiate the flow's slope.
        let opening = (phase / 0.6).min(1.0);
        let flow = opening * opening * (1.0 - opening);
        let mut sample = flow - std::mem::replace(&mut last_flow, flow);
        for (formant, resonator) in tract.iter_mut().enumerate() {
            let centre = from
                .get(formant)
                .map_or(3500.0, |start| start + 0.6 * progress * (to[formant] - start));
            sample = resonator.step(sample, centre / rate, (70.0 + 50.0 * formant as f32) / rate);
        }
        sample * (PI * progress.powf(0.6)).sin().max(0.0).sqrt()
    };
    scaled((0..length).map(sample).collect(), 1.0)
}

/// An "s": noise high in the band.
fn fricative(random: &mut fastrand::Rng, rate: f32) -> Vec<f32> {
    let length = (0.1 * rate) as usize;
    let mut teeth = Resonator::default();
    let noise = hiss(length + 2, 1.0, random.u64(..));
    let sample = |(index, noise): (usize, &[f32])| {
        let bright = noise[2] - 2.0 * noise[1] + noise[0];
        teeth.step(bright, (6000.0 / rate).min(0.44), 1500.0 / rate) * (PI * index as f32 / length as f32).sin()
    };
    scaled(noise.windows(3).enumerate().map(sample).collect(), 0.3)
}

/// Babbling syllables with an RMS of `level`, after a short pause.
pub fn voice(sample_rate: u32, length: usize, level: f32, seed: u64) -> Vec<f32> {
    let random = &mut fastrand::Rng::with_seed(seed);
    let rate = sample_rate as f32;
    let mut samples = vec![0.0; (0.25 * rate) as usize];
    while samples.len() < length {
        if random.f32() < 0.35 {
            samples.extend(fricative(random, rate));
        }
        let stress = 0.5 + random.f32();
        samples.extend(vowel(random, rate).iter().map(|sample| stress * sample));
        let pause = if random.f32() < 0.2 { 0.35 } else { 0.03 };
        samples.resize(samples.len() + (pause * rate) as usize, 0.0);
    }
    samples.truncate(length);
    scaled(samples, level)
}
