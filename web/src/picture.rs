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
    pub fn new(samples: &[f32], rate: u32, channels: usize, width: usize, height: usize) -> Self {
        let mut spectrogram = Spectrogram::new(rate, channels);
        spectrogram.add(samples.iter().copied());
        let start = |column: usize| (samples.len() as u64 * column as u64 / width as u64) as usize;
        let peak = |column: usize| {
            let samples = samples[start(column)..start(column + 1)].iter();
            samples.fold(0.0, |peak, sample| sample.abs().max(peak))
        };
        let decibels = |pixel: usize| {
            let [row, column] = [pixel / width, pixel % width].map(|place| place as f32);
            let times = column / width as f32..(column + 1.0) / width as f32;
            10.0 * spectrogram.power(times, 1.0 - (row + 0.5) / height as f32).log10()
        };
        Self {
            peaks: (0..width).map(peak).collect(),
            decibels: (0..width * height).map(decibels).collect(),
        }
    }
}
