//! Finds clicks in a speech model's prediction error.
//!
//! A click is a short burst of it that stands alone. A glottal pulse has its like a period away, even in a creaky
//! voice. A plosive comes out of a silence, and goes on as a hiss.

use std::ops::Range;

use super::model::SpeechModel;
use super::smoother::Doubt;
use crate::dsp::mean;
use crate::dsp::simd::sum_of;

/// A block lasts 0.5 ms.
const BLOCKS_PER_TICK: usize = 4;
/// In blocks from a burst's loudest: how far it may reach on each side, then its surroundings, and a pitch period.
const REACH_BEFORE: usize = 2;
const REACH_AFTER: usize = 4;
const SURROUNDINGS: usize = 6;
const LONGEST_PERIOD: usize = 40;
/// The sound before a click, over so many blocks, has at least this share of the sound's power during it.
const CLOSURE_BLOCKS: usize = 14;
const LEAST_SHARE_BEFORE: f32 = 0.15;

/// The factors on the prediction error were fitted on training voices. Over its surroundings: any burst, a click, and
/// a click that may have a second one beside it.
const BURST: f32 = 2.5;
const CLICK: f32 = 6.3;
const PLAIN_CLICK: f32 = 10.0;
/// Over the other bursts within a period: on both sides, or for a plain click on one.
const OVER_BOTH_SIDES: f32 = 2.0;
const OVER_ONE_SIDE: f32 = 3.0;
/// And against the sound itself. A vowel's pulses leave less.
const LEAST_UNPREDICTED_SHARE: f32 = 0.01;
/// The blocks of it that are in doubt.
const DOUBTED_OVER_SURROUNDINGS: f32 = 1.5;
/// A sample's error is taken to have this many times the variance that shows: at first, and after a first guess.
const FIRST_CAUTION: f32 = 200.0;
const SECOND_CAUTION: f32 = 10.0;

fn power(samples: &[f32]) -> f32 {
    sum_of(samples, samples, |left, right| left * right) / samples.len() as f32
}

/// Its working memory.
pub struct ClickFinder {
    block: usize,
    /// Of the prediction error in each block.
    powers: Vec<f32>,
}

impl ClickFinder {
    /// `tick` and `context` are in samples.
    pub fn new(tick: usize, context: usize) -> Self {
        let block = tick / BLOCKS_PER_TICK;
        Self {
            block,
            powers: Vec::with_capacity(context / block),
        }
    }

    /// Replaces `doubts` with the samples of the clicks in the second half of `signal`, which `model` was fitted to.
    pub fn find(&mut self, model: &SpeechModel, signal: &[f32], doubts: &mut Vec<Doubt>) {
        self.powers.clear();
        self.powers.extend(model.residual.chunks_exact(self.block).map(power));
        doubts.clear();
        let samples = |blocks: Range<usize>| blocks.start * self.block..blocks.end * self.block;
        let white_gain = sum_of(&model.taps, &model.taps, |left, right| left * right);
        let first = (signal.len() / 2).div_ceil(self.block) + REACH_BEFORE;
        for loudest in first..self.powers.len() - REACH_AFTER - 2 {
            let Some(usual) = self.surroundings_of_lone_burst(loudest) else {
                continue;
            };
            let burst = loudest - REACH_BEFORE..loudest + REACH_AFTER + 1;
            let before = samples(burst.start - CLOSURE_BLOCKS..burst.start);
            let sound = power(&signal[samples(burst.clone())]);
            if power(&signal[before]) < LEAST_SHARE_BEFORE * sound
                || self.powers[loudest] < LEAST_UNPREDICTED_SHARE * sound
            {
                continue;
            }
            for block in burst.filter(|&block| self.powers[block] > DOUBTED_OVER_SURROUNDINGS * usual) {
                let trust = usual * white_gain / (FIRST_CAUTION * (self.powers[block] - usual));
                let is_new = |index: &usize| doubts.last().is_none_or(|last| last.index < *index);
                if is_new(&(block * self.block)) {
                    doubts.extend(samples(block..block + 1).map(|index| Doubt { index, trust }));
                }
            }
        }
    }

    /// Sets the trust in the `doubts` anew, from a first guess of each one's `error` and a `model` fitted without those.
    pub fn weigh(&self, model: &SpeechModel, error: impl Fn(usize) -> f32, doubts: &mut [Doubt]) {
        let around =
            |samples: Range<usize>, reach: usize| samples.start - reach..model.residual.len().min(samples.end + reach);
        for click in doubts.chunk_by_mut(|earlier, later| later.index == earlier.index + 1) {
            let samples = click[0].index..click[0].index + click.len();
            let excitation = power(&model.residual[around(samples, SURROUNDINGS * self.block)]);
            for doubt in click {
                let near = around(doubt.index..doubt.index + 1, self.block / 4);
                let variance = mean(near.map(|index| error(index).powi(2)));
                doubt.trust = excitation / (SECOND_CAUTION * variance + 1e-4 * excitation);
            }
        }
    }

    /// The error's mean power just before and just after a burst that is loudest in this block.
    fn surroundings(&self, block: usize) -> [f32; 2] {
        let start = (block + REACH_AFTER + 1).min(self.powers.len() - 1);
        let after = &self.powers[start..self.powers.len().min(start + SURROUNDINGS)];
        let before = &self.powers[block - REACH_BEFORE - SURROUNDINGS..][..SURROUNDINGS];
        [before, after].map(|powers| mean(powers.iter().copied()))
    }

    /// Their mean, if there is such a burst and it stands alone.
    fn surroundings_of_lone_burst(&self, loudest: usize) -> Option<f32> {
        let (peak, [before, after]) = (self.powers[loudest], self.surroundings(loudest));
        let burst = loudest - REACH_BEFORE..loudest + REACH_AFTER + 1;
        if peak <= CLICK * before.max(after) || self.powers[burst.clone()].iter().any(|other| *other > peak) {
            return None;
        }
        let rival = |blocks: Range<usize>| {
            let is_burst = |&block: &usize| {
                self.surroundings(block)
                    .iter()
                    .any(|near| self.powers[block] > BURST * near)
            };
            blocks
                .filter(is_burst)
                .map(|block| self.powers[block])
                .fold(0.0, f32::max)
        };
        let earlier = rival(burst.start - LONGEST_PERIOD..burst.start);
        let later = rival(burst.end..self.powers.len().min(burst.end + LONGEST_PERIOD));
        let is_plain = peak > PLAIN_CLICK * before.max(after) && peak > OVER_ONE_SIDE * earlier.min(later);
        (is_plain || peak > OVER_BOTH_SIDES * earlier.max(later)).then_some(0.5 * (before + after))
    }
}
