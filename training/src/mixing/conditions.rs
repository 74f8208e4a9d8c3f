//! What happens to a whole take on its way into a file. What is wanted of it undergoes the same.

use std::ops::Range;

use fastrand::Rng;

use super::signal::{Spectrum, add_scaled, mean_square, random_response, roll_off, scale, to_samples};
use crate::corpus::screening::{peak, quantile};
use crate::corpus::spectrogram::Spectrogram;
use crate::random::Draw;

/// Samples (1 ms) over which a gate or a compressor measures the level.
const LEVEL_STEP: usize = 32;

/// What is to be kept of a take and what is to go, of one length.
pub struct Tracks {
    pub wanted: Vec<f32>,
    pub unwanted: Vec<f32>,
}

impl Tracks {
    pub fn sum(&self) -> Vec<f32> {
        let mut sum = self.wanted.clone();
        add_scaled(&mut sum, &self.unwanted, 1.0);
        sum
    }

    pub fn add(&mut self, samples: &[f32], is_wanted: bool) {
        add_scaled(
            if is_wanted {
                &mut self.wanted
            } else {
                &mut self.unwanted
            },
            samples,
            1.0,
        );
    }

    fn scale(&mut self, range: Range<usize>, gain: f32) {
        scale(&mut self.wanted[range.clone()], gain);
        scale(&mut self.unwanted[range], gain);
    }

    /// Applies a response in dB, given as a function of the frequency in Hz.
    fn filter(&mut self, response: impl Fn(f32) -> f32) {
        for track in [&mut self.wanted, &mut self.unwanted] {
            *track = Spectrum::new(track).filtered(&response).samples();
        }
    }

    /// Applies a gain that is worked out from the mean square of each millisecond.
    fn ride_gain(&mut self, mut next_gain: impl FnMut(f32) -> f32) {
        let mut last_gain = None;
        for (step, samples) in self.sum().chunks(LEVEL_STEP).enumerate() {
            let gain = next_gain(mean_square(samples));
            let from = last_gain.replace(gain).unwrap_or(gain);
            for offset in 0..samples.len() {
                let index = step * LEVEL_STEP + offset;
                self.scale(
                    index..index + 1,
                    from + (gain - from) * offset as f32 / LEVEL_STEP as f32,
                );
            }
        }
    }
}

/// Puts the tracks through a random chain. The voice has an RMS near 1.
pub fn apply(tracks: &mut Tracks, random: &mut Rng) {
    type Condition = fn(&mut Tracks, &mut Rng);
    let chain: [(Condition, f32); 8] = [
        (low_cut, 0.4),
        (small_microphone, 0.16),
        (overdrive, 0.055),
        (compress, 0.08),
        (code, 0.06),
        (gate, 0.04),
        (move_fader, 0.05),
        (drop_out, 0.06),
    ];
    for (condition, probability) in chain {
        if random.chance(probability) {
            condition(tracks, random);
        }
    }
}

/// Anything from a microphone's own limit to the steep filter of a recorder or an equaliser.
fn low_cut(tracks: &mut Tracks, random: &mut Rng) {
    let corner_hz = random.log_uniform(12.0..150.0);
    let order = random.pick(&[(1.0, 1.0), (2.0, 3.0), (4.0, 3.0), (8.0, 2.0), (16.0, 1.0)]);
    tracks.filter(|hertz| roll_off(corner_hz / hertz, order));
}

/// A laptop, a headset, a telephone line, or a file that was once at a lower rate.
fn small_microphone(tracks: &mut Tracks, random: &mut Rng) {
    let depth_db = random.uniform(0.0..5.0);
    let resonances = random_response(random, depth_db, 16);
    let low_cut_hz = random.log_uniform(50.0..400.0);
    let high_cut_hz = random.pick(&[(3600.0, 1.0), (5500.0, 0.5), (7600.0, 4.0), (11_000.0, 1.5), (1e6, 2.0)]);
    tracks.filter(|hertz| resonances(hertz) + roll_off(low_cut_hz / hertz, 2.0) + roll_off(hertz / high_cut_hz, 40.0));
}

