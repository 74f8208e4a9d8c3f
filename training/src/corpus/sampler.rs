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
struct WeightedSampler {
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
        Ok(Self {
            folder: folder.into(),
            samplers,
        })
    }

    pub fn draw(&self, kind: Kind, random: &mut Rng) -> &Recording {
        let sampler = &self.samplers[&kind];
        let point = random.f64() * sampler.cumulative_weights[sampler.recordings.len() - 1];
        &sampler.recordings[sampler.cumulative_weights.partition_point(|&sum| sum < point)]
    }

    /// Any recording of the same kind and group.
    pub fn draw_alike(&self, recording: &Recording, random: &mut Rng) -> &Recording {
        let recordings = &self.samplers[&recording.kind].recordings;
        let start = recordings.partition_point(|other| other.group < recording.group);
        let end = recordings.partition_point(|other| other.group <= recording.group);
        &recordings[random.usize(start..end)]
    }

    pub fn read(&self, recording: &Recording, range: Range<usize>) -> Vec<f32> {
        recording
            .read(&self.folder, range)
            .expect("the corpus stays in place while it is used")
    }
}
