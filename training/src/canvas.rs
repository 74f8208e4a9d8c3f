//! Whole-clip spectra, in which a change of speed, rate or tone is one step.

use std::cell::RefCell;
use std::ops::Range;

use fastrand::Rng;
use kalmer::internals::Complex32;
use realfft::RealFftPlanner;

use crate::corpus::{Recording, mean_square};

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

pub fn uniform(random: &mut Rng, range: Range<f32>) -> f32 {
    range.start + random.f32() * (range.end - range.start)
}

pub fn log_uniform(random: &mut Rng, range: Range<f32>) -> f32 {
    uniform(random, range.start.ln()..range.end.ln()).exp()
}

pub fn chance(random: &mut Rng, probability: f32) -> bool {
    random.f32() < probability
}

pub fn gaussian(random: &mut Rng) -> f32 {
    let bits = random.u64(..);
    ((0..4).map(|part| f32::from((bits >> (16 * part)) as u16)).sum::<f32>() / 65_536.0 - 2.0) * 3.0_f32.sqrt()
}

pub fn amplitude(decibels: f32) -> f32 {
    10.0_f32.powf(decibels / 20.0)
}

/// Adds `layer` to `sum` with a mean square of `decibels`.
pub fn add_at_level(sum: &mut [f32], layer: &[f32], decibels: f32) {
    let scale = amplitude(decibels) / (mean_square(layer) + 1e-20).sqrt();
    sum.iter_mut()
        .zip(layer)
        .for_each(|(sum, sample)| *sum += scale * sample);
}

/// A random smooth curve of dB against Hz.
pub fn random_tone(random: &mut Rng, depth: f32, ripples: usize) -> impl Fn(f32) -> f32 + use<> {
    let ripple = |index| {
        let (rate, phase) = (
            uniform(random, 0.2..1.0) * (index + 1) as f32,
            uniform(random, 0.0..6.3),
        );
        (uniform(random, 0.0..depth) / ((index + 1) as f32).sqrt(), rate, phase)
    };
    let ripples: Vec<_> = (0..ripples).map(ripple).collect();
    move |hertz| {
        ripples
            .iter()
            .map(|(depth, rate, phase)| depth * (rate * (hertz + 40.0).log2() + phase).sin())
            .sum()
    }
}

/// The length and rate of the clip being made.
#[derive(Clone, Copy)]
pub struct Canvas {
    pub length: usize,
    pub rate: f32,
}

impl Canvas {
    pub fn seconds(self) -> f32 {
        self.length as f32 / self.rate
    }

    pub fn bin(self, hertz: f32) -> usize {
        ((hertz * self.seconds()) as usize).min(self.length / 2 + 1)
    }

    /// Samples of `recording` that fill the clip at about `speed`, rounded to a length that transforms quickly.
    pub fn source_length(self, recording: &Recording, speed: f32) -> usize {
        let length = (self.seconds() * recording.rate * speed) as usize;
        length.next_multiple_of(length.next_power_of_two() / 64)
    }

    /// The spectrum of `source`, stretched to fill the clip.
    pub fn spectrum(self, mut source: Vec<f32>) -> Vec<Complex32> {
        let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(source.len()));
        let mut spectrum = transform.make_output_vec();
        transform
            .process(&mut source, &mut spectrum)
            .expect("the lengths match");
        spectrum.resize(self.length / 2 + 1, Complex32::ZERO);
        spectrum
    }

    pub fn white(self, random: &mut Rng) -> Vec<Complex32> {
        (0..=self.length / 2)
            .map(|_| Complex32::new(random.f32() - 0.5, random.f32() - 0.5))
            .collect()
    }

    /// The samples of `spectrum` under a curve of dB against Hz.
    pub fn render(self, mut spectrum: Vec<Complex32>, tone: impl Fn(f32) -> f32) -> Vec<f32> {
        let gain_at = |bin: usize| amplitude(tone(bin as f32 / self.seconds()));
        let (mut start, mut gain) = (0, gain_at(0));
        while start < spectrum.len() {
            let end = spectrum.len().min(start + 8 + start / 64);
            let next_gain = gain_at(end);
            let slope = (next_gain - gain) / (end - start) as f32;
            spectrum[start..end]
                .iter_mut()
                .enumerate()
                .for_each(|(index, bin)| *bin *= gain + slope * index as f32);
            (start, gain) = (end, next_gain);
        }
        (spectrum[0], spectrum[self.length / 2]) = (Complex32::ZERO, Complex32::ZERO);
        let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(self.length));
        let mut samples = transform.make_output_vec();
        transform
            .process(&mut spectrum, &mut samples)
            .expect("the lengths match");
        samples
    }
}
