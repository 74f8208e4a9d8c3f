//! Decides whether music stands in front, as an intro or a jingle does, or lies behind a voice.
//!
//! The decision is slow and has hysteresis, so that music fades in or out once and does not follow the words.

/// The time in which what is heard is smoothed, in seconds.
const SMOOTHING_SECONDS: f32 = 0.12;
/// The probability at which someone speaks.
const SPEECH_STARTS: f32 = 0.6;
/// The time over which the powers of the voice, and of the music under it, are averaged while someone speaks.
const LEVEL_SECONDS: f32 = 1.0;
/// A singer often passes for a speaker, but not by level. Music within 5 dB of the words comes to the front, and stays
/// there until they are 9 dB above it.
const SONG_UNDER_VOICE: f32 = 0.3;
const BED_UNDER_VOICE: f32 = 0.125;
/// Words must cover a piece for this long to send it behind. A singer's loud line or a shout in a jingle is shorter.
const COVER_SECONDS: f32 = 0.5;
/// In a gap between words, which lasts up to this long, a bed stays behind however it swells.
const GAP_SECONDS: f32 = 0.8;
/// Music is a bed once it has played under the words for this long. A sting after them has not, and need not wait.
const LEAST_BED_SECONDS: f32 = 0.3;
/// In a pause between sentences it must have risen by 6 dB, or a loud bed would come and go.
const FRONT_OVER_BED: f32 = 4.0;
const PAUSE_SECONDS: f32 = 3.0;
/// After that, the voice's power is forgotten at this rate, as a natural logarithm in a second (1 dB).
const VOICE_FALL: f32 = 0.23;
/// A piece in front goes on through a passage that the network doubts, while its sound stays within 10 dB of what it was.
/// It may for as long as it was certain before, up to this, so that a noise which is mistaken for a moment gains little.
const DOUBT_SECONDS: f32 = 4.0;
const DOUBTED_UNDER_PIECE: f32 = 0.1;
const FADE_IN_SECONDS: f32 = 0.15;
const FADE_OUT_SECONDS: f32 = 0.5;

/// What it takes for music to count as playing.
struct Limits {
    least_probability: f32,
    /// Of the power of all but the voice. A machine can seem like music, but little of its sound does.
    least_share: f32,
    /// How long it then counts without a further sign, as in a rest or a drum fill.
    rest_seconds: f32,
}

const TO_START: Limits = Limits {
    least_probability: 0.6,
    least_share: 0.2,
    rest_seconds: 0.6,
};
const TO_GO_ON: Limits = Limits {
    least_probability: 0.15,
    least_share: 0.05,
    rest_seconds: 0.6,
};
/// Where the user says that there is music. A bed is half hidden by the words, and so never seems as certain.
const EXPECTED: Limits = Limits {
    least_probability: 0.15,
    least_share: 0.0,
    rest_seconds: 2.0,
};

/// What the network found in one frame.
pub struct Heard {
    /// Probabilities.
    pub speech: f32,
    pub music: f32,
    pub voice_power: f32,
    /// Of all but the voice, and of the music in that.
    pub background_power: f32,
    pub music_power: f32,
}

/// The place of the music in one channel.
#[derive(Default)]
pub struct MusicDetector {
    speech: f32,
    music: f32,
    background_power: f32,
    music_power: f32,
    /// The same, over [`LEVEL_SECONDS`].
    slow_music_power: f32,
    /// While someone spoke.
    voice_power: f32,
    /// Of the music then, or while it was in front.
    bed_power: f32,
    /// Of all but the voice, while music was heard.
    piece_power: f32,
    /// Since the last long pause, up to [`LEVEL_SECONDS`].
    spoken_seconds: f32,
    seconds_since_speech: f32,
    /// How much longer music counts as playing without a sign of it.
    playing_seconds: f32,
    /// How much longer it may be doubted, how long it has played, and how long words have covered it in front.
    trusted_seconds: f32,
    played_seconds: f32,
    covered_seconds: f32,
    /// Whether what plays would have passed for music unexpected.
    has_shown_itself: bool,
    is_in_front: bool,
    /// These two fade between 0 and 1.
    playing: f32,
    in_front: f32,
}

