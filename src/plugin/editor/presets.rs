//! The menu of presets. It sets those of a preset's settings that the plugin has.

use egui::Rect;
use kalmer_engine::controls::{Control, Menu, SHOWN};
use kalmer_mastering::{PRESETS, Preset};
use nice_plug::prelude::{Enum, EnumParam, Param};

use super::tooltips;
use super::widgets::Widgets;
use crate::plugin::parameter::{Choice, Parameter, with_inner};
use crate::plugin::parameters::Parameters;
use crate::{Controls, Mode, Quality};

fn entries() -> impl Iterator<Item = (&'static str, Controls, (Mode, Quality))> {
    let entry = |preset: &Preset| (preset.name, preset.to_controls(), (preset.mode, preset.quality));
    [("default", Controls::default(), (Mode::Full, Quality::Fast))]
        .into_iter()
        .chain(PRESETS.iter().map(entry))
}

pub fn menu(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
    let settings = |controls: &Controls| SHOWN.map(|control| (10.0 * (control.get)(controls)).round());
    let setup = parameters.setup();
    let current = (settings(&parameters.controls()), (setup.mode, setup.quality));
    let shown = entries().find(|(_, controls, form)| (settings(controls), *form) == current);
    let names = entries().map(|(name, ..)| name.to_owned());
    let (chosen, _) = widgets.choose(
        rect,
        "Preset",
        shown.map_or("custom", |(name, ..)| name),
        names,
        tooltips::PRESET,
    );
    let Some((_, controls, (mode, quality))) = chosen.and_then(|index| entries().nth(index)) else {
        return;
    };
    for control in SHOWN {
        set_control(widgets, parameters, control, (control.get)(&controls));
    }
    set_choice(widgets, &parameters.fixed.quality, quality);
    set_choice(widgets, &parameters.fixed.mode, mode);
}

fn set_control(widgets: &mut Widgets, parameters: &Parameters, control: &Control, value: f32) {
    let (least, most) = control.values.range().into_inner();
    with_inner!(parameters.of(control), |inner| widgets
        .set(inner, (value - least) / (most - least)));
}

fn set_choice<T: Menu>(widgets: &mut Widgets, parameter: &EnumParam<Choice<T>>, choice: T) {
    widgets.set(
        parameter,
        parameter.preview_normalized(Choice::from_index(choice.index())),
    );
}
