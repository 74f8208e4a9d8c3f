//! Finds one person's turns, and the gain that brings each to the working loudness. It sees the whole talk at once.

use std::ops::Range;

use super::clip::WORKING_LUFS;
use crate::envelope::{STEPS_PER_SECOND, lufs_of, usual_power};

/// Words that are no further apart than this belong to one turn.
const LONGEST_GAP_STEPS: usize = 14;
/// A turn with fewer steps of words is a stray sound.
const LEAST_WORD_STEPS: usize = 3;
/// A long turn is levelled in passages of at most this length, so that the rise and fall of a sentence stay.
const LONGEST_PASSAGE_STEPS: usize = 8 * STEPS_PER_SECOND;
/// A passage of this length gets half of its correction. A short remark may be meant to be quiet.
const HALF_TRUSTED_STEPS: f64 = 4.0;
const MOST_RIDE_DB: f64 = 12.0;
/// What is this far (20 dB) under a person's loudness is no turn of theirs.
const LEAST_SHARE: f64 = 0.01;

/// What one person says.
pub struct Voice {
    pub turns: Vec<Range<usize>>,
    /// For the whole; `None` if the person says nothing.
    pub gain_db: Option<f64>,
    /// Steps at which the correction on top of that is known, in order.
    corrections_db: Vec<(usize, f64)>,
}

fn turns(steps: usize, has_words: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let words: Vec<usize> = (0..steps).filter(|&step| has_words(step)).collect();
    let turns = words.chunk_by(|earlier, later| later - earlier <= LONGEST_GAP_STEPS + 1);
    let turns = turns.filter(|words| words.len() >= LEAST_WORD_STEPS);
    turns.map(|words| words[0]..words[words.len() - 1] + 1).collect()
}

/// A step of silence gives even the shortest turn a whole block.
fn power_of<'a>(passages: impl IntoIterator<Item = &'a Range<usize>>, weighted: &[f32]) -> Option<f64> {
    let steps = passages.into_iter().flat_map(|passage| &weighted[passage.clone()]);
    usual_power(&steps.copied().chain([0.0]).collect::<Vec<f32>>())
}

impl Voice {
    /// From the `weighted` power in each step.
    pub fn new(weighted: &[f32], has_words: impl Fn(usize) -> bool) -> Self {
        let least = LEAST_SHARE * power_of(&turns(weighted.len(), &has_words), weighted).unwrap_or(0.0);
        let turns = turns(weighted.len(), |step| {
            f64::from(weighted[step]) > least && has_words(step)
        });
        let lufs = power_of(&turns, weighted).map(lufs_of);
        let mut corrections_db = Vec::new();
        for turn in &turns {
            let count = turn.len().div_ceil(LONGEST_PASSAGE_STEPS);
            let edge = |index: usize| turn.start + turn.len() * index / count;
            for index in 0..count {
                let passage = edge(index)..edge(index + 1);
                let own_lufs = power_of([&passage], weighted).map(lufs_of);
                let lack_db = lufs.zip(own_lufs).map_or(0.0, |(whole, own)| whole - own);
                let trust = 1.0 / (1.0 + (HALF_TRUSTED_STEPS / passage.len() as f64).powi(2));
                let correction_db = trust * lack_db.clamp(-MOST_RIDE_DB, MOST_RIDE_DB);
                let steps = [
                    (index == 0).then_some(turn.start.saturating_sub(1)),
                    Some(passage.start.midpoint(passage.end)),
                    (index + 1 == count).then_some(turn.end + 1),
                ];
                corrections_db.extend(steps.into_iter().flatten().map(|step| (step, correction_db)));
            }
        }
        Self {
            turns,
            gain_db: lufs.map(|lufs| WORKING_LUFS - lufs),
            corrections_db,
        }
    }

    /// As a [`Clip`](super::clip::Clip) of so many `steps` has them.
    pub fn gains(&self, gain_db: f64, rides: bool, steps: usize) -> Vec<f32> {
        let gain = |step: usize| {
            let correction_db = if rides { self.correction_db(step) } else { 0.0 };
            10.0_f64.powf((gain_db + correction_db) / 20.0) as f32
        };
        (0..=steps).map(gain).collect()
    }

    /// Within a second of a turn it is back at zero, so that no sigh in a pause is lifted.
    fn correction_db(&self, step: usize) -> f64 {
        let next = self.corrections_db.partition_point(|(known, _)| *known <= step);
        let (before, after) = (self.corrections_db[..next].last(), self.corrections_db.get(next));
        let is_in_turn = || {
            let turn = self.turns.partition_point(|turn| turn.end + 1 < step);
            self.turns.get(turn).is_some_and(|turn| turn.start <= step + 1)
        };
        match (before, after) {
            (Some(&(from, first)), Some(&(to, second))) if to - from <= 2 * STEPS_PER_SECOND || is_in_turn() => {
                first + (second - first) * (step - from) as f64 / (to - from) as f64
            }
            _ => {
                let faded = |&(known, correction_db): &(usize, f64)| {
                    correction_db * (1.0 - known.abs_diff(step) as f64 / STEPS_PER_SECOND as f64).max(0.0)
                };
                before.into_iter().chain(after).map(faded).sum()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_turn_is_level_from_its_first_step_and_a_sound_without_words_is_not_lifted() {
        let stretches = [(1e-2, 50), (1e-8, 40), (1e-4, 10), (1e-8, 40), (2e-3, 200)];
        let weighted: Vec<f32> = stretches
            .iter()
            .flat_map(|&(power, steps)| vec![power; steps])
            .collect();
        let voice = Voice::new(&weighted, |step| weighted[step] > 1e-3);
        let whole_db = voice.gain_db.unwrap();
        let gains = voice.gains(whole_db, true, weighted.len());
        for step in (0..50).chain(140..340) {
            let lufs = lufs_of((weighted[step] * gains[step].powi(2)).into());
            assert!((lufs - WORKING_LUFS).abs() < 0.2, "{lufs} LUFS at {step}");
        }
        assert!((20.0 * f64::from(gains[95]).log10() - whole_db).abs() < 0.01);
    }
}
