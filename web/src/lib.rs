//! The engine as the page's workers call it. Samples are interleaved.

mod header;
mod picture;
mod settings;

use std::ops::ControlFlow;

use kalmer_engine::synthetic;
use kalmer_mastering::Levels;
use serde_json::json;
use wasm_bindgen::prelude::*;

use self::picture::Picture;
use self::settings::Settings;

#[wasm_bindgen]
pub fn demo_rate() -> u32 {
    synthetic::DEMO_RATE
}

/// Mono.
#[wasm_bindgen]
pub fn demo() -> Vec<f32> {
    let [_, noisy] = synthetic::demo();
    noisy
}

/// A whole recording.
#[wasm_bindgen]
pub struct Clip {
    /// The defaults, with its rate and channels.
    format: kalmer_mastering::Request,
    samples: Vec<f32>,
}

#[wasm_bindgen]
impl Clip {
    /// Makes room for `frames` samples of each channel.
    #[wasm_bindgen(constructor)]
    pub fn new(rate: u32, channels: usize, frames: usize) -> Result<Self, JsError> {
        let format = kalmer_mastering::Request::new(rate, channels, None);
        format.check()?;
        let mut samples = Vec::new();
        let room = samples.try_reserve_exact(frames * channels);
        room.map_err(|_| JsError::new("this browser has too little memory for it"))?;
        Ok(Self { format, samples })
    }

    pub fn append(&mut self, samples: &[f32]) {
        self.samples.extend(samples);
    }

    /// Its levels, as JSON.
    pub fn measure(&self) -> String {
        let levels = self.format.measure(&self.samples);
        let report = json!({
            "loudness": levels.loudness_lufs,
            "truePeak": levels.true_peak_dbtp,
            "noiseFloor": levels.noise_floor_db,
            "rms": levels.rms_db,
        });
        report.to_string()
    }

    pub fn picture(&self, width: usize, height: usize) -> Picture {
        Picture::new(
            &self.samples,
            self.format.sample_rate,
            self.format.channels,
            width,
            height,
        )
    }

    /// Cleans and masters it in place, and returns the notes as JSON. `progress` is told the share that is done.
    pub fn finish(&mut self, settings: &Settings, progress: &js_sys::Function) -> Result<String, JsError> {
        let notes = settings.request.finish(&mut self.samples, |share| {
            match progress.call1(&JsValue::NULL, &share.into()) {
                Ok(_) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        })?;
        let music: Vec<String> = notes.music.iter().map(ToString::to_string).collect();
        Ok(json!({ "music": music, "warnings": notes.warnings }).to_string())
    }

    pub fn into_samples(self) -> Vec<f32> {
        self.samples
    }
}

/// Cleans from the playhead on.
#[wasm_bindgen]
pub struct Preview(kalmer_mastering::Preview);

#[wasm_bindgen]
impl Preview {
    /// The figures are those of the whole input.
    #[wasm_bindgen(constructor)]
    pub fn new(settings: &Settings, seconds: f64, loudness: Option<f64>, rms: Option<f64>) -> Result<Self, JsError> {
        let input = Levels {
            seconds,
            loudness_lufs: loudness,
            rms_db: rms,
            ..Levels::default()
        };
        Ok(Self(kalmer_mastering::Preview::new(&settings.request, &input)?))
    }

    pub fn push(&mut self, samples: &[f32]) -> Result<Vec<f32>, JsError> {
        Ok(self.0.push(samples)?)
    }
}
