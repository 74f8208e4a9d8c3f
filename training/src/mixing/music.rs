//! Music: in front, under the words, or behind a singer.

use std::ops::Range;

use fastrand::Rng;

use super::band::band;
use super::phrases::{SONG_ONLY, phrases};
use super::recorded::continuous;
use super::rooms::Room;
use super::scene::{MusicRole, Scene};
use super::signal::{Spectrum, add_at_level, fade, random_response, roll_off, to_samples};
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, amplitude};

/// In any louder music, a singer could not be told from a wanted one.
const LOUDEST_SUNG_BED_DB: f32 = -7.0;
const BAND_SHARE: f32 = 0.35;

/// A take's music at its level against the voice, and where it plays.
pub fn music(corpus: &Corpus, scene: &Scene, random: &mut Rng) -> (Vec<f32>, Range<usize>) {
    let length = scene.length;
    let overlap = to_samples(random.uniform(0.0..1.0));
    let goes_on = random.chance(0.35);
    let (span, level_db) = match scene.music {
        MusicRole::Alone if goes_on || scene.voiced.is_empty() => (0..length, -8.0..5.0),
        MusicRole::Alone if scene.voiced.start > 0 => (0..length.min(scene.voiced.start + overlap), -8.0..5.0),
        MusicRole::Alone => (scene.voiced.end - overlap..length, -8.0..5.0),
        MusicRole::Song => (0..length, -6.0..8.0),
        _ if random.chance(0.2) => (random.usize(..length / 2)..length, -24.0..-2.0),
        _ => (0..length, -24.0..-2.0),
    };
    let level_db = random.uniform(level_db);
    let is_bed = scene.music == MusicRole::Bed;
    let has_singer = is_bed && level_db < LOUDEST_SUNG_BED_DB && random.chance(0.5);
    let mut piece = piece(corpus, span.len(), is_bed, has_singer, random);
    let fade_out = if span.end < length { overlap } else { 0 };
    fade(&mut piece, to_samples(random.log_uniform(0.002..0.3)), fade_out);
    let mut samples = vec![0.0; length];
    add_at_level(&mut samples[span.clone()], &piece, amplitude(level_db));
    if scene.music == MusicRole::Alone {
        duck(&mut samples, &scene.voiced, random.uniform(6.0..20.0));
    }
    (samples, span)
}

/// There are few pieces, so each is changed in speed and colour, and some are played two at once.
fn piece(corpus: &Corpus, length: usize, may_be_radio: bool, has_singer: bool, random: &mut Rng) -> Vec<f32> {
    let mut sum = vec![0.0; length];
    for layer in 0..random.pick(&[(1, 3.0), (2, 1.0)]) {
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
    if has_singer {
        let sung = phrases(
            corpus,
            corpus.sampler(Kind::Speech),
            SONG_ONLY,
            0..length,
            length,
            random,
        );
        let sung = Room::new(corpus, random.uniform(2.0..20.0), random)
            .apply(&sung.samples, |hertz| roll_off(120.0 / hertz, 2.0));
        add_at_level(&mut sum, &sung, random.gain(-6.0..4.0));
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
    if is_radio || random.chance(0.25) {
        return Room::new(corpus, random.uniform(-8.0..8.0), random).apply(&sum, filter);
    }
    Spectrum::new(&sum).filtered(filter).samples()
}

/// Lowers the music around `voiced`, as a mixing engineer would.
fn duck(samples: &mut [f32], voiced: &Range<usize>, depth_db: f32) {
    if voiced.is_empty() {
        return;
    }
    let ramp = to_samples(0.5) as f32;
    for (index, sample) in samples.iter_mut().enumerate() {
        let distance = voiced.start.saturating_sub(index).max(index.saturating_sub(voiced.end));
        *sample *= amplitude(-depth_db * (1.0 - distance as f32 / ramp).max(0.0));
    }
}
