//! Level: one gain for each speaker, which brings all to one loudness.
//!
//! A speaker's loudness is a long mean, so the rise and fall within a sentence stay. Only a change of speaker moves the
//! gain quickly, and nothing moves it in a pause.

/// The loudness that speech is brought to, for each channel.
pub const TARGET_LUFS: f32 = -23.0;
const MOST_GAIN_DB: f32 = 18.0;
/// The most speech that a speaker's mean covers.
const MEMORY_SECONDS: f32 = 5.0;
/// The time over which the power is smoothed: about half a syllable.
const SMOOTHING_SECONDS: f32 = 0.05;
/// A syllable this far (11 dB) above the mean is a louder speaker's.
const LOUDER_RATIO: f32 = 12.6;
/// A speaker's syllables come within this (2 dB) of their mean several times a second.
const TYPICAL_RATIO: f32 = 0.63;
/// Speech that has not done so for this long, and lies this far (8 dB) below, is a quieter speaker's. Without a pause
/// before it, it may be the end of a sentence, and must last longer.
const QUIETER_RATIO: f32 = 0.16;
const QUIETER_SECONDS_AFTER_PAUSE: f32 = 0.3;
const QUIETER_SECONDS: f32 = 0.9;
const PAUSE_SECONDS: f32 = 0.2;
/// A new speaker within this factor (5 dB) of the one before last is taken to be that one, with this much certainty.
const RETURN_RATIO: f32 = 3.2;
const RETURN_SECONDS: f32 = 1.0;
/// A loud syllable lies about this far (5 dB) above the mean. It bounds a mean that has heard little.
const PEAK_RATIO: f32 = 3.2;
/// Speech that must be heard before the gain may rise, and after which the mean alone counts.
const FIRST_SECONDS: f32 = 0.2;
const SETTLED_SECONDS: f32 = 0.8;
/// In dB a second. The gain falls within the look-ahead, so that a loud speaker's first word does not jump out.
const RISE_SPEED: f32 = 80.0;
const FALL_SPEED: f32 = 300.0;

/// The mean square of some speech.
#[derive(Clone, Copy, Default)]
struct Speech {
    mean: f32,
    peak: f32,
    seconds: f32,
}

impl Speech {
    fn add(&mut self, power: f32, seconds: f32) {
        self.seconds = (self.seconds + seconds).min(MEMORY_SECONDS);
        self.mean += seconds / self.seconds * (power - self.mean);
        self.peak = self.peak.max(power);
    }

    fn power(&self) -> f32 {
        if self.seconds < SETTLED_SECONDS {
            self.mean.max(self.peak / PEAK_RATIO)
        } else {
            self.mean
        }
    }
}

/// The gain of one channel.
#[derive(Default)]
pub struct Leveller {
    speaker: Speech,
    last_speaker: Speech,
    /// What has been heard since the last pause or the last syllable that was typical of the speaker.
    quieter: Speech,
    follows_pause: bool,
    pause_seconds: f32,
    smoothed: f32,
    gain_db: f32,
}

impl Leveller {
    pub fn gain_db(&self) -> f32 {
        self.gain_db
    }

    /// Takes in a frame that stands for `seconds`. `power` is the weighted mean square of its speech, or zero.
    pub fn update(&mut self, power: f32, seconds: f32, target_lufs: f32) {
        if power == 0.0 {
            self.pause_seconds += seconds;
            if self.pause_seconds > PAUSE_SECONDS {
                self.quieter = Speech::default();
                self.follows_pause = true;
                self.smoothed = 0.0;
            }
            return;
        }
        self.pause_seconds = 0.0;
        self.smoothed += seconds / SMOOTHING_SECONDS * (power - self.smoothed);
        self.follow_speaker(seconds);
        let lufs = 10.0 * self.speaker.power().log10() - 0.691;
        let wanted_db = (target_lufs - lufs).clamp(-MOST_GAIN_DB, MOST_GAIN_DB);
        let most_rise = if self.speaker.seconds < FIRST_SECONDS {
            0.0
        } else {
            RISE_SPEED * seconds
        };
        self.gain_db += (wanted_db - self.gain_db).clamp(-FALL_SPEED * seconds, most_rise);
    }

    fn follow_speaker(&mut self, seconds: f32) {
        let usual = self.speaker.power();
        if self.smoothed > LOUDER_RATIO * usual && self.speaker.seconds > FIRST_SECONDS {
            let mut louder = Speech::default();
            louder.add(self.smoothed, seconds);
            return self.change_speaker(louder);
        }
        self.speaker.add(self.smoothed, seconds);
        self.quieter.add(self.smoothed, seconds);
        if self.smoothed > TYPICAL_RATIO * usual {
            self.quieter = Speech::default();
            self.follows_pause = false;
        }
        let least_seconds = if self.follows_pause {
            QUIETER_SECONDS_AFTER_PAUSE
        } else {
            QUIETER_SECONDS
        };
        if self.quieter.seconds > least_seconds && self.quieter.power() < QUIETER_RATIO * usual {
            self.change_speaker(self.quieter);
        }
    }

    fn change_speaker(&mut self, mut speaker: Speech) {
        let ratio = speaker.power() / self.last_speaker.power();
        if ratio.max(ratio.recip()) < RETURN_RATIO {
            speaker = self.last_speaker;
            speaker.seconds = speaker.seconds.min(RETURN_SECONDS);
        }
        self.last_speaker = std::mem::replace(&mut self.speaker, speaker);
        self.quieter = Speech::default();
        self.follows_pause = false;
    }
}
