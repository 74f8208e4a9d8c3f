//! Level: one gain for each speaker, which brings all to one loudness.
//!
//! A sound between two pauses is on trial until it has the syllables of speech. Until then it gets no more gain than a
//! known speaker would. If it ends before, it is forgotten, so that no sigh, cough or bang sets the next words' gain.

use super::speakers::Speakers;
use super::syllables::Syllables;
use crate::spectral::activity::ComingVoice;

/// The loudness that speech is brought to, for each channel.
const TARGET_LUFS: f32 = -23.0;
const MOST_GAIN_DB: f32 = 18.0;

/// The time over which the power is smoothed: about a word. A pause of the second length ends a phrase.
const SMOOTHING_SECONDS: f32 = 0.3;
const PAUSE_SECONDS: f32 = 0.2;
/// A trial that has had a syllable goes on over a pause of this length: some people speak word by word.
const TRIAL_PAUSE_SECONDS: f32 = 0.6;
/// One fewer will do where the network has been sure, and no music plays.
const LEAST_SYLLABLES: usize = 3;
/// Of the network's log-odds of speech: words mostly have 4, sighs 2 and breaths 0.
const CLEAR_LOG_ODDS: f32 = 2.0;
const SURE_LOG_ODDS: f32 = 3.8;
/// The gain rises for no longer than this after the last clear frame.
const CLEAR_SECONDS: f32 = 0.25;
/// A syllable must stand this far (13 dB) over a bed, or it may be the bed's singer's.
const CLEAR_OVER_MUSIC: f32 = 20.0;

/// The speech over which a speaker's usual gain is taken, and how much quieter another speaker is at least.
const USUAL_SECONDS: f32 = 1.5;
const OTHER_SPEAKER_DB: f32 = 6.0;
/// Speech that must be heard before the gain may first rise.
const FIRST_SECONDS: f32 = 0.2;
/// In dB a second. The gain falls within the look-ahead, so that a loud speaker's first word does not jump out.
const RISE_SPEED: f32 = 80.0;
const FALL_SPEED: f32 = 300.0;
/// A breath must not be lifted. So a gain above 0 dB is held for a word's ending only, then fades out, and is back in
/// time for the next word.
const LIFT_HOLD_SECONDS: f32 = 0.35;
const LIFT_RELEASE_SECONDS: f32 = 0.4;
const LIFT_ATTACK_SECONDS: f32 = 0.06;

/// All that a sound on trial may not change for good.
#[derive(Clone, Copy)]
struct Belief {
    speakers: Speakers,
    gain_db: f32,
    /// Running sums of the power, and of the gain times that. A sentence trails off, and its last gain is not the usual.
    energy: f32,
    weighted_gain_db: f32,
}

impl Belief {
    fn set_gain(&mut self, gain_db: f32, power: f32, seconds: f32) {
        let (kept, power) = (1.0 - seconds / USUAL_SECONDS, power * 10.0_f32.powf(gain_db / 10.0));
        self.gain_db = gain_db;
        self.energy = kept * self.energy + power;
        self.weighted_gain_db = kept * self.weighted_gain_db + power * gain_db;
    }

    fn usual_gain_db(&self) -> f32 {
        self.weighted_gain_db / (self.energy + f32::MIN_POSITIVE)
    }
}

/// The gain of one channel.
pub struct Leveller {
    target_lufs: f32,
    belief: Belief,
    before_phrase: Belief,
    syllables: Syllables,
    has_been_sure: bool,
    seconds_since_clear: f32,
    spoken_seconds: f32,
    pause_seconds: f32,
    smoothed_power: f32,
    /// From 0 to 1: how much of a gain above 0 dB is in use.
    lift: f32,
    /// The most gain, while another channel's speaker is heard.
    bleed_gain_db: f32,
}

