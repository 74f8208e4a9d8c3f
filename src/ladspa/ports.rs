//! The ports, in their order: the controls, the latency, the inputs, the outputs. Hosts store them by number.

use std::ffi::CStr;
use std::ops::RangeInclusive;

use crate::{ChannelLink, Controls};

/// Where in its range a control starts. LADSPA cannot state other values.
#[derive(Clone, Copy)]
pub enum Start {
    Zero,
    Middle,
    Top,
}

/// The values that a control takes.
pub enum Values {
    Switch,
    Choice { last: u8 },
    Range(RangeInclusive<f32>, Start),
}

/// A control, and what it sets.
pub struct ControlPort {
    pub name: &'static CStr,
    pub values: Values,
    pub apply: fn(&mut Controls, f32),
}

pub const CONTROL_PORTS: [ControlPort; 8] = [
    ControlPort {
        name: c"Reduction",
        values: Values::Range(Controls::REDUCTION_RANGE, Start::Middle),
        apply: |controls, decibels| controls.reduction = decibels,
    },
    ControlPort {
        name: c"Learn",
        values: Values::Switch,
        apply: |controls, value| controls.learn = value > 0.0,
    },
    ControlPort {
        name: c"Listen",
        values: Values::Switch,
        apply: |controls, value| controls.listen = value > 0.0,
    },
    ControlPort {
        name: c"Mix",
        values: Values::Range(0.0..=100.0, Start::Top),
        apply: |controls, percent| controls.mix = percent / 100.0,
    },
    ControlPort {
        name: c"Adapt speed",
        values: Values::Range(0.0..=100.0, Start::Middle),
        apply: |controls, percent| controls.adapt_speed = percent / 100.0,
    },
    ControlPort {
        name: c"Noise offset",
        values: Values::Range(Controls::NOISE_OFFSET_RANGE, Start::Zero),
        apply: |controls, decibels| controls.noise_offset = decibels,
    },
    ControlPort {
        name: c"Channels",
        values: Values::Choice { last: 2 },
        apply: |controls, value| {
            controls.channels = match value.round() as u8 {
                0 => ChannelLink::Auto,
                1 => ChannelLink::Linked,
                _ => ChannelLink::Separate,
            }
        },
    },
    ControlPort {
        name: c"Bypass",
        values: Values::Switch,
        apply: |controls, value| controls.bypass = value > 0.0,
    },
];

/// Hosts find it by this name.
pub const LATENCY_NAME: &CStr = c"latency";
pub const LATENCY_PORT: usize = CONTROL_PORTS.len();
pub const FIRST_AUDIO_PORT: usize = LATENCY_PORT + 1;
