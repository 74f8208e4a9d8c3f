//! Random mixes of voices, rooms, music and noise, as people might record them.

mod background;
mod band;
mod conditions;
mod interference;
mod mouth;
mod music;
mod phrases;
mod psola;
mod recorded;
mod resample;
mod rooms;
mod scene;
mod signal;
mod singing;
mod synthetic;
#[cfg(test)]
mod tests;
mod tracks;
mod voices;

use std::ops::Range;

use fastrand::Rng;

use self::conditions::{POOR_LINE, RECORDER};
use self::scene::{LEARN_SECONDS, Learning, MusicRole, Scene, TAKE_SAMPLES};
pub use self::signal::RATE;
use self::signal::{active_rms, add_scaled, roll_off};
pub use self::tracks::Tracks;
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, seeded};

/// A signal, and how the engine is to hear it.
pub struct Input {
    pub samples: Vec<f32>,
    /// In Hz.
    pub rate: u32,
    /// Noise that a profile is learned from beforehand. It may be empty.
    pub learned_earlier: Vec<f32>,
    /// The engine's ticks in which Learn is on.
    pub learned_ticks: Range<usize>,
    /// 1 is normal.
    pub tracker_speed: f32,
}

/// One take. All but its input is at [`RATE`].
pub struct Mix {
    pub input: Input,
    /// The voice and the music together have a mean square of 1 while they last.
    pub tracks: Tracks,
    /// Whether the voices had no room of their own, and so can be the target of Dereverb.
    pub has_dry_voices: bool,
    /// The samples in which someone speaks, and in which music plays.
    pub speech: Vec<Range<usize>>,
    pub music: Range<usize>,
}

impl Mix {
    pub fn new(corpus: &Corpus, seed: u64) -> Self {
        let random = &mut seeded(seed);
        let scene = Scene::new(random);
        let (mut tracks, speech) = voices::voices(corpus, &scene, random);
        add_scaled(&mut tracks.noise, &background::background(corpus, &scene, random), 1.0);
        let music = match scene.music {
            MusicRole::None => 0..0,
            _ => music::add(&mut tracks, corpus, &scene, random),
        };
        let chain = if random.chance(0.06) { POOR_LINE } else { RECORDER };
        conditions::apply(chain, &mut tracks, random);
        let decimation = random.pick(&[(1, 0.89), (2, 0.06), (4, 0.05)]);
        if decimation > 1 {
            tracks.filter(|hertz| roll_off(hertz * decimation as f32 / (0.47 * RATE), 100.0));
        }
        let mut wanted = tracks.voice();
        add_scaled(&mut wanted, &tracks.music, 1.0);
        tracks.scale(0..scene.length, active_rms(&wanted).map_or(1.0, f32::recip));

        let start = scene.length - TAKE_SAMPLES;
        let mut learned_earlier: Vec<f32> = tracks.sum().into_iter().step_by(decimation).collect();
        for track in tracks.all_mut() {
            track.drain(..start);
        }
        let shifted = |span: Range<usize>| span.start.saturating_sub(start)..span.end.saturating_sub(start);
        Self {
            input: Input {
                samples: learned_earlier.split_off(start / decimation),
                rate: RATE as u32 / decimation as u32,
                learned_earlier,
                learned_ticks: learned_ticks(&scene, random),
                tracker_speed: if random.chance(0.1) {
                    random.log_uniform(0.25..4.0)
                } else {
                    1.0
                },
            },
            tracks,
            has_dry_voices: scene.has_dry_voices,
            speech: speech.into_iter().map(shifted).collect(),
            music: shifted(music),
        }
    }
}

fn learned_ticks(scene: &Scene, random: &mut Rng) -> Range<usize> {
    const TICK_SECONDS: f32 = 0.002;
    let start_seconds = match (scene.learning, scene.cut) {
        (Learning::AtStart, _) => 0.0,
        (Learning::AfterCut, Some(cut)) => cut as f32 / RATE + random.uniform(0.0..0.3),
        _ => return 0..0,
    };
    (start_seconds / TICK_SECONDS) as usize..((start_seconds + LEARN_SECONDS) / TICK_SECONDS) as usize
}