fn fade(value: &mut f32, is_on: bool, seconds: f32) {
    let step = if is_on {
        seconds / FADE_IN_SECONDS
    } else {
        -seconds / FADE_OUT_SECONDS
    };
    *value = (*value + step).clamp(0.0, 1.0);
}

impl MusicDetector {
    /// From 0 to 1: whether music plays at all.
    pub fn playing(&self) -> f32 {
        self.playing
    }

    /// From 0 to 1: whether it stands in front.
    pub fn in_front(&self) -> f32 {
        self.in_front
    }

    /// Whether it is worth a word in a report.
    pub fn is_certain(&self) -> bool {
        self.playing > 0.5 && self.has_shown_itself
    }

    /// The recent power of any music that plays.
    pub fn power(&self) -> f32 {
        self.playing * self.slow_music_power
    }

    /// Takes in a frame that stands for `seconds` of input.
    pub fn update(&mut self, heard: &Heard, expects_music: bool, seconds: f32) {
        let rate = seconds / SMOOTHING_SECONDS;
        self.speech += rate * (heard.speech - self.speech);
        self.music += rate * (heard.music - self.music);
        self.background_power += rate * (heard.background_power - self.background_power);
        self.music_power += rate * (heard.music_power - self.music_power);

        let is_playing = self.follow_playing(expects_music, seconds);
        self.played_seconds = if is_playing { self.played_seconds + seconds } else { 0.0 };
        let is_spoken = self.speech > SPEECH_STARTS;
        self.follow_levels(heard, is_spoken, seconds);
        self.is_in_front = is_playing
            && match (self.is_in_front, is_spoken) {
                (true, _) => self.covered_seconds < COVER_SECONDS,
                (false, true) => {
                    self.spoken_seconds == LEVEL_SECONDS && self.bed_power > SONG_UNDER_VOICE * self.voice_power
                }
                (false, false) => !self.is_between_words() && self.stands_out(),
            };
        fade(&mut self.playing, is_playing, seconds);
        fade(&mut self.in_front, self.is_in_front, seconds);
    }

    /// Returns whether music plays.
    fn follow_playing(&mut self, expects_music: bool, seconds: f32) -> bool {
        let limits = match (expects_music, self.playing_seconds > 0.0) {
            (true, _) => EXPECTED,
            (false, false) => TO_START,
            (false, true) => TO_GO_ON,
        };
        let meets = |limits: &Limits| {
            self.music > limits.least_probability && self.music_power >= limits.least_share * self.background_power
        };
        let is_heard = meets(&limits);
        self.has_shown_itself = meets(&TO_START) || self.has_shown_itself && self.playing > 0.0;
        if !is_heard {
            self.trusted_seconds = (self.trusted_seconds - seconds).max(0.0);
        } else if self.music > TO_START.least_probability {
            self.trusted_seconds = (self.trusted_seconds + seconds).min(DOUBT_SECONDS);
        }
        let is_as_loud = self.background_power > DOUBTED_UNDER_PIECE * self.piece_power;
        let sounds_on = self.is_in_front && self.trusted_seconds > 0.0 && is_as_loud;
        if is_heard {
            self.piece_power += seconds / LEVEL_SECONDS * (self.background_power - self.piece_power);
        }
        self.playing_seconds = if is_heard || sounds_on {
            limits.rest_seconds
        } else {
            self.playing_seconds - seconds
        };
        self.playing_seconds > 0.0
    }

    fn follow_levels(&mut self, heard: &Heard, is_spoken: bool, seconds: f32) {
        let rate = seconds / LEVEL_SECONDS;
        self.slow_music_power += rate * (heard.music_power - self.slow_music_power);
        if is_spoken {
            self.seconds_since_speech = 0.0;
            self.spoken_seconds = (self.spoken_seconds + seconds).min(LEVEL_SECONDS);
            self.voice_power += rate * (heard.voice_power - self.voice_power);
        } else if self.seconds_since_speech < PAUSE_SECONDS {
            self.seconds_since_speech += seconds;
        } else {
            self.spoken_seconds = 0.0;
            self.voice_power *= 1.0 - VOICE_FALL * seconds;
        }
        if is_spoken || self.is_in_front {
            self.bed_power += rate * (heard.music_power - self.bed_power);
        } else if self.seconds_since_speech >= PAUSE_SECONDS {
            self.bed_power = 0.0;
        }
        if !self.is_in_front || self.bed_power > BED_UNDER_VOICE * self.voice_power {
            self.covered_seconds = 0.0;
        } else if is_spoken {
            self.covered_seconds += seconds;
        }
    }

