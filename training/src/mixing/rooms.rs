//! Reverberation, from measured and from synthetic impulse responses.

use fastrand::Rng;

use super::resample::resample;
use super::signal::{RATE, Spectrum, add_scaled, fade, mean_square, random_response, roll_off, scale, to_samples};
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::corpus::screening::peak;
use crate::random::{Draw, amplitude};

const LONGEST_SECONDS: f32 = 1.3;
/// What counts as direct sound, from the start of a response. It arrives after half a millisecond.
const DIRECT_SECONDS: f32 = 0.003;
/// Dereverb keeps this much whole, and lets the rest fall by 60 dB in the second time (after Zhou et al.). A small
/// network learns a fully dry target badly.
const KEPT_SECONDS: f32 = 0.006;
const DRIED_REVERBERATION_SECONDS: f32 = 0.15;

/// An impulse response that leaves the level of speech about as it is.
pub struct Room {
    response: Vec<f32>,
}

impl Room {
    /// The ratio of direct to reverberant sound holds where speech lies. The less it is, the further the source.
    pub fn new(corpus: &Corpus, direct_to_reverberant_db: f32, random: &mut Rng) -> Self {
        let mut reflections = if random.chance(0.6) {
            measured(corpus, random)
        } else {
            synthetic(random)
        };
        let direct_length = reflections.len().min(to_samples(DIRECT_SECONDS));
        let mut direct = reflections[..direct_length].to_vec();
        reflections[..direct_length].fill(0.0);
        // Many responses were measured with a clap or a telephone, whose colour no voice has.
        if random.chance(0.6) {
            direct.fill(0.0);
            direct[0] = 1.0;
        }
        let colour = random_response(random, 3.0, 5);
        let octave_db = random.uniform(-2.5..1.0);
        let mut response = Spectrum::new(&reflections)
            .filtered(|hertz| colour(hertz) + octave_db * (hertz + 300.0).log2())
            .samples();
        let fade_length = response.len() / 3;
        fade(&mut response, 0, fade_length);
        let reverberant = amplitude(-direct_to_reverberant_db);
        let total = reverberant.hypot(1.0);
        let gain = reverberant / total / speech_gain(&response);
        scale(&mut response, gain);
        add_scaled(&mut response, &direct, 1.0 / total / speech_gain(&direct));
        Self { response }
    }

    /// A signal in this room, through a filter whose response is in dB.
    pub fn apply(&self, signal: &[f32], filter: impl Fn(f32) -> f32) -> Vec<f32> {
        let [output] = convolve(signal, filter, [&self.response]);
        output
    }

    /// The same in two parts: what Dereverb keeps, and what it removes.
    pub fn split(&self, signal: &[f32], filter: impl Fn(f32) -> f32) -> [Vec<f32>; 2] {
        let kept_share = |index: usize| {
            let late_seconds = (index as f32 / RATE - KEPT_SECONDS).max(0.0);
            amplitude(-60.0 * late_seconds / DRIED_REVERBERATION_SECONDS)
        };
        let samples = self
            .response
            .iter()
            .enumerate()
            .take(to_samples(2.0 * DRIED_REVERBERATION_SECONDS));
        let early: Vec<f32> = samples.map(|(index, sample)| sample * kept_share(index)).collect();
        let mut late = self.response.clone();
        add_scaled(&mut late, &early, -1.0);
        convolve(signal, filter, [&early, &late])
    }
}

fn convolve<const COUNT: usize>(
    signal: &[f32],
    filter: impl Fn(f32) -> f32,
    responses: [&[f32]; COUNT],
) -> [Vec<f32>; COUNT] {
    let length = signal.len() + to_samples(LONGEST_SECONDS - Spectrum::PADDING_SECONDS);
    let source = Spectrum::padded(signal, length).filtered(filter);
    responses.map(|response| {
        let mut samples = Spectrum::padded(response, length).convolved(&source).samples();
        samples.truncate(signal.len());
        samples
    })
}

/// The RMS gain of a response for a sound with about the spectrum of speech.
fn speech_gain(response: &[f32]) -> f32 {
    let energy = |response: &[f32]| {
        let weighted =
            Spectrum::new(response).filtered(|hertz| roll_off(150.0 / hertz, 2.0) + roll_off(hertz / 1500.0, 1.0));
        mean_square(bytemuck::cast_slice(&weighted.bins))
    };
    (energy(response) / energy(&[1.0]) + 1e-20).sqrt()
}

/// A recorded response, in a room that is a little larger or smaller.
fn measured(corpus: &Corpus, random: &mut Rng) -> Vec<f32> {
    let room = corpus.draw(Kind::Room, random);
    let samples = corpus.read(room, 0..room.length.min(2 * room.rate as usize));
    let threshold = 0.25 * peak(&samples);
    let arrival = samples.iter().position(|sample| sample.abs() > threshold).unwrap_or(0);
    let start = arrival.saturating_sub(room.rate as usize / 2000);
    let step = random.log_uniform(0.7..1.3) * room.rate as f32 / RATE;
    let length = to_samples(LONGEST_SECONDS);
    resample(&samples[start..], step, std::iter::repeat_n(1.0, length))
}

/// Single reflections that thicken into noise, which dies away faster at higher frequencies.
fn synthetic(random: &mut Rng) -> Vec<f32> {
    let reverberation_seconds = random.log_uniform(0.2..1.5);
    let length = to_samples(LONGEST_SECONDS.min(1.3 * reverberation_seconds));
    let first_reflection = to_samples(random.log_uniform(0.003..0.025));
    // By the image-source model, reflections grow denser with the square of the time.
    let mixing_samples = RATE * random.log_uniform(0.02..0.25);
    let mut reflections = vec![0.0; length];
    for (index, sample) in reflections.iter_mut().enumerate().skip(first_reflection) {
        let density = (index as f32 / mixing_samples).powi(2).clamp(0.01, 1.0);
        if random.chance(density) {
            *sample = random.gaussian() / density.sqrt();
        }
    }
    let crossover_hz = random.log_uniform(500.0..5000.0);
    let mut low = Spectrum::new(&reflections)
        .filtered(|hertz| 2.0 * roll_off(hertz / crossover_hz, 1.0))
        .samples();
    let high_seconds = reverberation_seconds * random.uniform(0.4..1.1);
    for (index, (low, whole)) in low.iter_mut().zip(reflections).enumerate() {
        let decay = |seconds: f32| amplitude(-60.0 * index as f32 / RATE / seconds);
        *low = *low * decay(reverberation_seconds) + (whole - *low) * decay(high_seconds);
    }
    low[0] = 100.0;
    low
}
