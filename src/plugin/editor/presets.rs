//! The menu of presets. It sets those of a preset's settings that the plugin has.

use egui::Rect;
use kalmer_engine::controls::{DEREVERB, Menu, REDUCTION};
use kalmer_mastering::{PRESETS, Preset};
use nice_plug::prelude::{Enum, Param};

use super::tooltips;
use super::widgets::Widgets;
use crate::plugin::parameters::{Choice, Parameters};
use crate::{Controls, Mode};

fn entries() -> impl Iterator<Item = (&'static str, Controls, Mode)> {
    let entry = |preset: &Preset| (preset.name, preset.to_controls(), preset.mode);
    [("default", Controls::default(), Mode::Full)]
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
    let current = (settings(&parameters.controls()), parameters.setup().mode);
    let shown = entries().find(|(_, controls, mode)| (settings(controls), *mode) == current);
    let names = entries().map(|(name, ..)| name.to_owned());
    let (chosen, _) = widgets.choose(
        rect,
        "Preset",
        shown.map_or("custom", |(name, ..)| name),
        names,
        tooltips::PRESET,
    );
    let Some((_, controls, mode)) = chosen.and_then(|index| entries().nth(index)) else {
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
    widgets.set(
        music,
        music.preview_normalized(Choice::from_index(controls.music.index())),
    );
    widgets.set(level, controls.level.into());
    widgets.set(
        &parameters.mode,
        parameters.mode.preview_normalized(Choice::from_index(mode.index())),
    );
}
