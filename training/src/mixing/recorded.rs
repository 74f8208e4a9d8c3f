//! Noises made from recordings: ambience, single sounds in sequence, typing, machines and babble.

use fastrand::Rng;

use super::resample::excerpt;
use super::rooms::Room;
use super::signal::{Spectrum, add_at_level, add_scaled, fade, to_samples};
use super::synthetic;
use crate::corpus::index::{Kind, Recording};
use crate::corpus::sampler::Corpus;
use crate::random::Draw;

/// Stretches of one recording, joined until they fill `length`.
pub fn continuous(corpus: &Corpus, recording: &Recording, speed: f32, length: usize, random: &mut Rng) -> Vec<f32> {
    let mut samples = vec![0.0; length];
    let mut position = 0;
    loop {
        let mut stretch = excerpt(corpus, recording, speed, length - position, random);
        let overlap = to_samples(0.05).min(stretch.len() / 4);
        fade(&mut stretch, if position > 0 { overlap } else { 0 }, overlap);
        add_scaled(&mut samples[position..], &stretch, 1.0);
        if position + stretch.len() >= length {
            return samples;
        }
        position += (stretch.len() - overlap).max(1);
    }
}

pub fn ambience(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let recording = corpus.draw(Kind::Ambience, random);
    let mut samples = continuous(corpus, recording, random.log_uniform(0.65..1.5), length, random);
    if random.chance(0.1) {
        samples.reverse();
    }
    samples
}

/// Sounds of one thing, or of many: steps, doors, dishes, tools, dogs.
pub fn foley(corpus: &Corpus, kind: Kind, length: usize, random: &mut Rng) -> Vec<f32> {
    let first = corpus.draw(kind, random);
    let is_one_thing = random.chance(0.6);
    let usual_speed = random.log_uniform(0.6..1.5);
    let usual_pause = random.log_uniform(0.05..1.2);
    let mut samples = vec![0.0; length];
    let mut position = to_samples(random.uniform(0.0..usual_pause));
    while position < length {
        let recording = if is_one_thing {
            corpus.draw_alike(first, random)
        } else {
            corpus.draw(kind, random)
        };
        let speed = usual_speed * random.log_uniform(0.92..1.08);
        let mut sound = excerpt(corpus, recording, speed, length - position, random);
        fade(&mut sound, 8, to_samples(0.01));
        add_scaled(&mut samples[position..], &sound, random.gain(-9.0..0.0));
        let overlapped = (sound.len() as f32 * random.uniform(0.3..1.0)) as usize;
        position += overlapped + to_samples(usual_pause * random.log_uniform(0.5..1.5));
    }
    samples
}

/// The loudest strike in a short stretch of a recording, from just before it.
fn keystroke(corpus: &Corpus, recording: &Recording, speed: f32, random: &mut Rng) -> Vec<f32> {
    let stretch = excerpt(corpus, recording, speed, to_samples(1.2), random);
    let peak = stretch.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    let strike = stretch
        .iter()
        .position(|sample| sample.abs() >= 0.5 * peak)
        .unwrap_or(0);
    let start = strike.saturating_sub(to_samples(0.015));
    let mut stroke = stretch[start..stretch.len().min(strike + to_samples(0.25))].to_vec();
    let tail = stroke.len() / 4;
    fade(&mut stroke, (strike - start) / 2, tail);
    stroke
}

/// Bursts of keystrokes, or the slower clicks of a mouse.
pub fn typing(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let kind = if random.chance(0.7) { Kind::Keys } else { Kind::Foley };
    let keyboard = corpus.draw(kind, random);
    let speed = random.log_uniform(0.6..1.6);
    let stroke = |_| {
        let key = corpus.draw_alike(keyboard, random);
        keystroke(corpus, key, speed * random.log_uniform(0.93..1.07), random)
    };
    let strokes: Vec<Vec<f32>> = (0..8).map(stroke).collect();
    let usual_interval = random.log_uniform(0.06..0.5);
    let mut samples = vec![0.0; length];
    let mut position = to_samples(random.uniform(0.0..0.5));
    while position < length {
        add_scaled(
            &mut samples[position..],
            &strokes[random.usize(..strokes.len())],
            random.gain(-12.0..0.0),
        );
        let interval = if random.chance(0.06) {
            random.uniform(0.3..1.5)
        } else {
            usual_interval
        };
        position += to_samples(interval * random.log_uniform(0.4..1.8));
    }
    samples
}

/// Steady noise with the spectrum of a moment of music. So only a change of notes can tell a tune from a machine.
fn drone(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let piece = corpus.draw(Kind::Music, random);
    let moment_length = to_samples(random.log_uniform(0.2..2.0));
    let mut moment = excerpt(corpus, piece, random.log_uniform(0.5..1.5), moment_length, random);
    let half = moment.len() / 2;
    fade(&mut moment, half, half);
    moment.resize(length, 0.0);
    Spectrum::new(&moment)
        .convolved(&Spectrum::white(random, length))
        .samples()
}

/// An appliance: a few motors, a rush, a casing that rings, and one knock that repeats. It has chords and a beat, but
/// unlike music no tune.
pub fn machine(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let mut sum = vec![0.0; length];
    add_at_level(&mut sum, &ambience(corpus, length, random), 1.0);
    let mut parts = Vec::new();
    for _ in 0..random.usize(1..4) {
        let motor = synthetic::hum(length, random);
        let motor = synthetic::swell(motor, random.uniform(0.0..4.0), random.log_uniform(0.1..2.0), random);
        parts.push((motor, random.gain(-14.0..6.0)));
    }
    if random.chance(0.6) {
        parts.push((drone(corpus, length, random), random.gain(-10.0..10.0)));
    }
    for (mut part, level) in parts {
        if random.chance(0.6) {
            synthetic::modulate(&mut part, random);
        }
        add_at_level(&mut sum, &part, level);
    }
    let knock = keystroke(
        corpus,
        corpus.draw(Kind::Foley, random),
        random.log_uniform(0.4..1.2),
        random,
    );
    let period = to_samples(random.log_uniform(0.08..1.5));
    let mut knocks = vec![0.0; length];
    for start in (random.usize(..period)..length).step_by(period) {
        add_scaled(&mut knocks[start..], &knock, random.gain(-8.0..0.0));
    }
    add_at_level(&mut sum, &knocks, random.gain(-20.0..3.0));
    sum
}

/// A crowd, so large and so far off that no one's words could be followed.
pub fn babble(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let mut crowd = vec![0.0; length];
    for _ in 0..random.log_uniform(6.0..16.0) as usize {
        let talker = corpus.draw(Kind::Speech, random);
        let speech = continuous(corpus, talker, random.log_uniform(0.85..1.2), length, random);
        add_at_level(&mut crowd, &speech, random.gain(-4.0..0.0));
    }
    Room::new(corpus, random.uniform(-16.0..0.0), random).apply(&crowd, |_| 0.0)
}
