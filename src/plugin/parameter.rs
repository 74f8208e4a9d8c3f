//! One row of the table of controls, as the host sees it.

use std::sync::Arc;

use kalmer_engine::controls::{BYPASS, Control, ITERATIONS, MAX_ITERATIONS, Menu, Values};
use nice_plug::prelude::*;

use crate::{ChannelLink, Method, Music, NoiseModel, NoiseSource};

/// A menu of a library enum's values, each with the name that it is shown and saved under.
#[derive(PartialEq)]
pub struct Choice<T>(pub T);

impl<T: Menu> Enum for Choice<T> {
    fn variants() -> &'static [&'static str] {
        T::NAMES
    }

    fn ids() -> Option<&'static [&'static str]> {
        Some(T::NAMES)
    }

    fn to_index(self) -> usize {
        self.0.index()
    }

    fn from_index(index: usize) -> Self {
        Self(T::CHOICES.get(index).copied().unwrap_or_default())
    }
}

/// Steps of a tenth, so that the text shown is the value held.
fn amount(control: &Control) -> FloatParam {
    let (min, max) = control.values.range().into_inner();
    let unit = if matches!(control.values, Values::Amount { unit: "%", .. }) {
        " %"
    } else {
        " dB"
    };
    let parse = move |text: &str| {
        let number = text
            .trim()
            .trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '%');
        number
            .trim()
            .replace(',', ".")
            .replace('−', "-")
            .parse()
            .ok()
            .filter(|value: &f32| value.is_finite())
    };
    FloatParam::new(control.name, control.default(), FloatRange::Linear { min, max })
        .with_step_size(0.1)
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(1))
        .with_string_to_value(Arc::new(parse))
}

pub fn count(name: &str) -> IntParam {
    let max = MAX_ITERATIONS.into();
    IntParam::new(name, ITERATIONS.default() as i32, IntRange::Linear { min: 1, max })
}

fn switch(control: &Control) -> BoolParam {
    BoolParam::new(control.name, control.default() > 0.0)
}

fn menu<T: Menu>(control: &Control) -> EnumParam<Choice<T>> {
    EnumParam::new(control.name, Choice::from_index(control.default() as usize))
}

/// The framework wants a type for each menu.
pub enum Parameter {
    Amount(FloatParam),
    Count(IntParam),
    Switch(BoolParam),
    Channels(EnumParam<Choice<ChannelLink>>),
    Method(EnumParam<Choice<Method>>),
    Music(EnumParam<Choice<Music>>),
    Noise(EnumParam<Choice<NoiseSource>>),
    NoiseModel(EnumParam<Choice<NoiseModel>>),
}

/// Evaluates an expression with `$inner` bound to a [`Parameter`]'s own type.
macro_rules! with_inner {
    ($parameter:expr, |$inner:ident| $body:expr) => {
        match $parameter {
            Parameter::Amount($inner) => $body,
            Parameter::Count($inner) => $body,
            Parameter::Switch($inner) => $body,
            Parameter::Channels($inner) => $body,
            Parameter::Method($inner) => $body,
            Parameter::Music($inner) => $body,
            Parameter::Noise($inner) => $body,
            Parameter::NoiseModel($inner) => $body,
        }
    };
}
pub(crate) use with_inner;

impl Parameter {
    pub fn new(control: &Control) -> Self {
        match control.values {
            Values::Amount { .. } => Self::Amount(amount(control)),
            Values::Count(_) => Self::Count(count(control.name)),
            Values::Switch if control.id == BYPASS.id => Self::Switch(switch(control).make_bypass()),
            Values::Switch => Self::Switch(switch(control)),
            Values::Menu(ChannelLink::NAMES) => Self::Channels(menu(control)),
            Values::Menu(Method::NAMES) => Self::Method(menu(control)),
            Values::Menu(Music::NAMES) => Self::Music(menu(control)),
            Values::Menu(NoiseSource::NAMES) => Self::Noise(menu(control)),
            Values::Menu(NoiseModel::NAMES) => Self::NoiseModel(menu(control)),
            Values::Menu(_) => unreachable!("every test of the plugin builds each menu"),
        }
    }

    /// In the control's own unit.
    pub fn value(&self) -> f32 {
        match self {
            Self::Amount(amount) => amount.value(),
            Self::Count(count) => count.value() as f32,
            menu => with_inner!(menu, |inner| inner.modulated_normalized_value()
                * inner.step_count().unwrap_or(1) as f32)
            .round(),
        }
    }
}
