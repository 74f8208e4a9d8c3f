//! Tone: an equaliser that moves each speaker towards the long-term spectrum of well-recorded speech.

use std::array::from_fn;

use super::sibilance;
use super::timbres::Timbres;
use crate::dsp::amplitude;
use crate::spectral::bands::{BANDS, Bands, power_in};
use crate::spectral::octaves::{self, OCTAVES, Octaves};

/// Each octave's share of the power, in dB, in the long-term average speech spectrum (Byrne et al., 1994).
const TARGET_DB: Octaves = [-6.5, -4.5, -5.8, -12.9, -17.6, -20.7, -23.0];
const MOST_GAIN_DB: f32 = 9.0;
/// An octave that lacks more than the first is lifted less, and from the second on not at all: it holds no voice.
const FAINT_DB: f32 = 24.0;
const EMPTY_DB: f32 = 32.0;
/// Where an octave is further off than a gain can reach, all the others meet it, by up to this.
const MOST_YIELD_DB: f32 = 4.0;
/// The time in which an error is corrected, and the most that a gain moves in a second of speech, in dB.
const CORRECTION_SECONDS: f32 = 0.3;
const SPEED: f32 = 8.0;
/// The speech over which the vowels' power is averaged, and how much is heard before anything moves.
const VOWEL_SECONDS: f32 = 1.0;
const FIRST_SECONDS: f32 = 0.5;

fn decibels(power: f32) -> f32 {
    10.0 * (power + f32::MIN_POSITIVE).log10()
}

/// The gains of one channel.
pub struct Equaliser {
    timbres: Timbres,
    vowel_power: f32,
    /// Up to [`VOWEL_SECONDS`].
    spoken_seconds: f32,
    gains_db: Octaves,
    /// For each band: the slow gain, and that with this frame's sibilant tamed.
    slow_gains: Bands,
    pub gains: Bands,
    /// What the slow gains do to the speaker's power.
    pub power_gain: f32,
}

impl Default for Equaliser {
    fn default() -> Self {
        Self {
            timbres: Timbres::default(),
            vowel_power: 0.0,
            spoken_seconds: 0.0,
            gains_db: [0.0; OCTAVES],
            slow_gains: [1.0; BANDS],
            gains: [1.0; BANDS],
            power_gain: 1.0,
        }
    }
}

impl Equaliser {
    /// Takes in the voice's band `powers` in a frame that stands for `seconds`. It learns only from what `is_speech`.
    #[inline(always)]
    pub fn update(&mut self, powers: &Bands, is_speech: bool, seconds: f32) {
        let equalised = self.equalised(powers);
        let is_sibilant = sibilance::is_sibilant(&equalised);
        if is_speech && !is_sibilant {
            self.spoken_seconds = (self.spoken_seconds + seconds).min(VOWEL_SECONDS);
            self.vowel_power += seconds / self.spoken_seconds * (power_in(powers, 0..BANDS) - self.vowel_power);
        }
        if is_speech && self.vowel_power > 0.0 {
            self.learn(powers, seconds);
        }
        self.gains = self.slow_gains;
        if is_sibilant && self.spoken_seconds > FIRST_SECONDS {
            let taming = sibilance::gains(&equalised, self.vowel_power * self.power_gain);
            self.gains = from_fn(|band| self.gains[band] * taming[band]);
        }
    }

    #[inline(always)]
    fn equalised(&self, powers: &Bands) -> Bands {
        from_fn(|band| powers[band] * self.slow_gains[band].powi(2))
    }

    #[inline(always)]
    fn learn(&mut self, powers: &Bands, seconds: f32) {
        let scale = self.vowel_power.recip();
        let spectrum = *self.timbres.update(&powers.map(|power| power * scale), seconds);
        if self.spoken_seconds <= FIRST_SECONDS {
            return;
        }
        // A gain reaches into the neighbouring octaves, so each gain follows what all of them together have done.
        let [before, after] = [spectrum, self.equalised(&spectrum)].map(|powers| octaves::sums(&powers));
        let total_db = decibels(before.iter().sum());
        let lacks =
            |powers: Octaves| -> Octaves { from_fn(|octave| total_db + TARGET_DB[octave] - decibels(powers[octave])) };
        let (own_lacks, lacks) = (lacks(before), lacks(after));
        let presences = own_lacks.map(|lack_db| ((EMPTY_DB - lack_db) / (EMPTY_DB - FAINT_DB)).clamp(0.0, 1.0));
        // The top octave may be the codec's doing, and is no reason.
        let beyond_reach = |sign: f32| {
            let octaves = (0..OCTAVES - 1).map(|octave| presences[octave] * (sign * own_lacks[octave] - MOST_GAIN_DB));
            octaves.fold(0.0, f32::max).min(MOST_YIELD_DB)
        };
        let yield_db = beyond_reach(1.0) - beyond_reach(-1.0);
        for (octave, gain_db) in self.gains_db.iter_mut().enumerate() {
            let step_db = (lacks[octave] - yield_db) * seconds / CORRECTION_SECONDS;
            let wanted_db = (*gain_db + step_db).clamp(-MOST_GAIN_DB, MOST_GAIN_DB * presences[octave]);
            *gain_db += (wanted_db - *gain_db).clamp(-SPEED * seconds, SPEED * seconds);
        }
        self.power_gain = after.iter().sum::<f32>() / before.iter().sum::<f32>();
        self.slow_gains = octaves::interpolate(&self.gains_db.map(amplitude));
    }
}