/// A converter clips hard, and an amplifier softly.
fn overdrive(tracks: &mut Tracks, random: &mut Rng) {
    let sum = tracks.sum();
    let ceiling = peak(&sum) * random.gain(-24.0..-2.0) + 1e-12;
    let hardness = random.pick(&[(2.0, 1.0), (16.0, 1.5)]);
    for (index, sample) in sum.iter().enumerate() {
        let gain = (1.0 + (sample / ceiling).abs().powf(hardness)).powf(-1.0 / hardness);
        tracks.scale(index..index + 1, gain);
    }
}

/// A compressor or an automatic gain control, which lifts the noise in every pause.
fn compress(tracks: &mut Tracks, random: &mut Rng) {
    let threshold = random.gain(-20.0..0.0).powi(2);
    let exponent = -0.5 * random.uniform(0.3..0.85);
    let release = 0.001 / random.log_uniform(0.05..1.0);
    let mut envelope = threshold;
    tracks.ride_gain(|power| {
        envelope += if power > envelope { 0.1 } else { release } * (power - envelope);
        envelope.max(threshold).powf(exponent)
    });
}

/// A noise gate that opens for the loud parts.
fn gate(tracks: &mut Tracks, random: &mut Rng) {
    let powers = tracks.sum().chunks(to_samples(0.05)).map(mean_square).collect();
    let threshold = quantile(powers, 0.15) * random.log_uniform(2.0..8.0) + 1e-3;
    let closed_gain = if random.bool() { 0.0 } else { random.gain(-60.0..-15.0) };
    let hold_ms = random.u32(30..400);
    let release = 1.0 / random.log_uniform(5.0..150.0);
    let mut envelope = 0.0;
    let mut quiet_ms = 0;
    let mut gain = 1.0_f32;
    tracks.ride_gain(|power| {
        envelope += 0.2 * (power - envelope);
        quiet_ms = if envelope > threshold { 0 } else { quiet_ms + 1 };
        gain = (gain + if quiet_ms < hold_ms { 0.3 } else { -release }).clamp(closed_gain, 1.0);
        gain
    });
}

/// Imitates a transform codec at a low bit rate: each band is quantised against its own level, which leaves holes.
fn code(tracks: &mut Tracks, random: &mut Rng) {
    const BAND_BINS: usize = 16;
    let hop = random.pick(&[(320, 1.0), (512, 1.0)]);
    let coarseness = random.log_uniform(0.15..0.9);
    let mut voice = Spectrogram::new(&tracks.wanted, hop);
    let mut noise = Spectrogram::new(&tracks.unwanted, hop);
    for (voice, noise) in voice.frames.iter_mut().zip(&mut noise.frames) {
        for (band, (voice, noise)) in voice.chunks_mut(BAND_BINS).zip(noise.chunks_mut(BAND_BINS)).enumerate() {
            let power: f32 = voice
                .iter()
                .zip(&*noise)
                .map(|(voice, noise)| (voice + noise).norm_sqr())
                .sum();
            let step = coarseness * (0.3 + 0.15 * band as f32).min(2.0) * (power / BAND_BINS as f32).sqrt() + 1e-12;
            for (voice, noise) in voice.iter_mut().zip(noise) {
                let steps = (*voice + *noise).norm_sqr().sqrt() / step + 1e-6;
                *voice *= steps.round() / steps;
                *noise *= steps.round() / steps;
            }
        }
    }
    tracks.wanted = voice.samples();
    tracks.unwanted = noise.samples();
}

/// A fader moves, or another take begins.
fn move_fader(tracks: &mut Tracks, random: &mut Rng) {
    let length = tracks.wanted.len();
    let moment = random.usize(..length);
    tracks.scale(
        if random.bool() { 0..moment } else { moment..length },
        random.gain(-30.0..0.0),
    );
}

/// Edits and lost packets.
fn drop_out(tracks: &mut Tracks, random: &mut Rng) {
    let length = tracks.wanted.len();
    let gain = if random.chance(0.7) {
        0.0
    } else {
        random.gain(-70.0..-25.0)
    };
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..length);
        tracks.scale(
            start..length.min(start + to_samples(random.log_uniform(0.02..0.5))),
            gain,
        );
    }
}
