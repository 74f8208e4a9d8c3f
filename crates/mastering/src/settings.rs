//! What is asked for a recording: the user's choices, the preset behind them, and the defaults behind that.

use std::ops::Range;

use kalmer_engine::controls::{Control, Controls, Method, Mode, Quality, REDUCTION, are_beyond_method};
use kalmer_engine::denoiser::config::Config;
use kalmer_engine::denoiser::offline::{Extras, OfflineDenoiser};
use kalmer_engine::error::SetupError;
use kalmer_engine::noise::profile::Profile;

use crate::format::Format;
use crate::gain::{Goal, Mastering};
use crate::meter::Levels;
use crate::presets::{PLAIN, Preset};

/// The recording's own noise is lowered this far under the room tone that is asked for, so that chapters sound alike.
const NOISE_UNDER_ROOM_TONE_DB: f64 = 3.0;

/// What the user has set.
#[derive(Clone, Default)]
pub struct Choices {
    pub preset: Option<&'static Preset>,
    pub mode: Option<Mode>,
    pub quality: Option<Quality>,
    pub controls: Vec<(&'static Control, f32)>,
    pub goal: Option<Goal>,
    pub true_peak_dbtp: Option<f64>,
    pub room_tone_db: Option<f64>,
    pub profile: Option<Profile>,
    /// When Learn is on, in seconds.
    pub learning: Option<Range<f64>>,
}

/// A paper's method was chosen beside a setting that needs the network.
#[derive(Debug, thiserror::Error)]
#[error("the best quality, dereverb, level, repair, tone, breaths and keeping music need the method studio")]
pub struct BeyondMethod;

/// All that holds for a recording.
#[derive(Clone)]
pub struct Settings {
    pub mode: Mode,
    pub quality: Quality,
    pub controls: Controls,
    pub profile: Option<Profile>,
    pub learning: Option<Range<f64>>,
    pub mastering: Option<Mastering>,
    /// Whose standard the result is held against.
    pub preset: &'static Preset,
    /// Whether Reduction is raised as far as the room tone needs.
    fits_reduction: bool,
}

impl Choices {
    pub fn of_preset(preset: &'static Preset) -> Self {
        Self {
            preset: Some(preset),
            ..Self::default()
        }
    }

    pub fn resolve(self) -> Result<Settings, BeyondMethod> {
        let preset = self.preset.unwrap_or(&PLAIN);
        let mut controls = Controls::default();
        let apply = |controls: &mut Controls| {
            self.controls
                .iter()
                .for_each(|(control, value)| (control.set)(controls, *value))
        };
        apply(&mut controls);
        // A paper's method gets none of the preset's cleaning.
        let cleaning = if controls.method == Method::Studio {
            preset
        } else {
            &PLAIN
        };
        let (mode, quality) = (
            self.mode.unwrap_or(preset.mode),
            self.quality.unwrap_or(cleaning.quality),
        );
        controls = cleaning.to_controls();
        apply(&mut controls);
        if are_beyond_method(&controls, mode, quality) {
            return Err(BeyondMethod);
        }
        let room_tone_db = self.room_tone_db.or(preset.room_tone_db);
        let mastering = Mastering::new(
            self.goal.or(preset.goal),
            self.true_peak_dbtp.or(preset.true_peak_dbtp),
            room_tone_db,
        );
        // Listen gives noise, which has no loudness to meet.
        let mastering = mastering.filter(|_| !controls.listen && !controls.bypass);
        let has_reduction = self.controls.iter().any(|(control, _)| control.id == REDUCTION.id);
        Ok(Settings {
            mode,
            quality,
            controls,
            fits_reduction: mastering.is_some() && room_tone_db.is_some() && !has_reduction,
            mastering,
            preset,
            profile: self.profile,
            learning: self.learning,
        })
    }
}

impl Settings {
    pub fn repairs(&self) -> bool {
        self.controls.repair && !self.controls.bypass && self.mode == Mode::Full
    }

    pub(crate) fn config(&self, format: Format) -> Config {
        Config::new(format.sample_rate, format.channels)
            .with_mode(self.mode)
            .with_quality(self.quality)
    }

    /// Where a gain for the whole follows, Level aims at the recording's own loudness. A voice then keeps its balance
    /// with music, however hot or faint the recording is.
    fn levels_near_input(&self) -> bool {
        self.controls.level && self.goal().is_some()
    }

    /// Whether the whole input must be measured before it is cleaned.
    pub(crate) fn needs_levels(&self) -> bool {
        self.levels_near_input() || self.fits_reduction
    }

    /// The engine for a recording. `input` is how the whole of that measures, where it is needed.
    pub fn denoiser(&self, format: Format, input: &Levels, mut extras: Extras) -> Result<OfflineDenoiser, SetupError> {
        extras.recording_lufs = self.recording_lufs(format, input);
        let mut controls = self.controls;
        controls.reduction = controls
            .reduction
            .max(self.needed_reduction(input).unwrap_or(0.0) as f32);
        let denoiser = extras.build(self.config(format), controls)?;
        let learning = self.learning.clone().unwrap_or_default();
        Ok(denoiser.with_profile(self.profile.clone()).with_learning(learning))
    }

    /// See [`Extras::recording_lufs`].
    pub(crate) fn recording_lufs(&self, format: Format, input: &Levels) -> Option<f32> {
        let lufs = input.usual_lufs.filter(|_| self.levels_near_input())?;
        Some((lufs - 10.0 * (format.channels as f64).log10()) as f32)
    }

    /// For a track that will be mixed before it is mastered.
    pub(crate) fn without_mastering(&self) -> Self {
        Self {
            mastering: None,
            fits_reduction: false,
            ..self.clone()
        }
    }

    fn goal(&self) -> Option<Goal> {
        self.mastering?.goal
    }

    fn needed_reduction(&self, input: &Levels) -> Option<f64> {
        let wanted_db = self.mastering.filter(|_| self.fits_reduction)?.room_tone_db?;
        let gain_db = self.goal().and_then(|goal| goal.first_gain(input)).unwrap_or(0.0);
        Some(input.room_tone_db? + gain_db - wanted_db + NOISE_UNDER_ROOM_TONE_DB)
    }
}
