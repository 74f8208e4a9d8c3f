//! The unwanted signal: one to three layers of noise.

use fastrand::Rng;

use super::rooms::Room;
use super::scene::{FAINTEST_EVENT_DB, Scene};
use super::signal::{Spectrum, add_at_level, random_response, roll_off, scale};
use super::{interference, recorded, synthetic};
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
    Creaks,
    Machine,
    Babble,
    Wind,
    Swell,
    Barks,
    RadioBuzz,
}

const STEADY_LAYERS: &[(Layer, f32)] = &[(Layer::Hiss, 4.0), (Layer::Hum, 2.5), (Layer::Stationary, 3.5)];
/// A quiet room is never perfectly steady.
const FAINT_LAYERS: &[(Layer, f32)] = &[
    (Layer::Hiss, 3.5),
    (Layer::Hum, 2.0),
    (Layer::Stationary, 2.0),
    (Layer::Ambience, 2.5),
    (Layer::Machine, 1.0),
];
/// Drawn by kind, not by the hours that there are of each.
const ALL_LAYERS: &[(Layer, f32)] = &[
    (Layer::Hiss, 7.0),
    (Layer::Hum, 4.0),
    (Layer::Stationary, 4.0),
    (Layer::Ambience, 27.0),
    (Layer::Foley, 26.0),
    (Layer::Typing, 10.0),
    (Layer::Clatter, 3.0),
    (Layer::Creaks, 4.0),
    (Layer::Machine, 10.0),
    (Layer::Babble, 9.0),
    (Layer::Wind, 4.0),
    (Layer::Swell, 3.0),
    (Layer::Barks, 8.0),
    (Layer::RadioBuzz, 3.0),
];

/// All of a take's noise, at its level against the voice.
pub fn background(corpus: &Corpus, scene: &Scene, random: &mut Rng) -> Vec<f32> {
    let length = scene.length;
    let mut sum = vec![0.0; length];
    if let Some(level_db) = scene.noise_db {
        sum = noise(corpus, length, amplitude(level_db), scene.is_noise_steady, random);
        if let Some(cut) = scene.cut {
            // A cut to a louder scene is the harder case, so the other noise is more often the quieter and the earlier.
            let other_db = level_db - random.uniform(-4.0..25.0);
            let is_steady = other_db < FAINTEST_EVENT_DB || random.chance(0.7);
            let other = noise(corpus, length, amplitude(other_db), is_steady, random);
            let part = if random.chance(0.75) { 0..cut } else { cut..length };
            sum[part.clone()].copy_from_slice(&other[part]);
        }
    }
    sum
}

/// Noise with an RMS of `level`. Rumble may come on top.
pub fn noise(corpus: &Corpus, length: usize, level: f32, is_steady: bool, random: &mut Rng) -> Vec<f32> {
    let mut sum = vec![0.0; length];
    for index in 0..random.pick(&[(1, 5.0), (2, 3.5), (3, 1.5)]) {
        let share = if index == 0 { 1.0 } else { random.gain(-20.0..0.0) };
        let kind = random.pick(if share * level < amplitude(FAINTEST_EVENT_DB) {
            FAINT_LAYERS
        } else if is_steady {
            STEADY_LAYERS
        } else {
            ALL_LAYERS
        });
        add_at_level(&mut sum, &layer(kind, corpus, length, random), share);
    }
    if !is_steady {
        // The room's own tone, which is all that is left between events.
        add_at_level(&mut sum, &synthetic::hiss(length, random), random.gain(-40.0..-10.0));
    }
    if !is_steady && random.chance(0.07) {
        // Something is switched on or off.
        scale(&mut sum[random.usize(..length)..], random.gain(-25.0..25.0));
    }
    let mut noise = vec![0.0; length];
    add_at_level(&mut noise, &sum, level);
    if random.chance(0.2) {
        let depth_db = if is_steady { 0.0 } else { random.uniform(0.0..10.0) };
        let rumble = synthetic::rumble(length, random);
        let rumble = synthetic::swell(rumble, depth_db, random.log_uniform(0.05..1.5), random);
        add_at_level(&mut noise, &rumble, level * random.gain(-6.0..15.0));
    }
    noise
}

fn layer(layer: Layer, corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let samples = match layer {
        Layer::Hiss => return synthetic::hiss(length, random),
        Layer::Swell => {
            let hiss = synthetic::hiss(length, random);
            return synthetic::swell(hiss, random.uniform(2.0..12.0), random.log_uniform(0.05..2.0), random);
        }
        Layer::Hum => synthetic::hum(length, random),
        Layer::Stationary | Layer::Ambience => recorded::ambience(corpus, length, random),
        Layer::Barks => recorded::foley(corpus, Kind::Bark, length, random),
        Layer::RadioBuzz => interference::radio_buzz(length, random),
        Layer::Foley => recorded::foley(corpus, Kind::Foley, length, random),
        Layer::Typing => recorded::typing(corpus, length, random),
        Layer::Machine => recorded::machine(corpus, length, random),
        Layer::Babble => recorded::babble(corpus, length, random),
        Layer::Clatter => synthetic::clatter(length, random),
        Layer::Creaks => synthetic::creaks(length, random),
        Layer::Wind => synthetic::wind(length, random),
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
    let colour = |hertz: f32| response(hertz) + octave_db * (hertz + 60.0).log2() + roll_off(hertz / high_cut_hz, 20.0);
    let spectrum = match layer {
        Layer::Foley | Layer::Typing | Layer::Clatter | Layer::Creaks | Layer::Barks | Layer::Machine
            if random.chance(0.4) =>
        {
            return Room::new(corpus, random.uniform(-8.0..10.0), random).apply(&samples, colour);
        }
        Layer::Stationary => Spectrum::new(&samples).convolved(&Spectrum::white(random, length)),
        _ => Spectrum::new(&samples),
    };
    spectrum.filtered(colour).samples()
}
