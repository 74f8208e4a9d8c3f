//! Music: in front, under the words, or behind a singer.

use std::ops::Range;

use fastrand::Rng;

use super::band::band;
use super::phrases::{SONG_ONLY, phrases};
use super::recorded::continuous;
use super::rooms::Room;
use super::scene::{MusicRole, Scene};
use super::signal::{Spectrum, add_at_level, fade, random_response, roll_off, to_samples};
use super::tracks::Tracks;
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, amplitude};

const BAND_SHARE: f32 = 0.4;

/// Adds a take's music at its level against the voice, and returns where it plays.
pub fn add(tracks: &mut Tracks, corpus: &Corpus, scene: &Scene, random: &mut Rng) -> Range<usize> {
    let Scene { length, pause, .. } = scene;
    let overlap = to_samples(random.uniform(0.0..1.5) - 0.5);
    let (span, level_db) = match scene.music {
        MusicRole::Alone if random.chance(0.3) => (0..*length, -8.0..5.0),
        MusicRole::Alone => (
            pause.start.saturating_sub(overlap)..(pause.end + overlap).min(*length),
            -10.0..5.0,
        ),
        MusicRole::Song => (0..*length, -6.0..8.0),
        _ if random.chance(0.2) => (random.usize(..length / 2)..*length, -24.0..-2.0),
        _ => (0..*length, -24.0..-2.0),
    };
    let level = random.gain(level_db);
    let is_bed = scene.music == MusicRole::Bed;
    let mut piece = piece(corpus, span.len(), is_bed, random);
    let fade_out = if span.end < *length { overlap } else { 0 };
    fade(&mut piece, to_samples(random.log_uniform(0.002..0.3)), fade_out);
    add_at_level(&mut tracks.music[span.clone()], &piece, level);
    if scene.music == MusicRole::Alone {
        duck(&mut tracks.music, pause, random.uniform(6.0..20.0));
    }
    // A bed's singer is a voice like any other, but is not speech.
    if is_bed && random.chance(0.2) {
        let spans = std::slice::from_ref(&span);
        let sung = phrases(corpus, corpus.sampler(Kind::Speech), SONG_ONLY, spans, *length, random);
        let room = Room::new(corpus, random.uniform(6.0..20.0), random);
        let sung = room.apply(&sung.samples, |hertz| roll_off(120.0 / hertz, 2.0));
        add_at_level(&mut tracks.direct, &sung, level * random.gain(-6.0..3.0));
    }
    span
}

/// There are few pieces, so each is changed in speed and colour, and some are played two at once.
fn piece(corpus: &Corpus, length: usize, may_be_radio: bool, random: &mut Rng) -> Vec<f32> {
    let mut sum = vec![0.0; length];
    for layer in 0..random.pick(&[(1, 4.0), (2, 1.0)]) {
        let samples = if random.chance(BAND_SHARE) {
            band(length, random)
        } else {
            let recording = corpus.draw(Kind::Music, random);
            continuous(corpus, recording, random.log_uniform(0.65..1.5), length, random)
        };
        add_at_level(
            &mut sum,
            &samples,
            if layer == 0 { 1.0 } else { random.gain(-12.0..0.0) },
        );
    }
    if random.chance(0.15) {
        // Distortion, as of guitars or of a loud master.
        let drive = random.gain(-6.0..12.0);
        for sample in &mut sum {
            *sample = (drive * *sample).tanh();
        }
    }
    let colour = random_response(random, 4.0, 6);
    let octave_db = random.uniform(-1.5..2.0);
    let is_radio = may_be_radio && random.chance(0.3);
    let low_cut_hz = random.log_uniform(if is_radio { 60.0..400.0 } else { 20.0..90.0 });
    let filter = |hertz: f32| colour(hertz) + octave_db * (hertz + 200.0).log2() + roll_off(low_cut_hz / hertz, 2.0);
    if is_radio || random.chance(0.35) {
        return Room::new(corpus, random.uniform(-8.0..8.0), random).apply(&sum, filter);
    }
    Spectrum::new(&sum).filtered(filter).samples()
}

/// Lowers the music on each side of a `pause`, as a mixing engineer would.
fn duck(samples: &mut [f32], pause: &Range<usize>, depth_db: f32) {
    let ramp = to_samples(0.5) as f32;
    for (index, sample) in samples.iter_mut().enumerate() {
        let distance = pause.start.saturating_sub(index).max(index.saturating_sub(pause.end));
        *sample *= amplitude(-depth_db * (distance as f32 / ramp).min(1.0));
    }
}
