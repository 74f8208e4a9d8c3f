//! Level: one gain for each speaker, which brings all to one loudness.
//!
//! The speaker's loudness is the hidden state of a Markov model, and a Bayes filter follows it. It drifts slowly, so the
//! rise and fall within a sentence stay. It jumps when the speaker changes: mostly in a pause, and mostly to a loudness
//! that has been heard before.

use std::array::from_fn;

/// The loudness that speech is brought to, for each channel.
pub const TARGET_LUFS: f32 = -23.0;
const MOST_GAIN_DB: f32 = 18.0;
/// The states are 1 LU apart, from this loudness up.
const LOWEST_LUFS: f32 = -76.0;
const STATES: usize = 80;

/// The time over which the power is smoothed: about a word. A pause of the second length starts that afresh.
const SMOOTHING_SECONDS: f32 = 0.3;
const PAUSE_SECONDS: f32 = 0.2;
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

/// The estimate is a mean of the states' powers raised to this. In doubt it leans to the loud side, which is the safe one.
const MEAN_EXPONENT: f32 = 0.25;
/// Speech that must be heard before the gain may rise.
const FIRST_SECONDS: f32 = 0.2;
/// In dB a second. The gain falls within the look-ahead, so that a loud speaker's first word does not jump out.
const RISE_SPEED: f32 = 80.0;
const FALL_SPEED: f32 = 300.0;
/// A breath must not be lifted. So a gain above 0 dB is held for a word's ending only, then fades out, and is back in
/// time for the next word.
const LIFT_HOLD_SECONDS: f32 = 0.35;
const LIFT_RELEASE_SECONDS: f32 = 0.4;
const LIFT_ATTACK_SECONDS: f32 = 0.06;

fn lufs_of(state: usize) -> f32 {
    LOWEST_LUFS + state as f32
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

/// The gain of one channel.
pub struct Leveller {
    probabilities: [f32; STATES],
    /// For how long each state has been heard lately.
    heard_seconds: [f32; STATES],
    spoken_seconds: f32,
    pause_seconds: f32,
    smoothed_power: f32,
    gain_db: f32,
    /// From 0 to 1: how much of a gain above 0 dB is in use.
    lift: f32,
}

impl Default for Leveller {
    fn default() -> Self {
        Self {
            probabilities: [1.0 / STATES as f32; STATES],
            heard_seconds: [0.0; STATES],
            spoken_seconds: 0.0,
            pause_seconds: 0.0,
            smoothed_power: 0.0,
            gain_db: 0.0,
            lift: 0.0,
        }
    }
}

impl Leveller {
    pub fn gain_db(&self) -> f32 {
        self.gain_db.min(self.lift * self.gain_db)
    }

    /// Takes in a frame that stands for `seconds`. `power` is the weighted mean square of its speech, or zero.
    pub fn update(&mut self, power: f32, seconds: f32, target_lufs: f32) {
        if power == 0.0 {
            self.pause_seconds = (self.pause_seconds + seconds).min(LONGEST_PAUSE_SECONDS);
            if self.pause_seconds > PAUSE_SECONDS {
                self.smoothed_power = 0.0;
            }
            if self.pause_seconds > LIFT_HOLD_SECONDS {
                self.lift = (self.lift - seconds / LIFT_RELEASE_SECONDS).max(0.0);
            }
            return;
        }
        self.lift = (self.lift + seconds / LIFT_ATTACK_SECONDS).min(1.0);
        self.smoothed_power += seconds / SMOOTHING_SECONDS * (power - self.smoothed_power);
        self.predict(seconds);
        self.correct(10.0 * self.smoothed_power.log10() - 0.691, seconds);
        self.pause_seconds = 0.0;
        self.spoken_seconds += seconds;

        let wanted_db = (target_lufs - self.speaker_lufs()).clamp(-MOST_GAIN_DB, MOST_GAIN_DB);
        let rise_speed = if self.spoken_seconds < FIRST_SECONDS {
            0.0
        } else {
            RISE_SPEED
        };
        self.gain_db += (wanted_db - self.gain_db).clamp(-FALL_SPEED * seconds, rise_speed * seconds);
    }

    fn predict(&mut self, seconds: f32) {
        let change = 1.0 - (-CHANGE_RATE * seconds - CHANGE_RATE_IN_PAUSE * self.pause_seconds).exp();
        let all_seconds = self.heard_seconds.iter().sum::<f32>() + UNKNOWN_SPEAKER_SECONDS;
        let last = self.probabilities;
        self.probabilities = from_fn(|state| {
            let neighbours = last[state.saturating_sub(1)] + last[(state + 1).min(STATES - 1)];
            let drifted = last[state] + DRIFT_RATE * seconds * (neighbours - 2.0 * last[state]);
            let next_speaker = (self.heard_seconds[state] + UNKNOWN_SPEAKER_SECONDS / STATES as f32) / all_seconds;
            (1.0 - change) * drifted + change * next_speaker
        });
    }

    fn correct(&mut self, lufs: f32, seconds: f32) {
        // The live mode has twice the frames, and no more evidence.
        let weight = seconds / FULL_HOP_SECONDS;
        for (state, probability) in self.probabilities.iter_mut().enumerate() {
            *probability *= (weight * log_likelihood(lufs - lufs_of(state))).exp();
        }
        let total: f32 = self.probabilities.iter().sum();
        for (probability, heard) in self.probabilities.iter_mut().zip(&mut self.heard_seconds) {
            *probability /= total;
            *heard += seconds * (*probability - *heard / MEMORY_SECONDS);
        }
    }

    fn speaker_lufs(&self) -> f32 {
        let step = 10.0_f32.powf(MEAN_EXPONENT / 10.0);
        let mean = self
            .probabilities
            .iter()
            .rfold(0.0, |sum, probability| sum * step + probability);
        LOWEST_LUFS + 10.0 * mean.log10() / MEAN_EXPONENT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOP_SECONDS: f32 = 0.016;

    /// Plays syllables at a loudness, or a pause, and returns the gain after each frame.
    fn play(leveller: &mut Leveller, lufs: Option<f32>, seconds: f32) -> Vec<f32> {
        let frame = |index: usize| {
            let syllable = 2.0 * (index as f32 / 5.0).sin().powi(2) + 0.01;
            let power = lufs.map_or(0.0, |lufs| syllable * 10.0_f32.powf(lufs / 10.0));
            leveller.update(power, HOP_SECONDS, TARGET_LUFS);
            leveller.gain_db()
        };
        (0..(seconds / HOP_SECONDS) as usize).map(frame).collect()
    }

    #[test]
    fn each_speaker_gets_a_steady_gain_and_a_long_pause_gets_no_lift() {
        let mut leveller = Leveller::default();
        for lufs in [-15.0, -33.0, -15.0, -27.0, -33.0, -50.0] {
            let gains = play(&mut leveller, Some(lufs), 5.0);
            let wanted = (TARGET_LUFS - lufs).min(MOST_GAIN_DB);
            let settled = &gains[gains.len() / 2..];
            assert!(
                settled.iter().all(|gain| (gain - wanted).abs() < 3.0),
                "{lufs} LUFS: {settled:?}"
            );
            let in_pause = play(&mut leveller, None, 1.0);
            assert_eq!(in_pause.last(), Some(&gains[gains.len() - 1].min(0.0)));
        }
    }
}
