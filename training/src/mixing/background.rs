//! The unwanted signal: one to three layers of noise.

use fastrand::Rng;

use super::rooms::reverberate;
use super::signal::{Spectrum, add_at_level, audible_share, random_response, roll_off, scale};
use super::{recorded, synthetic};
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, amplitude};

/// A kind of noise.
#[derive(Clone, Copy, PartialEq)]
enum Layer {
    Hiss,
    Hum,
    /// An ambience's spectrum without its events.
    Stationary,
    Ambience,
    Foley,
    Typing,
    Clatter,
    Babble,
    Wind,
    Swell,
    Music,
}

const STEADY_LAYERS: &[(Layer, f32)] = &[(Layer::Hiss, 4.0), (Layer::Hum, 2.5), (Layer::Stationary, 3.5)];
/// Drawn by kind, not by the hours that there are of each.
const ALL_LAYERS: &[(Layer, f32)] = &[
    (Layer::Hiss, 7.0),
    (Layer::Hum, 4.0),
    (Layer::Stationary, 4.0),
    (Layer::Ambience, 27.0),
    (Layer::Foley, 26.0),
    (Layer::Typing, 10.0),
    (Layer::Clatter, 3.0),
    (Layer::Babble, 9.0),
    (Layer::Wind, 4.0),
    (Layer::Swell, 3.0),
    (Layer::Music, 3.0),
];

/// Against the voice. A quiet room's tone is kept, so nothing that is to be removed may come close to it in level.
pub const FAINTEST_NOISE_DB: f32 = -37.0;
/// The same for its audible part. A noise that is mostly rumble would otherwise pass for a quiet room.
const FAINTEST_AUDIBLE_DB: f32 = -40.0;

/// Noise with an RMS of `level` against a voice of 1, or more if too little of it would be heard. Rumble may come on top.
pub fn background(corpus: &Corpus, length: usize, level: f32, is_steady: bool, random: &mut Rng) -> Vec<f32> {
    let layers = if is_steady { STEADY_LAYERS } else { ALL_LAYERS };
    let is_loud_enough = |share: f32| share * level > amplitude(FAINTEST_NOISE_DB);
    let mut sum = vec![0.0; length];
    for index in 0..random.pick(&[(1, 5.0), (2, 3.5), (3, 1.5)]) {
        let share = if index == 0 { 1.0 } else { random.gain(-20.0..0.0) };
        if index == 0 || is_loud_enough(share) {
            add_at_level(&mut sum, &layer(random.pick(layers), corpus, length, random), share);
        }
    }
    let tone_share = random.gain(-40.0..-10.0);
    if !is_steady && is_loud_enough(tone_share) {
        // The room's own tone, which is all that is left between events.
        add_at_level(&mut sum, &synthetic::hiss(length, random), tone_share);
    }
    if !is_steady && random.chance(0.1) {
        // Something is switched on or off.
        scale(&mut sum[random.usize(..length)..], random.gain(-25.0..25.0));
    }
    let least_level = (amplitude(FAINTEST_AUDIBLE_DB) / audible_share(&sum)).min(1.0);
    let mut noise = vec![0.0; length];
    add_at_level(&mut noise, &sum, level.max(least_level));
    if random.chance(0.2) {
        let depth_db = if is_steady { 0.0 } else { random.uniform(0.0..10.0) };
        let rumble = synthetic::rumble(length, random);
        let rumble = synthetic::swell(rumble, depth_db, random.log_uniform(0.05..1.5), random);
        add_at_level(&mut noise, &rumble, level * random.gain(-6.0..15.0));
    }
    noise
}

/// A steady noise with no hum in it, at any level.
pub fn room_tone(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let kind = if random.bool() { Layer::Hiss } else { Layer::Stationary };
    layer(kind, corpus, length, random)
}

fn layer(layer: Layer, corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let samples = match layer {
        Layer::Hiss => return synthetic::hiss(length, random),
        Layer::Swell => {
            let hiss = synthetic::hiss(length, random);
            return synthetic::swell(hiss, random.uniform(2.0..12.0), random.log_uniform(0.05..2.0), random);
        }
        Layer::Hum => synthetic::hum(length, random),
        Layer::Stationary | Layer::Ambience => recorded::ambience(corpus, Kind::Ambience, length, random),
        Layer::Music => recorded::ambience(corpus, Kind::Music, length, random),
        Layer::Foley => recorded::foley(corpus, length, random),
        Layer::Typing => recorded::typing(corpus, length, random),
        Layer::Babble => recorded::babble(corpus, length, random),
        Layer::Clatter => synthetic::clatter(length, random),
        Layer::Wind => synthetic::wind(length, random),
    };
    let spectrum = match layer {
        Layer::Stationary => Spectrum::new(&samples).convolved(&Spectrum::white(random, length)),
        Layer::Foley | Layer::Typing | Layer::Clatter | Layer::Music if random.chance(0.4) => {
            reverberate(&samples, random.gain(-12.0..6.0), corpus, random)
        }
        _ => Spectrum::new(&samples),
    };
    let depth_db = random.uniform(0.0..7.0);
    let response = random_response(random, depth_db, 6);
    let octave_db = if random.chance(0.4) {
        random.uniform(-5.0..1.5)
    } else {
        0.0
    };
    let high_cut_hz = if random.chance(0.1) {
        random.log_uniform(3000.0..14_000.0)
    } else {
        1e6
    };
    let coloured = spectrum
        .filtered(|hertz| response(hertz) + octave_db * (hertz + 60.0).log2() + roll_off(hertz / high_cut_hz, 20.0));
    coloured.samples()
}
