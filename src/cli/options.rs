//! Parsers for the values of flags.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use kalmer_engine::controls::{MAX_ITERATIONS, Menu};

/// A parser that takes one of the names, and gives what goes with it.
pub fn one_of<T: Clone + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<_> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(move |text| {
        choices
            .iter()
            .find(|(name, _)| *name == text)
            .map(|(_, value)| value.clone())
            .ok_or("unknown name")
    })
}

pub fn within<T: FromStr + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

pub fn iteration_count() -> impl TypedValueParser<Value = u8> {
    clap::value_parser!(u8).range(1..=i64::from(MAX_ITERATIONS))
}

/// A parser for the choices of one of the controls.
pub fn menu<T: Menu>() -> impl TypedValueParser<Value = T> {
    one_of(T::NAMES.iter().copied().zip(T::CHOICES.iter().copied()))
}

/// Seconds, as `2.5` or `1:02.5`.
pub fn seconds(text: &str) -> Option<f64> {
    let mut total = 0.0;
    for part in text.split(':') {
        let number: f64 = part.trim().parse().ok()?;
        total = 60.0 * total + number;
    }
    total.is_finite().then_some(total)
}

/// `START-END`; either may be left out.
pub fn time_range(text: &str) -> Result<Range<f64>, String> {
    let seconds_or = |text: &str, default: f64| if text.is_empty() { Some(default) } else { seconds(text) };
    let range = text
        .split_once('-')
        .and_then(|(start, end)| Some(seconds_or(start, 0.0)?..seconds_or(end, f64::INFINITY)?));
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "expected START-END in seconds, such as 0-1.5 or 1:02-1:05".into())
}
