//! The tone that even a studio has.
//!
//! It is too faint to be worth touching, so it counts as wanted: a network that chases it cuts into the weakest speech.
//! Only its level against the voice may tell it from noise. So it is made of the same sounds, down to the lowest
//! frequencies; a network would learn any other difference, and let through the noises that happen to share it.

use std::ops::Range;

use fastrand::Rng;

use super::background::room_tone;
use super::conditions::Tracks;
use super::signal::{Spectrum, add_at_level, add_scaled, audible_share, roll_off};
use super::synthetic;
use crate::corpus::sampler::Corpus;
use crate::random::Draw;

/// The audible level of each part of the tone, against the voice.
const AUDIBLE_DB: Range<f32> = -68.0..-45.0;
/// The most that a part may reach with its rumble.
const LIMIT_DB: Range<f32> = -45.0..-12.0;
/// What lies below this is unwanted, however faint.
const HIGHEST_RUMBLE_HZ: f32 = 60.0;

/// Adds the tone to a voice whose RMS is 1, and its rumble to the noise.
pub fn add(tracks: &mut Tracks, corpus: &Corpus, random: &mut Rng) {
    let length = tracks.voice.len();
    let mut parts = vec![room_tone(corpus, length, random)];
    if random.chance(0.8) {
        parts.push(synthetic::rumble(length, random));
    }
    let mut tone = vec![0.0; length];
    for part in parts {
        let level = random.gain(AUDIBLE_DB) / audible_share(&part);
        add_at_level(&mut tone, &part, level.min(random.gain(LIMIT_DB)));
    }
    let wanted = Spectrum::new(&tone)
        .filtered(|hertz| roll_off(HIGHEST_RUMBLE_HZ / hertz, 4.0))
        .samples();
    add_scaled(&mut tracks.voice, &wanted, 1.0);
    add_scaled(&mut tracks.noise, &tone, 1.0);
    add_scaled(&mut tracks.noise, &wanted, -1.0);
}
