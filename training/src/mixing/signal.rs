//! Levels, filters and fades for whole signals.

use std::cell::RefCell;
use std::f32::consts::TAU;

use fastrand::Rng;
use kalmer_engine::dsp::Complex32;
use realfft::RealFftPlanner;

use crate::random::{Draw, amplitude};

/// The rate at which mixes are made, in Hz. The network's bands end at half of it.
pub const RATE: f32 = 32_000.0;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

pub fn to_samples(seconds: f32) -> usize {
    (seconds * RATE) as usize
}

pub fn mean_square(samples: &[f32]) -> f32 {
    let squares = samples
        .chunks(256)
        .map(|chunk| chunk.iter().map(|sample| sample * sample).sum::<f32>());
    squares.sum::<f32>() / samples.len().max(1) as f32
}

/// The RMS of a signal without its pauses; `None` for silence.
pub fn active_rms(samples: &[f32]) -> Option<f32> {
    let overall = mean_square(samples);
    let powers = samples.chunks(to_samples(0.2)).map(mean_square);
    let active: Vec<f32> = powers.filter(|&power| power > 0.02 * overall).collect();
    (overall > 1e-20).then(|| (active.iter().sum::<f32>() / active.len() as f32).sqrt())
}

pub fn scale(samples: &mut [f32], gain: f32) {
    for sample in samples {
        *sample *= gain;
    }
}

pub fn add_scaled(sum: &mut [f32], samples: &[f32], gain: f32) {
    for (sum, sample) in sum.iter_mut().zip(samples) {
        *sum += gain * sample;
    }
}

/// Adds `samples` with an RMS of `level`.
pub fn add_at_level(sum: &mut [f32], samples: &[f32], level: f32) {
    add_scaled(sum, samples, level / (mean_square(samples) + 1e-20).sqrt());
}

/// The ratio of two pitches that lie this far apart.
pub fn interval(semitones: f32) -> f32 {
    (semitones / 12.0).exp2()
}

/// Fades in and out over so many samples.
pub fn fade(samples: &mut [f32], rising: usize, falling: usize) {
    for (index, sample) in samples.iter_mut().take(rising).enumerate() {
        *sample *= index as f32 / rising as f32;
    }
    for (index, sample) in samples.iter_mut().rev().take(falling).enumerate() {
        *sample *= index as f32 / falling as f32;
    }
}

/// A line through random points from −1 to 1, which lie `step` samples apart.
pub fn wander(random: &mut Rng, length: usize, step: usize) -> Vec<f32> {
    let mut values = Vec::with_capacity(length + step);
    let mut value = random.uniform(-1.0..1.0);
    while values.len() < length {
        let next = random.uniform(-1.0..1.0);
        values.extend((0..step).map(|index| value + (next - value) * index as f32 / step as f32));
        value = next;
    }
    values.truncate(length);
    values
}

/// A smooth random response in dB, which ripples over the logarithm of the frequency.
pub fn random_response(random: &mut Rng, depth_db: f32, ripples: usize) -> impl Fn(f32) -> f32 + use<> {
    let ripple = |_| {
        (
            random.gaussian() * depth_db / (ripples as f32).sqrt(),
            random.uniform(0.0..TAU),
        )
    };
    let ripples: Vec<(f32, f32)> = (0..ripples).map(ripple).collect();
    move |hertz| {
        let position = (hertz + 60.0).log2() / 9.0;
        let term =
            |(cycles, (size, phase)): (u8, &(f32, f32))| size * (TAU * f32::from(cycles) * position + phase).cos();
        (1..).zip(&ripples).map(term).sum()
    }
}

/// The response of a Butterworth low-pass in dB, where `ratio` is the frequency over the corner. Its inverse gives a
/// high-pass.
pub fn roll_off(ratio: f32, order: f32) -> f32 {
    -10.0 * (1.0 + ratio.powf(2.0 * order).min(1e12)).log10()
}

/// The transform of a whole signal, padded so that a filter's tail does not wrap round.
pub struct Spectrum {
    pub bins: Vec<Complex32>,
    /// Of the signal, in samples.
    length: usize,
}

impl Spectrum {
    pub const PADDING_SECONDS: f32 = 0.5;

    /// Few sizes, so that few plans are kept.
    fn size_for(length: usize) -> usize {
        let padded = length + to_samples(Self::PADDING_SECONDS);
        padded.next_multiple_of(padded.next_power_of_two() / 8)
    }

    pub fn new(samples: &[f32]) -> Self {
        Self::padded(samples, samples.len())
    }

    /// The transform of `samples` as the start of a signal of `length`.
    pub fn padded(samples: &[f32], length: usize) -> Self {
        let size = Self::size_for(length);
        let mut padded = samples.to_vec();
        padded.resize(size, 0.0);
        let mut bins = vec![Complex32::ZERO; size / 2 + 1];
        let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
        plan.process(&mut padded, &mut bins).expect("the lengths match");
        Self { bins, length }
    }

    /// White noise. A sum of so many bins is Gaussian, whatever each one is.
    pub fn white(random: &mut Rng, length: usize) -> Self {
        let bin = |_| Complex32::new(random.f32() - 0.5, random.f32() - 0.5);
        Self {
            bins: (0..=Self::size_for(length) / 2).map(bin).collect(),
            length,
        }
    }

    pub fn bin_at(&self, hertz: f32) -> usize {
        (hertz / RATE * 2.0 * (self.bins.len() - 1) as f32) as usize
    }

    /// Applies a response in dB, given as a function of the frequency in Hz.
    pub fn filtered(mut self, response: impl Fn(f32) -> f32) -> Self {
        let bin_hz = RATE / 2.0 / (self.bins.len() - 1) as f32;
        let gain_at = |bin: usize| amplitude(response(bin_hz * (bin as f32 + 0.5)));
        let mut start = 0;
        let mut gain = gain_at(0);
        while start < self.bins.len() {
            let step = 1 + start / 128;
            let slope = (gain_at(start + step) - gain) / step as f32;
            for bin in self.bins[start..].iter_mut().take(step) {
                *bin *= gain;
                gain += slope;
            }
            start += step;
        }
        self
    }

    pub fn convolved(mut self, other: &Self) -> Self {
        for (bin, other) in self.bins.iter_mut().zip(&other.bins) {
            *bin *= other;
        }
        self
    }

    pub fn samples(mut self) -> Vec<f32> {
        let size = 2 * (self.bins.len() - 1);
        self.bins[0] = Complex32::ZERO;
        self.bins[size / 2] = Complex32::ZERO;
        let mut samples = vec![0.0; size];
        let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
        plan.process(&mut self.bins, &mut samples).expect("the lengths match");
        samples.truncate(self.length);
        scale(&mut samples, 1.0 / size as f32);
        samples
    }
}
