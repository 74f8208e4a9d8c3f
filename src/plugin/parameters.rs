//! The controls as the host sees them. Their IDs, ranges and menu orders are in people's projects, and never change.

use std::fmt;
use std::sync::Arc;

use kalmer_engine::controls::{
    self, ADAPT_SPEED, BYPASS, CHANNELS, Control, DEREVERB, ITERATIONS, LEARN, LEVEL, LISTEN, MAX_ITERATIONS, METHOD,
    MIX, MUSIC, Menu, NOISE, NOISE_MODEL, NOISE_OFFSET, REDUCTION, Values,
};
use nice_plug::prelude::*;

use super::store::Store;
use crate::{ChannelLink, Controls, Method, Mode, Music, NoiseModel, NoiseSource, Quality};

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
        self.0.index()
    }

    fn from_index(index: usize) -> Self {
        Self(T::CHOICES.get(index).copied().unwrap_or_default())
    }
}

/// The parameters that set the latency and the network, and so count only from the next activation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Setup {
    pub mode: Mode,
    /// Where one of these two is ignored, it has a fixed value.
    pub quality: Quality,
    pub max_iterations: u8,
}

impl fmt::Display for Setup {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::LIVE => write!(formatter, "the live mode"),
            Self::BEST => write!(formatter, "the best quality"),
            _ => write!(
                formatter,
                "the fast quality with Max iterations {}",
                self.max_iterations
            ),
        }
    }
}

impl Setup {
    const LIVE: Self = Self {
        mode: Mode::Live,
        quality: Quality::Fast,
        max_iterations: 1,
    };
    const BEST: Self = Self {
        mode: Mode::Full,
        quality: Quality::Best,
        max_iterations: 3,
    };
    const LIVE_CODE: u8 = u8::MAX;
    const BEST_CODE: u8 = u8::MAX - 1;

    fn fast(max_iterations: u8) -> Self {
        Self {
            mode: Mode::Full,
            quality: Quality::Fast,
            max_iterations,
        }
    }

    /// A number other than zero, which an atomic can hold.
    pub fn code(self) -> u8 {
        match self {
            Self::LIVE => Self::LIVE_CODE,
            Self::BEST => Self::BEST_CODE,
            _ => self.max_iterations,
        }
    }

    pub fn from_code(code: u8) -> Option<Self> {
        match code {
            0 => None,
            Self::LIVE_CODE => Some(Self::LIVE),
            Self::BEST_CODE => Some(Self::BEST),
            max_iterations => Some(Self::fast(max_iterations)),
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
    #[id = "level"]
    pub level: BoolParam,
    #[id = "quality"]
    pub quality: EnumParam<Choice<Quality>>,
    #[persist = "kalmer"]
    pub store: Store,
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

fn count(name: &str) -> IntParam {
    let max = MAX_ITERATIONS.into();
    IntParam::new(name, ITERATIONS.default() as i32, IntRange::Linear { min: 1, max })
}

fn switch(control: &Control) -> BoolParam {
    BoolParam::new(control.name, control.default() > 0.0)
}

fn menu<T: Menu>(control: &Control) -> EnumParam<Choice<T>> {
    EnumParam::new(control.name, Choice::from_index(control.default() as usize))
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            reduction: amount(&REDUCTION),
            iterations: count(ITERATIONS.name),
            learn: switch(&LEARN),
            listen: switch(&LISTEN),
            noise: menu(&NOISE),
            adapt_speed: amount(&ADAPT_SPEED),
            noise_offset: amount(&NOISE_OFFSET),
            mix: amount(&MIX),
            method: menu(&METHOD),
            noise_model: menu(&NOISE_MODEL),
            max_iterations: count("Max iterations").non_automatable(),
            bypass: switch(&BYPASS).make_bypass(),
            channels: menu(&CHANNELS),
            mode: EnumParam::new("Mode", Choice(Mode::Full)).non_automatable(),
            dereverb: amount(&DEREVERB),
            music: menu(&MUSIC),
            level: switch(&LEVEL),
            quality: EnumParam::new("Quality", Choice(Quality::Fast)).non_automatable(),
            store: Store::default(),
        }
    }
}

impl Parameters {
    pub fn setup(&self) -> Setup {
        match (self.mode.value().0, self.quality.value().0) {
            (Mode::Live, _) => Setup::LIVE,
            (_, Quality::Best) => Setup::BEST,
            _ => Setup::fast(self.max_iterations.value() as u8),
        }
    }

    pub fn controls(&self) -> Controls {
        let mut controls = Controls::default();
        let values: [(&Control, f32); controls::ALL.len()] = [
            (&REDUCTION, self.reduction.value()),
            (&ITERATIONS, self.iterations.value() as f32),
            (&LEARN, self.learn.value().into()),
            (&LISTEN, self.listen.value().into()),
            (&NOISE, self.noise.value().to_index() as f32),
            (&ADAPT_SPEED, self.adapt_speed.value()),
            (&NOISE_OFFSET, self.noise_offset.value()),
            (&MIX, self.mix.value()),
            (&METHOD, self.method.value().to_index() as f32),
            (&NOISE_MODEL, self.noise_model.value().to_index() as f32),
            (&BYPASS, self.bypass.value().into()),
            (&CHANNELS, self.channels.value().to_index() as f32),
            (&DEREVERB, self.dereverb.value()),
            (&MUSIC, self.music.value().to_index() as f32),
            (&LEVEL, self.level.value().into()),
        ];
        for (control, value) in values {
            (control.set)(&mut controls, value);
        }
        controls::clamped(controls, MAX_ITERATIONS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_control_has_a_parameter_with_its_id_and_its_name() {
        let parameters = Parameters::default();
        let map = parameters.param_map();
        for control in controls::ALL {
            let (_, parameter, _) = map.iter().find(|(id, ..)| id == control.id).expect(control.id);
            // SAFETY: the pointer is into `parameters`, which outlives this loop.
            assert_eq!(unsafe { parameter.name() }, control.name);
        }
        assert_eq!(parameters.controls(), Controls::default());
    }
}
