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
pub mod signal;
mod singing;
mod synthetic;
#[cfg(test)]
mod tests;
mod voices;

use std::ops::Range;

use fastrand::Rng;
use kalmer_engine::controls::Mode;

pub use self::conditions::Tracks;
use self::resample::resample;
use self::scene::{LEARN_SECONDS, MusicRole, Scene};
pub use self::scene::{Learning, Target};
use self::signal::{RATE, active_rms, add_scaled, mean_square, scale, to_samples};
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, amplitude, seeded};

/// What sounds at one moment.
#[derive(Clone, Copy)]
pub struct Presence {
    pub speech: bool,
    pub music: bool,
    /// Something is heard, and no wanted voice is.
    pub noise_alone: bool,
}

/// One take, and how the engine is to hear it.
pub struct Mix {
    /// What is wanted has a mean square of 1 while it lasts.
    pub tracks: Tracks,
    pub target: Target,
    /// In Hz.
    pub rate: u32,
    pub learning: Learning,
    /// The engine's ticks in which Learn is on.
    pub learned_ticks: Range<usize>,
    /// The tracker's speed; 1 is normal.
    pub tracker_speed: f32,
    /// Where each kind of [`Presence`] holds, in samples at [`RATE`].
    pub speech: Vec<Range<usize>>,
    pub music: Range<usize>,
    pub noise_alone: Vec<Range<usize>>,
}

impl Mix {
    pub fn new(corpus: &Corpus, mode: Mode, seed: u64) -> Self {
        let random = &mut seeded(seed);
        let scene = Scene::new(mode, random);
        let voices = voices::voices(corpus, &scene, random);
        let voice = voices.sum();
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
        let noise_alone = noise_alone(&voice, &tracks.sum());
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
            learned_ticks: learned_ticks(&scene, random),
            tracker_speed: if random.chance(0.1) {
                random.log_uniform(0.25..4.0)
            } else {
                1.0
            },
            speech: voices.speech,
            music,
            noise_alone,
        }
    }

    pub fn presence_at(&self, sample: usize) -> Presence {
        let sample = sample * RATE as usize / self.rate as usize;
        Presence {
            speech: self.speech.iter().any(|range| range.contains(&sample)),
            music: self.music.contains(&sample),
            noise_alone: self.noise_alone.iter().any(|range| range.contains(&sample)),
        }
    }
}

fn learned_ticks(scene: &Scene, random: &mut Rng) -> Range<usize> {
    const TICK_SECONDS: f32 = 0.002;
    let start_seconds = match (scene.learning, scene.cut) {
        (Learning::None, _) => return 0..0,
        (Learning::AfterCut, Some(cut)) => cut as f32 / RATE + random.uniform(0.0..0.3),
        _ => 0.0,
    };
    (start_seconds / TICK_SECONDS) as usize..((start_seconds + LEARN_SECONDS) / TICK_SECONDS) as usize
}

/// The stretches of a `take` in which its `voice` is far below the rest, however faint that is.
fn noise_alone(voice: &[f32], take: &[f32]) -> Vec<Range<usize>> {
    const MOST_VOICE_DB: f32 = -35.0;
    let step = to_samples(0.016);
    let is_alone = |stretch: &Range<usize>| {
        // A frame reaches a step to either side.
        let heard = stretch.start - step..stretch.end + step;
        let [voice, take] = [voice, take].map(|samples| mean_square(&samples[heard.clone()]).sqrt());
        voice < amplitude(MOST_VOICE_DB) * take
    };
    let starts = (step..take.len() - 2 * step).step_by(step);
    starts.map(|start| start..start + step).filter(is_alone).collect()
}
