//! The menu of presets. It sets those of a preset's settings that the plugin has.

use egui::Rect;
use kalmer_engine::controls::{DEREVERB, Menu, REDUCTION};
use kalmer_mastering::{PRESETS, Preset};
use nice_plug::prelude::{Enum, EnumParam, Param};

use super::tooltips;
use super::widgets::Widgets;
use crate::plugin::parameters::{Choice, Parameters};
use crate::{Controls, Mode, Quality};

fn entries() -> impl Iterator<Item = (&'static str, Controls, (Mode, Quality))> {
    let entry = |preset: &Preset| (preset.name, preset.to_controls(), (preset.mode, preset.quality));
    [("default", Controls::default(), (Mode::Full, Quality::Fast))]
        .into_iter()
        .chain(PRESETS.iter().map(entry))
}

pub fn menu(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
    let settings = |controls: &Controls| {
        (
            controls.reduction,
            (1000.0 * controls.dereverb).round(),
            controls.music,
            controls.level,
        )
    };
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
    let Parameters {
        reduction,
        dereverb,
        music,
        level,
        ..
    } = parameters;
    widgets.set(reduction, reduction.preview_normalized((REDUCTION.get)(&controls)));
    widgets.set(dereverb, dereverb.preview_normalized((DEREVERB.get)(&controls)));
    widgets.set(level, controls.level.into());
    set_choice(widgets, music, controls.music);
    set_choice(widgets, &parameters.quality, quality);
    set_choice(widgets, &parameters.mode, mode);
}

fn set_choice<T: Menu>(widgets: &mut Widgets, parameter: &EnumParam<Choice<T>>, choice: T) {
    widgets.set(
        parameter,
        parameter.preview_normalized(Choice::from_index(choice.index())),
    );
}