    fn is_between_words(&self) -> bool {
        let is_bed = self.played_seconds > self.seconds_since_speech + LEAST_BED_SECONDS;
        is_bed && self.spoken_seconds == LEVEL_SECONDS && self.seconds_since_speech < GAP_SECONDS
    }

    fn stands_out(&self) -> bool {
        self.music_power > (BED_UNDER_VOICE * self.voice_power).max(FRONT_OVER_BED * self.bed_power)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether music is in front at the end of each stretch: its seconds, whether it is spoken, and its music's power
    /// against the voice's.
    fn in_front(stretches: &[(f32, bool, f32)]) -> Vec<bool> {
        in_front_of_noise(0.001, stretches)
    }

    fn in_front_of_noise(noise_power: f32, stretches: &[(f32, bool, f32)]) -> Vec<bool> {
        const HOP_SECONDS: f32 = 0.016;
        let mut detector = MusicDetector::default();
        let run = |&(seconds, is_spoken, music_power): &(f32, bool, f32)| {
            let heard = Heard {
                speech: f32::from(is_spoken),
                music: f32::from(music_power > 0.0),
                voice_power: f32::from(is_spoken),
                background_power: noise_power + music_power,
                music_power,
            };
            for _ in 0..(seconds / HOP_SECONDS) as usize {
                detector.update(&heard, false, HOP_SECONDS);
            }
            detector.in_front() > 0.5
        };
        stretches.iter().map(run).collect()
    }

    #[test]
    fn an_intro_and_a_jingle_are_in_front_and_the_bed_between_them_is_not() {
        let found = in_front(&[
            (0.4, false, 0.5),
            (4.0, true, 0.03),
            (2.5, false, 0.03),
            (0.4, false, 0.5),
        ]);
        assert_eq!(found, [true, false, false, true]);
    }

    #[test]
    fn a_loud_bed_stays_behind_in_a_pause_and_comes_forward_when_the_words_are_over() {
        let found = in_front(&[(4.0, true, 0.2), (2.0, false, 0.2), (2.0, true, 0.2), (4.0, false, 0.2)]);
        assert_eq!(found, [false, false, false, true]);
    }

    #[test]
    fn a_bed_that_swells_between_two_words_stays_behind() {
        let found = in_front(&[
            (4.0, true, 0.01),
            (0.6, false, 0.5),
            (2.0, true, 0.2),
            (4.0, false, 0.2),
        ]);
        assert_eq!(found, [false, false, false, true]);
    }

    #[test]
    fn a_song_is_in_front_though_its_singer_passes_for_a_speaker() {
        let found = in_front(&[(1.0, false, 0.2), (8.0, true, 0.2), (3.0, true, 0.01), (3.0, true, 0.5)]);
        assert_eq!(found, [true, true, false, true]);
    }

    #[test]
    fn a_sting_after_bare_words_comes_forward_at_once() {
        assert_eq!(in_front(&[(4.0, true, 0.0), (0.4, false, 0.5)]), [false, true]);
    }

    #[test]
    fn a_piece_stays_through_a_doubted_passage_but_a_noise_after_it_does_not() {
        // Where no music is found, this noise is as loud as the piece.
        let found = in_front_of_noise(0.5, &[(6.0, false, 0.5), (3.0, false, 0.0), (3.0, false, 0.0)]);
        assert_eq!(found, [true, true, false]);
        assert_eq!(
            in_front_of_noise(0.5, &[(0.3, false, 0.5), (1.5, false, 0.0)]),
            [true, false]
        );
        assert_eq!(in_front(&[(3.0, false, 0.5), (1.5, false, 0.0)]), [true, false]);
    }

    #[test]
    fn a_machine_of_which_a_little_seems_like_music_is_no_intro() {
        assert_eq!(
            in_front_of_noise(0.1, &[(3.0, false, 0.01), (1.0, false, 0.1)]),
            [false, true]
        );
    }

    #[test]
    fn a_faint_radio_stays_behind_through_a_long_pause() {
        assert_eq!(in_front(&[(4.0, true, 0.003), (12.0, false, 0.003)]), [false, false]);
    }
}
