//! Reverberation, from measured impulse responses.

use fastrand::Rng;

use super::resample::resample;
use super::signal::{RATE, Spectrum, fade, scale, to_samples};
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::random::Draw;

/// Puts a signal in a room. `reflections` scales all that follows the direct sound: the less, the nearer the source.
pub fn reverberate(signal: &[f32], reflections: f32, corpus: &Corpus, random: &mut Rng) -> Spectrum {
    let room = corpus.draw(Kind::Room, random);
    let step = random.log_uniform(0.8..1.25) * room.rate as f32 / RATE;
    let samples = corpus.read(room, 0..room.length.min(room.rate as usize));
    let mut response = resample(&samples, step, std::iter::repeat_n(1.0, to_samples(0.5)));
    let direct = response.iter().position(|sample| sample.abs() > 0.2).unwrap_or(0);
    let direct_end = response.len().min(direct + to_samples(0.002));
    scale(&mut response[direct_end..], reflections);
    let fade_length = response.len() / 3;
    fade(&mut response, 0, fade_length);
    Spectrum::new(signal).convolved(&Spectrum::padded(&response, signal.len()))
}
