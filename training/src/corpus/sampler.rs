//! Draws recordings from one side of a prepared corpus.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use fastrand::Rng;

use super::index::{self, Kind, Recording};

/// A group's chance grows with its length to this power, so that no one speaker or noise dominates.
const VOICE_GROUP_EXPONENT: f32 = 0.8;
const NOISE_GROUP_EXPONENT: f32 = 0.4;
/// The least [`Recording::decay_db`] of a dry voice. A room 15 dB under it that rings for 0.3 s leaves about this.
const DRY_DECAY_DB: f32 = 26.0;
const KINDS: [Kind; 12] = [
    Kind::Speech,
    Kind::Breath,
    Kind::Laugh,
    Kind::Shout,
    Kind::Sigh,
    Kind::Sung,
    Kind::Ambience,
    Kind::Foley,
    Kind::Bark,
    Kind::Keys,
    Kind::Music,
    Kind::Room,
];

/// Recordings of one kind, each with its chance of being drawn.
pub struct WeightedSampler {
    /// Those of a group lie together.
    recordings: Vec<Recording>,
    cumulative_weights: Vec<f64>,
}

/// A voice with noise of its own, or little treble, is a worse target, and is drawn less often.
fn quality(recording: &Recording) -> f32 {
    if !recording.kind.is_voice() || recording.kind == Kind::Sung {
        return 1.0;
    }
    let cleanliness = ((recording.speech_to_floor_db - 28.0) / 22.0).clamp(0.15, 1.0);
    cleanliness * (recording.bandwidth_hz / 10_000.0).min(1.2)
}

impl WeightedSampler {
    fn new(mut recordings: Vec<Recording>) -> Self {
        recordings.sort_by(|left, right| left.group.cmp(&right.group));
        let mut cumulative_weights = Vec::new();
        let mut total = 0.0;
        for group in recordings.chunk_by(|left, right| left.group == right.group) {
            let exponent = match group[0].kind {
                Kind::Speech | Kind::Laugh | Kind::Shout | Kind::Sigh => VOICE_GROUP_EXPONENT,
                _ => NOISE_GROUP_EXPONENT,
            };
            let group_seconds: f32 = group.iter().map(Recording::seconds).sum();
            for recording in group {
                total += f64::from(recording.seconds() * group_seconds.powf(exponent - 1.0) * quality(recording));
                cumulative_weights.push(total);
            }
        }
        Self {
            recordings,
            cumulative_weights,
        }
    }

    pub fn draw(&self, random: &mut Rng) -> &Recording {
        let point = random.f64() * self.cumulative_weights[self.recordings.len() - 1];
        &self.recordings[self.cumulative_weights.partition_point(|&sum| sum < point)]
    }

    /// Any recording of the same group.
    pub fn draw_alike(&self, recording: &Recording, random: &mut Rng) -> &Recording {
        let start = self.recordings.partition_point(|other| other.group < recording.group);
        let end = self.recordings.partition_point(|other| other.group <= recording.group);
        &self.recordings[random.usize(start..end)]
    }
}

/// Which part of the corpus is drawn from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Training,
    HeldBack,
}

/// The recordings of one side.
pub struct Corpus {
    folder: PathBuf,
    samplers: HashMap<Kind, WeightedSampler>,
    dry_speech: WeightedSampler,
}

impl Corpus {
    /// A kind of which nothing is held back (singing, for want of singers) is shared by both sides.
    pub fn open(folder: &Path, side: Side) -> Result<Self> {
        let recordings = index::read(folder)?;
        let mut samplers = HashMap::new();
        for kind in KINDS {
            let of_kind = recordings.iter().filter(|recording| recording.kind == kind).cloned();
            let (held_back, training): (Vec<_>, Vec<_>) = of_kind.partition(|recording| recording.held_back);
            ensure!(
                !training.is_empty(),
                "the corpus has nothing of the kind {kind:?} to train on"
            );
            let chosen = if side == Side::HeldBack && !held_back.is_empty() {
                held_back
            } else {
                training
            };
            samplers.insert(kind, WeightedSampler::new(chosen));
        }
        let speech = samplers[&Kind::Speech].recordings.iter();
        let dry: Vec<_> = speech
            .filter(|recording| recording.decay_db > DRY_DECAY_DB)
            .cloned()
            .collect();
        ensure!(!dry.is_empty(), "the corpus has no speech without a room");
        Ok(Self {
            folder: folder.into(),
            dry_speech: WeightedSampler::new(dry),
            samplers,
        })
    }

    pub fn sampler(&self, kind: Kind) -> &WeightedSampler {
        &self.samplers[&kind]
    }

    /// Speech that has no room of its own, and so can be the target of Dereverb.
    pub fn dry_speech(&self) -> &WeightedSampler {
        &self.dry_speech
    }

    pub fn draw(&self, kind: Kind, random: &mut Rng) -> &Recording {
        self.sampler(kind).draw(random)
    }

    pub fn draw_alike(&self, recording: &Recording, random: &mut Rng) -> &Recording {
        self.sampler(recording.kind).draw_alike(recording, random)
    }

    pub fn read(&self, recording: &Recording, range: Range<usize>) -> Vec<f32> {
        recording
            .read(&self.folder, range)
            .expect("the corpus stays in place while it is used")
    }
}
