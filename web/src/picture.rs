//! A recording's waveform and spectrogram, as numbers for the page to colour.

use kalmer_mastering::Spectrogram;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(getter_with_clone)]
pub struct Picture {
    /// The largest sample in each column.
    pub peaks: Vec<f32>,
    /// Row after row, from the top.
    pub decibels: Vec<f32>,
}

impl Picture {
    pub fn new(peaks: Vec<f32>, spectrogram: &Spectrogram, height: usize) -> Self {
        let width = peaks.len();
        let decibels = |pixel: usize| {
            let [row, column] = [pixel / width, pixel % width].map(|place| place as f32);
            let times = column / width as f32..(column + 1.0) / width as f32;
            10.0 * spectrogram.power(times, 1.0 - (row + 0.5) / height as f32).log10()
        };
        Self {
            peaks,
            decibels: (0..width * height).map(decibels).collect(),
        }
    }
}
