//! Breaths: lowers what is left in the voice between words.
//!
//! A word is known by the network's log-odds, some frames before it is heard. So the gain is back up for its "h".

use crate::spectral::activity::{ComingVoice, WORD_LOG_ODDS};

/// A sound that the network doubts is still kept if it is within 10 dB of the words, as a laugh is.
const LOUD_SHARE: f32 = 0.1;
/// The speech over which the words' power is averaged. It is short, so that a whisper soon sets its own.
const WORDS_SECONDS: f32 = 0.6;
/// From the last sign of a word until the gain falls: the look-ahead, and the word's ending.
const HOLD_SECONDS: f32 = 0.2;
/// The times in which the gain falls and rises all the way.
const FALL_SECONDS: f32 = 0.06;
const RISE_SECONDS: f32 = 0.045;

/// The gain of one channel.
#[derive(Default)]
pub struct BreathDucker {
    words_power: f32,
    /// Up to [`WORDS_SECONDS`].
    spoken_seconds: f32,
    seconds_since_word: f32,
    /// From 0 to 1: how much of the control is in use.
    pub depth: f32,
}

impl BreathDucker {
    /// Takes in a frame that stands for `seconds`.
    pub fn update(&mut self, voice: &ComingVoice, seconds: f32) {
        let is_word = voice.log_odds > WORD_LOG_ODDS;
        if is_word {
            self.spoken_seconds = (self.spoken_seconds + seconds).min(WORDS_SECONDS);
            self.words_power += seconds / self.spoken_seconds * (voice.power - self.words_power);
        }
        // Until words have been heard, nothing is known to be fainter.
        if is_word || voice.power >= LOUD_SHARE * self.words_power || voice.music_power > 0.0 {
            self.seconds_since_word = 0.0;
        } else {
            self.seconds_since_word += seconds;
        }
        let step = if self.seconds_since_word > HOLD_SECONDS {
            seconds / FALL_SECONDS
        } else {
            -seconds / RISE_SECONDS
        };
        self.depth = (self.depth + step).clamp(0.0, 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_faint_sound_that_is_no_word_is_lowered_and_the_gain_is_back_within_the_look_ahead() {
        let mut ducker = BreathDucker::default();
        let mut depth_after = |power: f32, log_odds: f32, frames: usize| {
            let voice = ComingVoice {
                power,
                log_odds,
                music_power: 0.0,
            };
            (0..frames).for_each(|_| ducker.update(&voice, 0.016));
            ducker.depth
        };
        assert_eq!(depth_after(0.01, 1.0, 60), 0.0, "before any word");
        assert_eq!(depth_after(1.0, 4.0, 60), 0.0);
        assert_eq!(depth_after(0.01, 1.0, 10), 0.0, "a word's ending");
        assert_eq!(depth_after(0.01, 1.0, 10), 1.0, "a breath");
        assert_eq!(depth_after(0.01, 3.0, 3), 0.0, "a whisper");
        assert_eq!(depth_after(0.5, 1.0, 60), 0.0, "a laugh");
    }
}
