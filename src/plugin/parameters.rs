//! The controls as the host sees them. Their IDs, ranges and menu orders are in people's projects, and never change.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::*;

use super::store::Store;
use crate::engine::controls::MAX_ITERATIONS;
use crate::engine::menus::Menu;
use crate::{ChannelLink, Controls, Method, Mode, Music, NoiseModel, NoiseSource};

/// A menu of a library enum's values, each with the name that it is shown and saved under.
#[derive(PartialEq)]
pub struct Choice<T>(T);

impl<T: Menu> Enum for Choice<T> {
    fn variants() -> &'static [&'static str] {
        T::NAMES
    }

    fn ids() -> Option<&'static [&'static str]> {
        Some(T::NAMES)
    }

    fn to_index(self) -> usize {
        T::CHOICES.iter().position(|choice| *choice == self.0).unwrap_or(0)
    }

    fn from_index(index: usize) -> Self {
        Self(T::CHOICES.get(index).copied().unwrap_or_default())
    }
}

/// The parameters that set the latency, and so count only from the next activation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Setup {
    pub mode: Mode,
    /// Always 1 in the live mode, which ignores it.
    pub max_iterations: u8,
}

impl Setup {
    const LIVE: Self = Self {
        mode: Mode::Live,
        max_iterations: 1,
    };
    const LIVE_CODE: u8 = u8::MAX;

    /// A number other than zero, which an atomic can hold.
    pub fn code(self) -> u8 {
        if self == Self::LIVE {
            Self::LIVE_CODE
        } else {
            self.max_iterations
        }
    }

    pub fn from_code(code: u8) -> Option<Self> {
        match code {
            0 => None,
            Self::LIVE_CODE => Some(Self::LIVE),
            max_iterations => Some(Self {
                mode: Mode::Full,
                max_iterations,
            }),
        }
    }
}

/// Every parameter, and the rest of what is saved. New ones go last, since some hosts count them.
#[derive(Params)]
pub struct Parameters {
    #[id = "reduction"]
    pub reduction: FloatParam,
    #[id = "iterations"]
    pub iterations: IntParam,
    #[id = "learn"]
    pub learn: BoolParam,
    #[id = "listen"]
    pub listen: BoolParam,
    #[id = "noise"]
    pub noise: EnumParam<Choice<NoiseSource>>,
    #[id = "adapt_speed"]
    pub adapt_speed: FloatParam,
    #[id = "noise_offset"]
    pub noise_offset: FloatParam,
    #[id = "mix"]
    pub mix: FloatParam,
    #[id = "method"]
    pub method: EnumParam<Choice<Method>>,
    #[id = "noise_model"]
    pub noise_model: EnumParam<Choice<NoiseModel>>,
    #[id = "max_iterations"]
    pub max_iterations: IntParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "channels"]
    pub channels: EnumParam<Choice<ChannelLink>>,
    #[id = "mode"]
    pub mode: EnumParam<Choice<Mode>>,
    #[id = "dereverb"]
    pub dereverb: FloatParam,
    #[id = "music"]
    pub music: EnumParam<Choice<Music>>,
    #[persist = "kalmer"]
    pub store: Store,
}

/// Steps of a tenth, so that the text shown is the value held.
fn amount(name: &str, default: f32, range: RangeInclusive<f32>, unit: &'static str) -> FloatParam {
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
    FloatParam::new(
        name,
        default,
        FloatRange::Linear {
            min: *range.start(),
            max: *range.end(),
        },
    )
    .with_step_size(0.1)
    .with_unit(unit)
    .with_value_to_string(formatters::v2s_f32_rounded(1))
    .with_string_to_value(Arc::new(parse))
}

impl Default for Parameters {
    fn default() -> Self {
        let default = Controls::default();
        let count = |name| {
            IntParam::new(
                name,
                default.iterations.into(),
                IntRange::Linear {
                    min: 1,
                    max: MAX_ITERATIONS.into(),
                },
            )
        };
        Self {
            reduction: amount("Reduction", default.reduction, Controls::REDUCTION_RANGE, " dB"),
            iterations: count("Iterations"),
            learn: BoolParam::new("Learn", default.learn),
            listen: BoolParam::new("Listen", default.listen),
            noise: EnumParam::new("Noise", Choice(default.noise)),
            adapt_speed: amount("Adapt speed", 100.0 * default.adapt_speed, 0.0..=100.0, " %"),
            noise_offset: amount(
                "Noise offset",
                default.noise_offset,
                Controls::NOISE_OFFSET_RANGE,
                " dB",
            ),
            mix: amount("Mix", 100.0 * default.mix, 0.0..=100.0, " %"),
            method: EnumParam::new("Method", Choice(default.method)),
            noise_model: EnumParam::new("Noise model", Choice(default.noise_model)),
            max_iterations: count("Max iterations").non_automatable(),
            bypass: BoolParam::new("Bypass", default.bypass).make_bypass(),
            channels: EnumParam::new("Channels", Choice(default.channels)),
            mode: EnumParam::new("Mode", Choice(Mode::Full)).non_automatable(),
            dereverb: amount("Dereverb", 100.0 * default.dereverb, 0.0..=100.0, " %"),
            music: EnumParam::new("Music", Choice(default.music)),
            store: Store::default(),
        }
    }
}

impl Parameters {
    pub fn setup(&self) -> Setup {
        match self.mode.value().0 {
            Mode::Live => Setup::LIVE,
            mode => Setup {
                mode,
                max_iterations: self.max_iterations.value() as u8,
            },
        }
    }

    pub fn controls(&self) -> Controls {
        Controls {
            method: self.method.value().0,
            iterations: self.iterations.value() as u8,
            learn: self.learn.value(),
            noise: self.noise.value().0,
            noise_model: self.noise_model.value().0,
            adapt_speed: self.adapt_speed.value() / 100.0,
            noise_offset: self.noise_offset.value(),
            reduction: self.reduction.value(),
            mix: self.mix.value() / 100.0,
            listen: self.listen.value(),
            bypass: self.bypass.value(),
            channels: self.channels.value().0,
            dereverb: self.dereverb.value() / 100.0,
            music: self.music.value().0,
        }
        .clamped(MAX_ITERATIONS)
    }
}
