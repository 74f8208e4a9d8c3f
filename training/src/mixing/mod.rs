//! Random mixes of a voice and noise, as people might record them.

mod background;
mod conditions;
mod mouth;
mod quiet_room;
mod recorded;
mod resample;
mod rooms;
pub mod signal;
mod singing;
mod synthetic;
#[cfg(test)]
mod tests;
mod voices;

use self::background::FAINTEST_NOISE_DB;
pub use self::conditions::Tracks;
use self::resample::resample;
use self::signal::{RATE, mean_square, scale, to_samples};
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, seeded};

/// One take, and how the engine is to hear it.
pub struct Mix {
    /// The voice has a mean square of 1 while it lasts.
    pub tracks: Tracks,
    /// In Hz.
    pub rate: u32,
    /// Whether the noise is learned before the mix is heard.
    pub is_learned: bool,
    /// The tracker's speed; 1 is normal.
    pub tracker_speed: f32,
}

impl Mix {
    pub fn new(corpus: &Corpus, seed: u64) -> Self {
        let random = &mut seeded(seed);
        let length = to_samples(random.pick(&[(5.6, 4.0), (7.6, 4.0), (13.8, 1.0)]));
        let is_learned = random.chance(0.08);
        let mut voice = voices::voice(corpus, length, if is_learned { 0.3 } else { 0.08 }, random);
        normalise(&mut voice);
        let mut tracks = Tracks {
            voice,
            noise: vec![0.0; length],
        };
        let is_clean = !is_learned && random.chance(0.2);
        if !is_clean {
            let is_steady = random.chance(if is_learned { 0.75 } else { 0.1 });
            let noise_db = if random.chance(0.88) {
                -21.0..5.0
            } else {
                FAINTEST_NOISE_DB..-21.0
            };
            let level = random.gain(noise_db);
            tracks.noise = background::background(corpus, length, level, is_steady, random);
        }
        if is_clean || random.chance(0.6) {
            quiet_room::add(&mut tracks, corpus, random);
        }
        if !is_clean && random.chance(0.015) {
            tracks.voice.fill(0.0);
        }
        conditions::apply(&mut tracks, random);
        let rate = random.pick(&[(RATE as u32, 0.89), (16_000, 0.06), (8000, 0.05)]);
        let gain = normalise(&mut tracks.voice);
        scale(&mut tracks.noise, gain);
        if rate != RATE as u32 {
            for track in [&mut tracks.voice, &mut tracks.noise] {
                *track = resample(track, RATE / rate as f32, std::iter::repeat(1.0));
            }
        }
        Self {
            tracks,
            rate,
            is_learned,
            tracker_speed: if random.chance(0.1) {
                random.log_uniform(0.25..4.0)
            } else {
                1.0
            },
        }
    }
}

/// Brings the voice to a mean square of 1 while it lasts, and returns the gain. Silence is left alone.
fn normalise(voice: &mut [f32]) -> f32 {
    let overall = mean_square(voice);
    if overall < 1e-20 {
        return 1.0;
    }
    let powers = voice.chunks(to_samples(0.2)).map(mean_square);
    let active: Vec<f32> = powers.filter(|&power| power > 0.02 * overall).collect();
    let gain = (active.len() as f32 / active.iter().sum::<f32>()).sqrt();
    scale(voice, gain);
    gain
}
