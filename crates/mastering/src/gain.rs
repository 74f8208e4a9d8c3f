//! Finds the gain that meets a goal. The limiter and a lossy codec both change the level, so it takes trials.

use std::fmt;
use std::ops::RangeInclusive;

use crate::format::Format;
use crate::limiter::Limiter;
use crate::meter::Levels;

/// The meter's window.
const LEAST_SECONDS: f64 = 0.4;
/// A trial this near its goal is the last. One further off than the second is a miss.
const NEAR_DB: f64 = 0.15;
const TOLERANCE_DB: f64 = 0.5;
/// What the limiter keeps free under the ceiling, since meters differ a little.
const HEADROOM_DB: f64 = 0.15;
/// The most gain that may be added to make up for the limiter. More would flatten the voice.
const MOST_MAKE_UP_DB: f64 = 12.0;
const MOST_TRIALS: usize = 10;

/// A level for a whole recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// In LUFS.
    Loudness(f64),
    /// In dB.
    Rms(f64),
}

impl Goal {
    pub const RANGE: RangeInclusive<f64> = -50.0..=-5.0;

    /// By how many dB `levels` fall short of it.
    fn shortfall(self, levels: &Levels) -> Option<f64> {
        match self {
            Self::Loudness(lufs) => Some(lufs - levels.loudness_lufs?),
            Self::Rms(decibels) => Some(decibels - levels.rms_db?),
        }
    }

    /// The gain to try first. It leaves an odd bang to the limiter.
    pub(crate) fn first_gain(self, levels: &Levels) -> Option<f64> {
        self.shortfall(&Levels {
            loudness_lufs: levels.usual_lufs,
            ..*levels
        })
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Loudness(lufs) => write!(formatter, "{lufs} LUFS"),
            Self::Rms(decibels) => write!(formatter, "an RMS of {decibels} dB"),
        }
    }
}

/// What is asked of a recording's level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mastering {
    pub goal: Option<Goal>,
    pub true_peak_dbtp: f64,
    /// The RMS that the pauses are filled up to.
    pub room_tone_db: Option<f64>,
}

impl Mastering {
    pub const TRUE_PEAK_RANGE: RangeInclusive<f64> = -20.0..=0.0;
    pub const ROOM_TONE_RANGE: RangeInclusive<f64> = -90.0..=-50.0;
    /// The usual ceiling alone.
    pub(crate) const CEILING: Self = Self {
        goal: None,
        true_peak_dbtp: -1.0,
        room_tone_db: None,
    };

    /// `None` if nothing is asked.
    pub(crate) fn new(goal: Option<Goal>, true_peak_dbtp: Option<f64>, room_tone_db: Option<f64>) -> Option<Self> {
        (goal.is_some() || true_peak_dbtp.is_some() || room_tone_db.is_some()).then(|| Self {
            goal,
            true_peak_dbtp: true_peak_dbtp.unwrap_or(Self::CEILING.true_peak_dbtp),
            room_tone_db,
        })
    }
}

/// Why a recording's level was left as it is.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Refusal {
    #[error("it is shorter than the {LEAST_SECONDS} s in which loudness is measured, so its level was left alone")]
    TooShort,
    #[error("it holds only silence or noise, so its level was left alone")]
    NoVoice,
}

/// The settings of the next trial.
pub struct GainSearch {
    mastering: Mastering,
    refusal: Option<Refusal>,
    gain_db: f64,
    most_gain_db: f64,
    ceiling_dbtp: f64,
    /// The gain and the shortfall of the last trial.
    last: Option<(f64, f64)>,
    trials: usize,
}

impl GainSearch {
    /// Changes nothing.
    pub const UNITY: Self = Self {
        mastering: Mastering {
            true_peak_dbtp: f64::INFINITY,
            ..Mastering::CEILING
        },
        refusal: None,
        gain_db: 0.0,
        most_gain_db: 0.0,
        ceiling_dbtp: f64::INFINITY,
        last: None,
        trials: 0,
    };

    /// Lowers the whole as far as its peaks need, and limits none.
    pub fn under_full_scale(levels: &Levels) -> Self {
        let over_db = levels.true_peak_dbtp.filter(|peak| *peak > 0.0);
        Self {
            gain_db: over_db.map_or(0.0, |over_db| -over_db - HEADROOM_DB),
            ..Self::UNITY
        }
    }

