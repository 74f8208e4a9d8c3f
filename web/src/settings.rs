//! The controls and the presets, as the page shows and sets them.

use kalmer_engine::controls::{self, Control, Menu, QUALITY_HELP, Quality, SHOWN, Values};
use kalmer_mastering::{Choices, Goal, PRESETS, Preset};
use serde_json::{Map, Value, json};
use wasm_bindgen::prelude::*;

const QUALITY: &str = "quality";

fn describe_control(control: &Control) -> Value {
    let mut description = match control.values {
        Values::Switch => json!({ "kind": "switch" }),
        Values::Menu(names) => json!({ "kind": "menu", "choices": names }),
        Values::Count(most) => json!({ "kind": "amount", "least": 1, "most": most, "unit": "" }),
        Values::Amount { least, most, unit } => json!({ "kind": "amount", "least": least, "most": most, "unit": unit }),
    };
    description["id"] = control.id.into();
    description["name"] = control.name.into();
    description["help"] = control.help.into();
    description
}

fn describe_preset(preset: Option<&Preset>) -> Value {
    let controls = preset.map(Preset::to_controls).unwrap_or_default();
    let value = |control: &&Control| (control.id.into(), (control.get)(&controls).round().into());
    let quality = (
        QUALITY.into(),
        preset.map(|preset| preset.quality).unwrap_or_default().index().into(),
    );
    let goal = preset.and_then(|preset| preset.goal);
    json!({
        "name": preset.map_or("", |preset| preset.name),
        "goal": goal.map(|goal| goal.to_string()),
        "goalDb": goal.map(|(Goal::Loudness(decibels) | Goal::Rms(decibels))| decibels),
        "values": SHOWN.iter().map(value).chain([quality]).collect::<Map<_, _>>(),
    })
}

/// The controls and the presets, as JSON. The first preset has no name, and holds the defaults.
#[wasm_bindgen]
pub fn describe() -> String {
    let presets = [None].into_iter().chain(PRESETS.iter().map(Some));
    let quality =
        json!({ "id": QUALITY, "name": "Quality", "help": QUALITY_HELP, "kind": "menu", "choices": Quality::NAMES });
    let description = json!({
        "controls": std::iter::once(quality).chain(SHOWN.map(describe_control)).collect::<Value>(),
        "presets": presets.map(describe_preset).collect::<Value>(),
    });
    description.to_string()
}

/// All that is asked for a recording.
#[wasm_bindgen]
pub struct Settings(Choices);

#[wasm_bindgen]
impl Settings {
    #[wasm_bindgen(constructor)]
    pub fn new(preset: &str) -> Self {
        Self(Choices {
            preset: Preset::named(preset),
            ..Choices::default()
        })
    }

    pub fn set(&mut self, id: &str, value: f32) -> Result<(), JsError> {
        if id == QUALITY {
            self.0.quality = Some(Quality::from_index(value as usize));
            return Ok(());
        }
        let control = controls::named(id).ok_or_else(|| JsError::new("there is no such control"))?;
        self.0.controls.push((control, value));
        Ok(())
    }

    pub(crate) fn resolve(&self) -> Result<kalmer_mastering::Settings, JsError> {
        Ok(self.0.clone().resolve()?)
    }
}
