//! From Python's keywords, which are the command's flags, to settings.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use kalmer_engine::controls::{self, Control, Menu, Mode, Quality, Values};
use kalmer_engine::noise::profile::Profile;
use kalmer_mastering::{Choices, Goal, Mastering, PRESETS, Settings};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Those that are no row of the table of controls.
const OTHER_KEYWORDS: [&str; 8] = [
    "preset",
    "mode",
    "quality",
    "profile",
    "loudness",
    "rms",
    "true_peak",
    "room_tone",
];

pub fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(format!("{cause:#}"))
}

fn preset_names() -> Vec<&'static str> {
    PRESETS.iter().map(|preset| preset.name).collect()
}

/// Every keyword, with its choices if it has a menu.
#[pyfunction]
pub fn keyword_choices() -> BTreeMap<&'static str, Vec<&'static str>> {
    let mut keywords: BTreeMap<_, _> = OTHER_KEYWORDS.map(|name| (name, Vec::new())).into();
    keywords.extend([
        ("preset", preset_names()),
        ("mode", Mode::NAMES.into()),
        ("quality", Quality::NAMES.into()),
    ]);
    keywords.extend(controls::ALL.iter().map(|control| match control.values {
        Values::Menu(names) => (control.id, names.into()),
        _ => (control.id, Vec::new()),
    }));
    keywords
}

/// A keyword that was given, with its value.
struct Given<'py> {
    name: &'static str,
    value: Bound<'py, PyAny>,
}

impl Given<'_> {
    fn refusal(&self, wanted: impl Display) -> PyErr {
        value_error(format!("{} must be {wanted}, not {:?}", self.name, self.value))
    }

    fn number(&self, range: RangeInclusive<f64>) -> PyResult<f64> {
        let number = self.value.extract().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| self.refusal(format_args!("a number from {} to {}", range.start(), range.end())))
    }

    fn choice(&self, names: &[&str]) -> PyResult<usize> {
        let name: Option<String> = self.value.extract().ok();
        let place = names.iter().position(|known| Some(*known) == name.as_deref());
        place.ok_or_else(|| self.refusal(format_args!("one of {}", names.join(", "))))
    }

    fn time_range(&self) -> PyResult<Range<f64>> {
        match self.value.extract::<[f64; 2]>() {
            Ok([start, end]) if 0.0 <= start && start < end => Ok(start..end),
            _ => Err(self.refusal("a start and a later end in seconds, such as (0, 1.5)")),
        }
    }

    fn control_value(&self, control: &Control) -> PyResult<f32> {
        match control.values {
            Values::Switch => self
                .value
                .extract::<bool>()
                .map(f32::from)
                .map_err(|_| self.refusal("True or False")),
            Values::Count(most) => match self.value.extract::<u8>() {
                Ok(count) if (1..=most).contains(&count) => Ok(count.into()),
                _ => Err(self.refusal(format_args!("a whole number from 1 to {most}"))),
            },
            Values::Amount { least, most, .. } => Ok(self.number(least.into()..=most.into())? as f32),
            Values::Menu(names) => Ok(self.choice(names)? as f32),
        }
    }
}

fn refuse_unknown(settings: &Bound<PyDict>) -> PyResult<()> {
    let known: Vec<&str> = keyword_choices().into_keys().collect();
    for name in settings.keys().extract::<Vec<String>>()? {
        if !known.contains(&name.as_str()) {
            let known = known.join(", ");
            return Err(PyTypeError::new_err(format!(
                "there is no setting {name:?}, only {known}"
            )));
        }
    }
    Ok(())
}

/// A keyword that is `None` counts as left out. The profile comes as its bytes.
pub fn resolve(settings: &Bound<PyDict>) -> PyResult<Settings> {
    refuse_unknown(settings)?;
    let given = |name: &'static str| {
        let value = settings.get_item(name).ok()?.filter(|value| !value.is_none())?;
        Some(Given { name, value })
    };
    let number = |name, range| given(name).map(|given| given.number(range)).transpose();
    let choice = |name, names: &[&str]| given(name).map(|given| given.choice(names)).transpose();
    let rows = controls::ALL.iter().filter(|control| control.id != controls::LEARN.id);
    let values =
        rows.filter_map(|control| Some(given(control.id)?.control_value(control).map(|value| (control, value))));
    let profile = |given: Given| Profile::from_bytes(given.value.extract()?).map_err(value_error);
    let choices = Choices {
        preset: choice("preset", &preset_names())?.map(|place| &PRESETS[place]),
        mode: choice("mode", Mode::NAMES)?.map(Mode::from_index),
        quality: choice("quality", Quality::NAMES)?.map(Quality::from_index),
        controls: values.collect::<PyResult<_>>()?,
        goal: match (number("loudness", Goal::RANGE)?, number("rms", Goal::RANGE)?) {
            (Some(_), Some(_)) => return Err(value_error("give loudness or rms, not both")),
            (loudness, rms) => loudness.map(Goal::Loudness).or(rms.map(Goal::Rms)),
        },
        true_peak_dbtp: number("true_peak", Mastering::TRUE_PEAK_RANGE)?,
        room_tone_db: number("room_tone", Mastering::ROOM_TONE_RANGE)?,
        profile: given("profile").map(profile).transpose()?,
        learning: given("learn").map(|given| given.time_range()).transpose()?,
    };
    choices.resolve().map_err(value_error)
}