impl Leveller {
    /// With the loudness that this channel's recording has, it aims at that, and is ready for the first word.
    pub fn new(recording_lufs: Option<f32>) -> Self {
        let belief = Belief {
            speakers: Speakers::new(recording_lufs.is_some()),
            gain_db: 0.0,
            energy: 0.0,
            weighted_gain_db: 0.0,
        };
        Self {
            target_lufs: recording_lufs.unwrap_or(TARGET_LUFS),
            belief,
            before_phrase: belief,
            syllables: Syllables::default(),
            has_been_sure: false,
            seconds_since_clear: 0.0,
            spoken_seconds: 0.0,
            pause_seconds: 0.0,
            smoothed_power: 0.0,
            lift: 0.0,
            bleed_gain_db: MOST_GAIN_DB,
        }
    }

    pub fn gain_db(&self) -> f32 {
        let own_db = self.belief.gain_db;
        own_db.min(self.lift * own_db).min(self.bleed_gain_db)
    }

    /// Takes in a frame that stands for `seconds`.
    pub fn update(&mut self, voice: &ComingVoice, seconds: f32) {
        let is_clear = voice.log_odds > CLEAR_LOG_ODDS && voice.power > CLEAR_OVER_MUSIC * voice.music_power;
        self.seconds_since_clear = if is_clear {
            0.0
        } else {
            self.seconds_since_clear + seconds
        };
        self.syllables.update(voice.power, is_clear, seconds);
        if voice.power == 0.0 {
            return self.pause(seconds);
        }
        self.has_been_sure |= voice.log_odds > SURE_LOG_ODDS && voice.music_power == 0.0;
        self.bleed_gain_db = (self.bleed_gain_db + FALL_SPEED * seconds).min(MOST_GAIN_DB);
        self.lift = (self.lift + seconds / LIFT_ATTACK_SECONDS).min(1.0);
        self.smoothed_power += seconds / SMOOTHING_SECONDS * (voice.power - self.smoothed_power);
        let level_db = 10.0 * self.smoothed_power.log10() - 0.691 - self.target_lufs;
        let Belief { speakers, gain_db, .. } = &mut self.belief;
        speakers.update(level_db, seconds, std::mem::take(&mut self.pause_seconds));
        self.spoken_seconds += seconds;

        let wanted_db = (-speakers.loudness_db()).clamp(-MOST_GAIN_DB, MOST_GAIN_DB);
        let rise_speed = RISE_SPEED * f32::from(self.spoken_seconds > FIRST_SECONDS);
        let next_db = *gain_db + (wanted_db - *gain_db).clamp(-FALL_SPEED * seconds, rise_speed * seconds);
        self.belief
            .set_gain(next_db.min(self.most_gain_db()), voice.power, seconds);
    }

    /// Takes in a frame in which another channel's speaker is heard from afar. That one is never lifted here, and goes
    /// down as far as it does `there`.
    pub fn hear_bleed(&mut self, there_db: f32, seconds: f32) {
        self.update(&ComingVoice::default(), seconds);
        self.bleed_gain_db = (self.gain_db() - RISE_SPEED * seconds).max(there_db.min(0.0));
    }

    fn is_on_trial(&self) -> bool {
        self.syllables.count + usize::from(self.has_been_sure) < LEAST_SYLLABLES
            && self.before_phrase.speakers.quietest_known_db().is_some()
    }

    fn most_gain_db(&self) -> f32 {
        let usual_db = self.before_phrase.usual_gain_db();
        match self.before_phrase.speakers.quietest_known_db() {
            Some(known_db) if self.is_on_trial() => {
                let may_be_other = self.syllables.count > 0 && -known_db > usual_db + OTHER_SPEAKER_DB;
                if may_be_other { -known_db } else { usual_db }
            }
            Some(_) if self.seconds_since_clear > CLEAR_SECONDS => self.belief.gain_db,
            _ => MOST_GAIN_DB,
        }
    }

