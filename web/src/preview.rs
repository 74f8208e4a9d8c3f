//! Cleans from the playhead on.

use kalmer_mastering::{Format, Levels};
use wasm_bindgen::prelude::*;

use crate::clip::js_error;
use crate::settings::Settings;

#[wasm_bindgen]
pub struct Preview(kalmer_mastering::Preview);

#[wasm_bindgen]
impl Preview {
    /// The figures are those of the whole input.
    #[wasm_bindgen(constructor)]
    pub fn new(
        settings: &Settings,
        rate: u32,
        channels: usize,
        seconds: f64,
        usual_lufs: Option<f64>,
        rms_db: Option<f64>,
    ) -> Result<Self, JsError> {
        let input = Levels {
            seconds,
            usual_lufs,
            rms_db,
            ..Levels::default()
        };
        let preview = kalmer_mastering::Preview::new(&settings.resolve()?, Format::new(rate, channels), &input);
        Ok(Self(preview.map_err(js_error)?))
    }

    /// Returns false, and changes nothing, if these `settings` need another network.
    pub fn change(&mut self, settings: &Settings) -> Result<bool, JsError> {
        Ok(self.0.change(&settings.resolve()?))
    }

    pub fn push(&mut self, samples: &[f32]) -> Result<Vec<f32>, JsError> {
        self.0.push(samples).map_err(js_error)
    }
}
