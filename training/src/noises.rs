//! Backgrounds: recorded noise, and synthetic hiss, hum, clatter and babble.

use std::f32::consts::TAU;
use std::ops::Range;

use fastrand::Rng;
use kalmer::internals::Complex32;

use crate::canvas::{Canvas, add_at_level, amplitude, chance, gaussian, log_uniform, random_tone, uniform};
use crate::corpus::{Corpus, Recording, mean_square};

/// One to three layers of noise. `steady` keeps to the kinds that do not change. Only a background that
/// will be `loud` gets rumble, since faint rumble belongs to a clean take.
pub fn background(random: &mut Rng, corpus: &Corpus, canvas: Canvas, steady: bool, loud: bool) -> Vec<f32> {
    let mut sum = vec![0.0; canvas.length];
    for index in 0..[1, 1, 2, 2, 3][random.usize(..5)] {
        let level = if index == 0 { 0.0 } else { uniform(random, -25.0..0.0) };
        add_at_level(&mut sum, &layer(random, corpus, canvas, steady), level);
    }
    if loud && chance(random, 0.25) {
        // Engines, wind and air conditioning: most of the power may lie below the voice.
        let (corner, steepness) = (log_uniform(random, 10.0..90.0), uniform(random, 2.5..7.0));
        let mut rumble = canvas.render(canvas.white(random), |hertz| {
            -10.0 * (1.0 + (hertz / corner).powf(steepness)).log10()
        });
        if !steady && chance(random, 0.7) {
            rumble = swell(rumble, random, canvas);
        }
        add_at_level(&mut sum, &rumble, uniform(random, -3.0..22.0));
    }
    if !steady && chance(random, 0.12) {
        let (moment, step) = (random.usize(..canvas.length), amplitude(uniform(random, -25.0..25.0)));
        sum[moment..].iter_mut().for_each(|sample| *sample *= step);
    }
    sum
}

/// Rumble, over a hiss whose level against it lies in the range of `decibels`.
pub fn room_tone(random: &mut Rng, canvas: Canvas, decibels: Range<f32>) -> Vec<f32> {
    let (corner, steepness) = (log_uniform(random, 8.0..80.0), uniform(random, 3.0..7.0));
    let (hiss, tilt) = (amplitude(2.0 * uniform(random, decibels)), uniform(random, 0.4..1.6));
    let low_cut = corner * log_uniform(random, 0.02..0.8);
    canvas.render(canvas.white(random), |hertz| {
        let rumble = 1.0 / (1.0 + (hertz / corner).powf(steepness)) / (1.0 + (low_cut / (hertz + 0.1)).powi(2));
        10.0 * (rumble + hiss / (0.2 + hertz / 500.0).min(12.0).powf(tilt)).log10()
    })
}

fn layer(random: &mut Rng, corpus: &Corpus, canvas: Canvas, steady: bool) -> Vec<f32> {
    let kind = random.f32() * if steady { 0.36 } else { 1.0 };
    let spectrum = match kind {
        ..0.17 => return hiss(random, canvas),
        ..0.24 => hum(random, canvas),
        ..0.36 => {
            // A recording's tone without its events.
            let (recorded, white) = (recorded(random, corpus, canvas), canvas.white(random));
            recorded.iter().zip(white).map(|(bin, turn)| bin * turn).collect()
        }
        ..0.45 => babble(random, corpus, canvas),
        ..0.51 => {
            let rate = log_uniform(random, 1.5..16.0);
            clatter(random, canvas, rate, 0.002..0.03)
        }
        ..0.56 => return swell(hiss(random, canvas), random, canvas),
        _ => recorded(random, corpus, canvas),
    };
    let curve = random_tone(random, 7.0, 3);
    let tilt = if chance(random, 0.4) {
        uniform(random, -5.0..1.0)
    } else {
        0.0
    };
    canvas.render(spectrum, |hertz| curve(hertz) + tilt * (hertz + 30.0).log2())
}

fn looped<'a>(random: &mut Rng, recording: &'a Recording, length: usize) -> impl Iterator<Item = f32> + use<'a> {
    let start = random.usize(..recording.samples.len());
    recording.samples[start..]
        .iter()
        .chain(recording.samples.iter().cycle())
        .copied()
        .take(length)
}

fn recorded(random: &mut Rng, corpus: &Corpus, canvas: Canvas) -> Vec<Complex32> {
    let recording = corpus.noise.draw(random);
    let length = canvas.source_length(recording, log_uniform(random, 0.6..1.5));
    let mut samples: Vec<f32> = looped(random, recording, length).collect();
    if chance(random, 0.2) {
        samples.reverse();
    }
    canvas.spectrum(samples)
}

