//! Synthetic voices, a room and noise, for the demo and the tests.

use std::f32::consts::{PI, TAU};

/// In Hz.
pub const DEMO_RATE: u32 = 48_000;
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

fn rms(samples: &[f32]) -> f32 {
    (samples.iter().map(|&sample| f64::from(sample * sample)).sum::<f64>() / samples.len() as f64).sqrt() as f32
}

fn scaled(mut samples: Vec<f32>, level: f32) -> Vec<f32> {
    let gain = level / rms(&samples);
    for sample in &mut samples {
        *sample *= gain;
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
    // A draw of `usize` would differ on WebAssembly.
    let [from, to] = [(); 2].map(|()| VOWELS[random.u64(..VOWELS.len() as u64) as usize]);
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

/// Adds a room's echo, which falls by 60 dB in `seconds`, with an RMS of `share` against the signal's.
pub fn in_room(samples: &[f32], sample_rate: u32, seconds: f32, share: f32, seed: u64) -> Vec<f32> {
    /// Sparse reflections of random sign sound as dense ones do, and cost less.
    const REFLECTIONS_PER_SECOND: f32 = 1500.0;
    let random = &mut fastrand::Rng::with_seed(seed);
    let mut echo = vec![0.0; samples.len()];
    for _ in 0..(REFLECTIONS_PER_SECOND * seconds) as usize {
        let time = 0.004 + seconds * random.f32();
        let gain = 10.0_f32.powf(-3.0 * time / seconds) * if random.bool() { 1.0 } else { -1.0 };
        let delayed = echo.iter_mut().skip((time * sample_rate as f32) as usize);
        for (sum, sample) in delayed.zip(samples) {
            *sum += gain * sample;
        }
    }
    sum(samples, &scaled(echo, share * rms(samples)))
}

/// The demo's recording, at [`DEMO_RATE`]: a speaker and a much quieter one in a room, and the same with hiss and hum.
pub fn demo() -> [Vec<f32>; 2] {
    const TURN: usize = 4 * DEMO_RATE as usize;
    const HUM_PERIOD: usize = DEMO_RATE as usize / 50;
    let pause = vec![0.0; DEMO_RATE as usize * 3 / 4];
    let [host, guest] = [(0.08, 1), (0.025, 3)].map(|(level, seed)| voice(DEMO_RATE, TURN, level, seed));
    let voices = in_room(&[&pause[..], &host, &guest, &pause].concat(), DEMO_RATE, 0.5, 0.5, 1);
    let hum = |time: usize| 0.02 * (TAU * (time % HUM_PERIOD) as f32 / HUM_PERIOD as f32).sin();
    let hum: Vec<f32> = (0..voices.len()).map(hum).collect();
    let noisy = sum(&sum(&voices, &hiss(voices.len(), 0.015, 2)), &hum);
    [voices, noisy]
}