    fn pause(&mut self, seconds: f32) {
        let may_go_on = self.is_on_trial() && self.syllables.count > 0;
        let longest = if may_go_on { TRIAL_PAUSE_SECONDS } else { PAUSE_SECONDS };
        let ends_phrase = self.pause_seconds <= longest && self.pause_seconds + seconds > longest;
        self.pause_seconds += seconds;
        if ends_phrase {
            if self.is_on_trial() {
                self.belief = self.before_phrase;
            }
            self.before_phrase = self.belief;
            self.syllables = Syllables::default();
            self.has_been_sure = false;
            self.smoothed_power = 0.0;
        }
        if self.pause_seconds > LIFT_HOLD_SECONDS {
            self.lift = (self.lift - seconds / LIFT_RELEASE_SECONDS).max(0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOP_SECONDS: f32 = 0.016;

    fn syllables(frame: usize) -> f32 {
        2.0 * (frame as f32 / 5.0).sin().powi(2) + 0.01
    }

    /// Plays a sound with this envelope, and returns the gain after each frame.
    fn play(leveller: &mut Leveller, envelope: fn(usize) -> f32, lufs: f32, music_lufs: f32, seconds: f32) -> Vec<f32> {
        let frame = |index: usize| {
            let voice = ComingVoice {
                power: envelope(index) * 10.0_f32.powf(lufs / 10.0),
                log_odds: 4.0,
                music_power: 10.0_f32.powf(music_lufs / 10.0),
            };
            leveller.update(&voice, HOP_SECONDS);
            leveller.gain_db()
        };
        (0..(seconds / HOP_SECONDS) as usize).map(frame).collect()
    }

    fn speak(leveller: &mut Leveller, lufs: f32, seconds: f32) -> Vec<f32> {
        play(leveller, syllables, lufs, -200.0, seconds)
    }

    fn pause(leveller: &mut Leveller) -> f32 {
        *play(leveller, |_| 0.0, 0.0, -200.0, 1.0).last().unwrap()
    }

    #[test]
    fn each_speaker_gets_a_steady_gain_and_a_long_pause_gets_no_lift() {
        let mut leveller = Leveller::new(None);
        for lufs in [-15.0, -33.0, -15.0, -27.0, -33.0, -50.0] {
            let gains = speak(&mut leveller, lufs, 5.0);
            let wanted = (TARGET_LUFS - lufs).min(MOST_GAIN_DB);
            let settled = &gains[gains.len() / 2..];
            assert!(
                settled.iter().all(|gain| (gain - wanted).abs() < 3.0),
                "{lufs} LUFS: {settled:?}"
            );
            assert_eq!(pause(&mut leveller), gains[gains.len() - 1].min(0.0));
        }
    }

    #[test]
    fn a_sigh_a_bang_and_a_singer_in_a_bed_are_not_lifted_and_leave_the_next_word_alone() {
        let steady: fn(usize) -> f32 = |_| 1.0;
        for (envelope, lufs, music_lufs) in [
            (steady, -43.0, -200.0),
            (steady, -3.0, -200.0),
            (syllables, -40.0, -40.0),
        ] {
            let mut leveller = Leveller::new(None);
            let usual = *speak(&mut leveller, -23.0, 5.0).last().unwrap();
            pause(&mut leveller);
            let gains = play(&mut leveller, envelope, lufs, music_lufs, 1.5);
            assert!(gains.iter().all(|gain| *gain < usual + 2.0), "{lufs} LUFS: {gains:?}");
            pause(&mut leveller);
            let next = speak(&mut leveller, -23.0, 0.3);
            assert!(
                next.iter().all(|gain| (gain - usual).abs() < 2.0),
                "{lufs} LUFS: {next:?}"
            );
        }
    }

    #[test]
    fn with_the_recordings_loudness_the_first_word_has_its_gain() {
        let gains = speak(&mut Leveller::new(Some(-80.0)), -80.0, 4.0);
        let last = gains[gains.len() - 1];
        assert!(gains.iter().all(|gain| (gain - last).abs() < 2.0), "{gains:?}");
    }
}
