//! Random mixes of voices, rooms, music and noise, as people might record them.

mod background;
mod conditions;
mod interference;
mod mouth;
mod music;
mod phrases;
mod recorded;
mod resample;
mod rooms;
mod scene;
pub mod signal;
mod singing;
mod synthetic;
#[cfg(test)]
mod tests;
mod voices;

use std::ops::Range;

pub use self::conditions::Tracks;
use self::resample::resample;
use self::scene::{LEAD_SECONDS, MusicRole, Scene};
pub use self::scene::{Learning, Target};
use self::signal::{RATE, active_rms, add_scaled, scale};
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, seeded};

/// What sounds at one moment.
#[derive(Clone, Copy)]
pub struct Presence {
    pub speech: bool,
    pub music: bool,
}

/// One take, and how the engine is to hear it.
pub struct Mix {
    /// What is wanted has a mean square of 1 while it lasts.
    pub tracks: Tracks,
    pub target: Target,
    /// In Hz.
    pub rate: u32,
    pub learning: Learning,
    /// The tracker's speed; 1 is normal.
    pub tracker_speed: f32,
    /// Where someone speaks and where music plays, in samples at [`RATE`].
    pub speech: Vec<Range<usize>>,
    pub music: Range<usize>,
}

impl Mix {
    pub fn new(corpus: &Corpus, seed: u64) -> Self {
        let random = &mut seeded(seed);
        let scene = Scene::new(random);
        let voices = voices::voices(corpus, &scene, random);
        let mut tracks = Tracks {
            unwanted: background::background(corpus, &scene, random),
            wanted: voices.direct,
        };
        add_scaled(&mut tracks.unwanted, &voices.pops, 1.0);
        tracks.add(&voices.reverberation, !scene.target.is_dereverberated);
        let mut music = 0..0;
        if scene.music != MusicRole::None {
            let samples;
            (samples, music) = music::music(corpus, &scene, random);
            tracks.add(&samples, scene.target.keeps_music);
        }
        conditions::apply(&mut tracks, random);

        let rate = random.pick(&[(RATE as u32, 0.89), (16_000, 0.06), (8000, 0.05)]);
        let gain = active_rms(&tracks.wanted).map_or(1.0, f32::recip);
        for track in [&mut tracks.wanted, &mut tracks.unwanted] {
            scale(track, gain);
            if rate != RATE as u32 {
                *track = resample(track, RATE / rate as f32, std::iter::repeat(1.0));
            }
        }
        Self {
            tracks,
            target: scene.target,
            rate,
            learning: scene.learning,
            tracker_speed: if random.chance(0.1) {
                random.log_uniform(0.25..4.0)
            } else {
                1.0
            },
            speech: voices.speech,
            music,
        }
    }

    /// The engine's ticks at the start that hold only noise, for Learn.
    pub fn lead_ticks(&self) -> usize {
        const TICK_SECONDS: f32 = 0.002;
        match self.learning {
            Learning::None => 0,
            _ => (LEAD_SECONDS / TICK_SECONDS) as usize,
        }
    }

    pub fn presence_at(&self, sample: usize) -> Presence {
        let sample = sample * RATE as usize / self.rate as usize;
        Presence {
            speech: self.speech.iter().any(|range| range.contains(&sample)),
            music: self.music.contains(&sample),
        }
    }
}