fn hiss(random: &mut Rng, canvas: Canvas) -> Vec<f32> {
    let plain = chance(random, 0.2);
    let ripples = random.usize(2..10);
    let curve = random_tone(random, if plain { 0.5 } else { 7.0 }, ripples);
    let tilt = if plain {
        -3.0 * random.u8(..3) as f32
    } else {
        uniform(random, -8.0..1.0)
    };
    let corner = log_uniform(random, 10.0..400.0);
    canvas.render(canvas.white(random), |hertz| {
        curve(hertz) + tilt * (hertz + corner).log2()
    })
}

/// Mains hum or a motor's whine, over a little hiss.
fn hum(random: &mut Rng, canvas: Canvas) -> Vec<Complex32> {
    let mut spectrum = canvas.white(random);
    let fundamental = if chance(random, 0.6) {
        uniform(random, 48.0..62.0)
    } else {
        log_uniform(random, 30.0..3000.0)
    };
    let level = (spectrum.len() as f32 / 6.0).sqrt() * amplitude(uniform(random, 0.0..35.0));
    let (slope, unevenness) = (uniform(random, 0.3..1.6), uniform(random, 0.0..12.0));
    for harmonic in 1..random.usize(2..60) {
        let strength = level / (harmonic as f32).powf(slope) * amplitude(uniform(random, -1.0..0.5) * unevenness);
        if let Some(bin) = spectrum.get_mut(canvas.bin(fundamental * harmonic as f32)) {
            *bin += Complex32::from_polar(strength, random.f32() * TAU);
        }
    }
    spectrum
}

fn babble(random: &mut Rng, corpus: &Corpus, canvas: Canvas) -> Vec<Complex32> {
    let length = canvas.source_length(corpus.speech.draw(random), log_uniform(random, 0.85..1.2));
    let mut sum = vec![0.0; length];
    for _ in 0..random.usize(4..16) {
        let talker = corpus.speech.draw(random);
        let samples: Vec<f32> = looped(random, talker, length).collect();
        add_at_level(&mut sum, &samples, uniform(random, -6.0..0.0));
    }
    // Other people are far off, so the room smears them.
    let decay = uniform(random, 0.02..0.15) * length as f32 / canvas.seconds();
    let mut room = vec![0.0; length];
    for (index, tap) in room.iter_mut().enumerate().take(5 * decay as usize) {
        *tap = gaussian(random) * (-(index as f32) / decay).exp();
    }
    room[0] = uniform(random, 0.0..1.0) * (mean_square(&room) * length as f32).sqrt();
    canvas
        .spectrum(sum)
        .iter()
        .zip(canvas.spectrum(room))
        .map(|(speech, room)| speech * room * 1e-3)
        .collect()
}

/// Keys, cutlery and footsteps: short bursts that ring, `rate` a second, dying away in about `decay` seconds.
pub fn clatter(random: &mut Rng, canvas: Canvas, rate: f32, decay: Range<f32>) -> Vec<Complex32> {
    let mut samples = vec![0.0; canvas.length];
    let (typical_decay, typical_pitch) = (log_uniform(random, decay), log_uniform(random, 100.0..4000.0));
    let ringing = uniform(random, 0.0..2.0);
    for _ in 0..(rate * canvas.seconds()) as usize {
        let decay = typical_decay * log_uniform(random, 0.5..2.0) * canvas.rate;
        let turn = TAU * typical_pitch * log_uniform(random, 0.6..1.6) / canvas.rate;
        let (step, mut ring) = (Complex32::from_polar((-1.0 / decay).exp(), turn), Complex32::ONE);
        let (start, level) = (random.usize(..canvas.length), amplitude(uniform(random, -15.0..0.0)));
        for sample in samples[start..].iter_mut().take(6 * decay as usize) {
            *sample += level * (gaussian(random) * ring.norm_sqr().sqrt() + ringing * ring.im);
            ring *= step;
        }
    }
    canvas.spectrum(samples)
}

/// Wind or passing traffic: a level that wanders.
pub fn swell(mut samples: Vec<f32>, random: &mut Rng, canvas: Canvas) -> Vec<f32> {
    let (depth, step) = (
        uniform(random, 2.0..12.0),
        (log_uniform(random, 0.05..1.5) * canvas.rate) as usize,
    );
    let mut gain = 1.0;
    for stretch in samples.chunks_mut(step) {
        let slope = (amplitude(uniform(random, -depth..depth)) - gain) / step as f32;
        for sample in stretch {
            gain += slope;
            *sample *= gain;
        }
    }
    samples
}