    /// For a recording that has these `levels` once it is cleaned.
    pub fn new(mastering: Mastering, levels: &Levels, holds_more_than_noise: bool) -> Self {
        let gain_db = mastering.goal.map_or(Ok(0.0), |goal| match goal.first_gain(levels) {
            _ if levels.seconds < LEAST_SECONDS => Err(Refusal::TooShort),
            Some(gain_db) if holds_more_than_noise => Ok(gain_db),
            _ => Err(Refusal::NoVoice),
        });
        let refusal = gain_db.clone().err();
        let gain_db = gain_db.unwrap_or(0.0);
        Self {
            mastering,
            refusal,
            gain_db,
            most_gain_db: gain_db + MOST_MAKE_UP_DB,
            ceiling_dbtp: mastering.true_peak_dbtp - HEADROOM_DB,
            last: None,
            trials: 0,
        }
    }

    pub fn gain_db(&self) -> f64 {
        self.gain_db
    }

    /// A recording whose level is left alone gets none.
    pub fn room_tone_db(&self) -> Option<f64> {
        self.mastering.room_tone_db.filter(|_| self.refusal.is_none())
    }

    /// Whether a recording with these `levels` may need other settings than the first.
    pub fn needs_trial(&self, levels: &Levels) -> bool {
        self.mastering.goal.is_some() || self.excess_db(levels) > -HEADROOM_DB
    }

    pub fn limiter(&self, format: Format) -> Limiter {
        Limiter::new(format.sample_rate, format.channels, self.gain_db, self.ceiling_dbtp)
    }

    pub fn adjust(&self, limiter: &mut Limiter) {
        limiter.set(self.gain_db, self.ceiling_dbtp);
    }

    /// Takes in what a trial gave. Returns whether the settings have changed, so that another is due.
    pub fn correct(&mut self, levels: &Levels) -> bool {
        self.trials += 1;
        let excess_db = self.excess_db(levels) + HEADROOM_DB / 2.0;
        let shortfall_db = self.shortfall_db(levels);
        let can_help = shortfall_db < -NEAR_DB || shortfall_db > NEAR_DB && self.gain_db < self.most_gain_db;
        if self.trials > MOST_TRIALS || excess_db <= 0.0 && !can_help {
            self.last = None;
            return false;
        }
        // Under a limiter, a dB of gain gives less than a dB. The last step shows how much.
        let slope = self.last.map_or(1.0, |(gain_db, earlier)| {
            (earlier - shortfall_db) / (self.gain_db - gain_db)
        });
        self.last = Some((self.gain_db, shortfall_db));
        let step_db = shortfall_db / if slope.is_finite() { slope.clamp(0.3, 1.0) } else { 1.0 };
        self.gain_db = (self.gain_db + step_db).min(self.most_gain_db);
        if excess_db > 0.0 {
            self.ceiling_dbtp -= excess_db + HEADROOM_DB * self.trials as f64 / 2.0;
            self.last = None;
        }
        true
    }

    /// Which of the figures that were asked for the final `levels` miss, and why; and any gain that was not asked for.
    pub fn remarks(&self, levels: &Levels) -> Vec<String> {
        let mut remarks: Vec<String> = self.refusal.iter().map(Refusal::to_string).collect();
        if self.mastering.goal.is_none() && self.gain_db < 0.0 {
            let lowered_db = -self.gain_db;
            remarks.push(format!(
                "it was lowered by {lowered_db:.1} dB, to hold the peaks that Repair has redrawn"
            ));
        }
        let shortfall_db = self.shortfall_db(levels);
        if let Some(goal) = self.mastering.goal.filter(|_| shortfall_db.abs() > TOLERANCE_DB) {
            let why = "more gain would only be taken off again at its peaks";
            remarks.push(format!("it is {shortfall_db:.1} dB short of {goal}: {why}"));
        }
        let excess_db = self.excess_db(levels);
        if excess_db > 0.0 {
            remarks.push(format!(
                "its true peak is {excess_db:.1} dB over the ceiling: the codec adds to its peaks"
            ));
        }
        remarks
    }

    fn shortfall_db(&self, levels: &Levels) -> f64 {
        let goal = self.mastering.goal.filter(|_| self.refusal.is_none());
        goal.and_then(|goal| goal.shortfall(levels)).unwrap_or(0.0)
    }

    fn excess_db(&self, levels: &Levels) -> f64 {
        levels.true_peak_dbtp.unwrap_or(f64::NEG_INFINITY) - self.mastering.true_peak_dbtp
    }
}
