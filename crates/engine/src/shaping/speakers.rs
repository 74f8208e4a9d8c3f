//! Follows the loudness of whoever speaks.
//!
//! That loudness is the hidden state of a Markov model, and a Bayes filter follows it. It drifts slowly, so the rise and
//! fall within a sentence stay. It jumps when the speaker changes: mostly in a pause, and mostly to a loudness that has
//! been heard before. All levels are in dB against Level's target.

use std::array::from_fn;

/// The states are 1 dB apart, from this up.
const LOWEST_DB: f32 = -53.0;
const STATES: usize = 80;

/// In dB against a speaker's loudness, the level that speaks most for it. A level above that counts against it quickly, by
/// a Gaussian of this width. One below does so slowly, and only down to a limit, since every speaker has weak sounds.
/// These and the rates below trade even turns against a steady gain, and were fitted on talks of training voices.
const LIKELIEST_DB: f32 = 1.5;
const WIDTH_ABOVE_DB: f32 = 2.5;
const WIDTH_BELOW_DB: f32 = 40.0;
const MOST_BELOW_DB: f32 = 40.0;
const LEAST_LOG_LIKELIHOOD: f32 = -30.0;
/// The hop for which those widths hold.
const FULL_HOP_SECONDS: f32 = 0.016;

/// The rate at which probability passes to each neighbouring state, in a second of speech.
const DRIFT_RATE: f32 = 2.5;
/// Changes of speaker in a second of speech, and in a second of pause. A longer pause than the third says no more.
const CHANGE_RATE: f32 = 0.007;
const CHANGE_RATE_IN_PAUSE: f32 = 2.4;
const LONGEST_PAUSE_SECONDS: f32 = 1.5;
/// The speech over which speakers are remembered, and how much of it an unknown speaker counts as.
const MEMORY_SECONDS: f32 = 60.0;
const UNKNOWN_SPEAKER_SECONDS: f32 = 0.7;
/// A speaker is known after so much speech, and this share of all that is remembered.
const KNOWN_SECONDS: f32 = 1.0;
const KNOWN_SHARE: f32 = 0.15;

/// The estimate is a mean of the states' powers raised to this. In doubt it leans to the loud side, which is the safe one.
const MEAN_EXPONENT: f32 = 0.25;

fn level_of(state: usize) -> f32 {
    LOWEST_DB + state as f32
}

/// Of a level that lies this far above a speaker's loudness.
fn log_likelihood(excess_db: f32) -> f32 {
    let distance = excess_db - LIKELIEST_DB;
    let logarithm = if distance > 0.0 {
        -0.5 * (distance / WIDTH_ABOVE_DB).powi(2)
    } else {
        distance.max(-MOST_BELOW_DB) / WIDTH_BELOW_DB
    };
    logarithm.max(LEAST_LOG_LIKELIHOOD)
}

/// What is known of the speakers on one channel.
#[derive(Clone, Copy)]
pub struct Speakers {
    probabilities: [f32; STATES],
    /// For how long each state has been heard lately.
    heard_seconds: [f32; STATES],
}

impl Speakers {
    /// A speaker may be expected at the target, and then counts as known.
    pub fn new(expects_one: bool) -> Self {
        let is_expected = |state: usize| expects_one && level_of(state) == 0.0;
        let heard_seconds = from_fn(|state| 2.0 * KNOWN_SECONDS * f32::from(is_expected(state)));
        let mut speakers = Self {
            probabilities: [0.0; STATES],
            heard_seconds,
        };
        speakers.probabilities = speakers.next_speaker();
        speakers
    }

    /// Takes in a frame of speech that stands for `seconds`, after a pause that may be of no length.
    pub fn update(&mut self, level_db: f32, seconds: f32, pause_seconds: f32) {
        self.predict(seconds, pause_seconds.min(LONGEST_PAUSE_SECONDS));
        self.correct(level_db, seconds);
    }

    /// The present speaker's.
    pub fn loudness_db(&self) -> f32 {
        let step = 10.0_f32.powf(MEAN_EXPONENT / 10.0);
        let mean = self
            .probabilities
            .iter()
            .rfold(0.0, |sum, probability| sum * step + probability);
        LOWEST_DB + 10.0 * mean.log10() / MEAN_EXPONENT
    }

    /// The loudness of the quietest speaker who is known.
    pub fn quietest_known_db(&self) -> Option<f32> {
        let mut missing_seconds = KNOWN_SECONDS.max(KNOWN_SHARE * self.heard_seconds.iter().sum::<f32>());
        let state = self.heard_seconds.iter().position(|seconds| {
            missing_seconds -= seconds;
            missing_seconds < 0.0
        });
        state.map(level_of)
    }

    fn next_speaker(&self) -> [f32; STATES] {
        let all_seconds = self.heard_seconds.iter().sum::<f32>() + UNKNOWN_SPEAKER_SECONDS;
        self.heard_seconds
            .map(|seconds| (seconds + UNKNOWN_SPEAKER_SECONDS / STATES as f32) / all_seconds)
    }

    fn predict(&mut self, seconds: f32, pause_seconds: f32) {
        let change = 1.0 - (-CHANGE_RATE * seconds - CHANGE_RATE_IN_PAUSE * pause_seconds).exp();
        let (last, next_speaker) = (self.probabilities, self.next_speaker());
        self.probabilities = from_fn(|state| {
            let neighbours = last[state.saturating_sub(1)] + last[(state + 1).min(STATES - 1)];
            let drifted = last[state] + DRIFT_RATE * seconds * (neighbours - 2.0 * last[state]);
            (1.0 - change) * drifted + change * next_speaker[state]
        });
    }

    fn correct(&mut self, level_db: f32, seconds: f32) {
        // The live mode has twice the frames, and no more evidence.
        let weight = seconds / FULL_HOP_SECONDS;
        for (state, probability) in self.probabilities.iter_mut().enumerate() {
            *probability *= (weight * log_likelihood(level_db - level_of(state))).exp();
        }
        let total: f32 = self.probabilities.iter().sum();
        for (probability, heard) in self.probabilities.iter_mut().zip(&mut self.heard_seconds) {
            *probability /= total;
            *heard += seconds * (*probability - *heard / MEMORY_SECONDS);
        }
    }
}
