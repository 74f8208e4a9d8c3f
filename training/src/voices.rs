//! Clean speech, varied in speed, tone, bandwidth and timing.

use std::f32::consts::PI;

use fastrand::Rng;
use kalmer::internals::Complex32;

use crate::canvas::{Canvas, add_at_level, amplitude, chance, log_uniform, random_tone, uniform};
use crate::corpus::{Recording, Shelf, mean_square};
use crate::noises::{clatter, room_tone};

/// Speech with a mean square of 1 while it lasts. If it is to be heard `alone`, its room is there from the start.
pub fn voice(random: &mut Rng, shelf: &Shelf, canvas: Canvas, alone: bool) -> Vec<f32> {
    let recording = shelf.draw(random);
    let speed = log_uniform(random, 0.82..1.25);
    let source_length = canvas.source_length(recording, speed);
    let lead_in = match random.f32() {
        ..0.35 => 0.0,
        ..0.55 => uniform(random, 0.0..0.4),
        _ => uniform(random, 0.4..1.8),
    } / canvas.seconds();
    let (source, onsets) = phrases(random, recording, source_length, lead_in);
    let mut spectrum = canvas.spectrum(source);
    if chance(random, 0.85) {
        let top = source_length as f32 / canvas.seconds() * 0.47;
        extend_upwards(random, &mut spectrum, canvas, top);
    }

    let curve = random_tone(random, 5.0, 3);
    let proximity = if chance(random, 0.4) {
        uniform(random, 0.0..8.0)
    } else {
        0.0
    };
    let presence = uniform(random, -4.0..7.0);
    let telephone = chance(random, if canvas.rate == 8000.0 { 0.6 } else { 0.02 });
    let low_cut = if telephone {
        uniform(random, 150.0..350.0)
    } else {
        log_uniform(random, 5.0..100.0)
    };
    let high_cut = if telephone {
        uniform(random, 3300.0..3900.0)
    } else {
        1e6
    };
    let speech = canvas.render(spectrum, |hertz| {
        let cuts = (1.0 + (low_cut / (hertz + 1.0)).powi(4)) * (1.0 + (hertz / high_cut).min(1.5).powi(40));
        curve(hertz) + presence / (1.0 + (4000.0 / (hertz + 1.0)).powi(2)) + proximity / (1.0 + (hertz / 300.0).powi(2))
            - 10.0 * cuts.log10()
    });

    let mut voice = vec![0.0; canvas.length];
    let start = (lead_in * canvas.length as f32) as usize;
    add_at_level(&mut voice[start..], &speech[start..], 0.0);
    if !telephone && chance(random, 0.6) {
        add_breaths(random, &mut voice, &onsets, canvas);
    }
    if !telephone && chance(random, if alone { 0.8 } else { 0.6 }) {
        let take_start = if alone || random.bool() {
            0
        } else {
            random.usize(..=start)
        };
        add_studio_room(random, &mut voice[take_start..], canvas, alone);
    }
    voice
}

/// An intake of breath before each of the `onsets`, which may start with the parting of the lips.
fn add_breaths(random: &mut Rng, voice: &mut [f32], onsets: &[f32], canvas: Canvas) {
    let (formants, low, high) = (
        random_tone(random, 6.0, 8),
        log_uniform(random, 200.0..1200.0),
        log_uniform(random, 2000.0..9000.0),
    );
    let air = canvas.render(canvas.white(random), |hertz| {
        formants(hertz) - 10.0 * ((1.0 + (low / (hertz + 1.0)).powi(3)) * (1.0 + (hertz / high).powi(3))).log10()
    });
    let scale = mean_square(&air).sqrt().recip();
    for onset in onsets {
        let end = ((onset * canvas.seconds() - uniform(random, 0.0..0.2)) * canvas.rate) as usize;
        let length = uniform(random, 0.15..0.6) * canvas.rate;
        let (level, swell) = (amplitude(uniform(random, -40.0..-20.0)), uniform(random, 0.3..1.5));
        let click = if random.bool() {
            amplitude(uniform(random, -28.0..-4.0))
        } else {
            0.0
        };
        let click_length = log_uniform(random, 0.0005..0.008) * canvas.rate;
        for index in end.saturating_sub(length as usize)..end.min(voice.len()) {
            let age = (length - (end - index) as f32).max(0.0);
            let shape = (PI * age / length).sin().max(0.0).powf(swell);
            voice[index] += scale * air[index] * (level * shape + click * (-(age / click_length).min(30.0)).exp());
        }
    }
}

/// What a good studio take holds besides the words, and is left alone: rumble below the voice, the small sounds of the
/// mouth and, if it is heard `alone`, a trace of hiss. Under noise, that hiss would teach the network to leave some in.
fn add_studio_room(random: &mut Rng, take: &mut [f32], canvas: Canvas, alone: bool) {
    let room = room_tone(random, canvas, if alone { -58.0..-38.0 } else { -75.0..-55.0 });
    add_at_level(take, &room, uniform(random, -30.0..-18.0));
    if random.bool() {
        let rate = uniform(random, 0.3..1.2);
        let clicks = clatter(random, canvas, rate, 0.0005..0.006);
        add_at_level(
            take,
            &canvas.render(clicks, random_tone(random, 7.0, 3)),
            uniform(random, -45.0..-24.0),
        );
    }
}

/// Stretches of the recording with pauses between them, after a share of silence, and the share at which each starts.
fn phrases(random: &mut Rng, recording: &Recording, length: usize, lead_in: f32) -> (Vec<f32>, Vec<f32>) {
    let (mut samples, mut onsets) = (vec![0.0; (lead_in * length as f32) as usize], Vec::new());
    let fade = 0.01 * recording.rate;
    while samples.len() < length {
        let wanted = if chance(random, 0.6) {
            length
        } else {
            (uniform(random, 1.0..3.0) * recording.rate) as usize
        };
        let start = random.usize(..=recording.samples.len().saturating_sub(wanted / 2));
        let phrase = &recording.samples[start..recording.samples.len().min(start + wanted)];
        let abrupt = samples.is_empty();
        onsets.push(samples.len() as f32 / length as f32);
        samples.extend(phrase.iter().enumerate().map(|(index, sample)| {
            let to_edge = if abrupt {
                phrase.len() - index
            } else {
                index.min(phrase.len() - index)
            };
            sample * (to_edge as f32 / fade).min(1.0)
        }));
        samples.resize(
            samples.len() + (log_uniform(random, 0.1..2.0) * recording.rate) as usize,
            0.0,
        );
    }
    samples.truncate(length);
    (samples, onsets)
}

/// Fills the band above `top` Hz with fading copies of the octave below, which rise and fall as real air does.
fn extend_upwards(random: &mut Rng, spectrum: &mut [Complex32], canvas: Canvas, top: f32) {
    let (top, width) = (canvas.bin(top), canvas.bin(top * uniform(random, 0.25..0.5)));
    let decay = amplitude(uniform(random, -1.8..0.0) / (1000.0 * canvas.seconds()));
    let mut gain = amplitude(uniform(random, -8.0..5.0));
    for bin in top..spectrum.len() {
        spectrum[bin] = spectrum[top - width + (bin - top) % width] * gain;
        gain *= decay;
    }
}
