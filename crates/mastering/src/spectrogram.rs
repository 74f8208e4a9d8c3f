//! A spectrogram of any length in bounded memory.

use std::ops::Range;

use kalmer_engine::denoiser::sanitised;
use kalmer_engine::dsp::fourier::{Fourier, sine_window};

const ROWS: usize = 320;
/// At this many, columns merge in pairs.
const MOST_COLUMNS: usize = 4400;
/// The frequency scale is linear below this and logarithmic above, as hearing is.
const KNEE_HZ: f32 = 700.0;
const HIGHEST_HZ: f32 = 24_000.0;

/// A frequency on the mel scale, without its constant factor.
pub fn mel_of(hertz: f32) -> f32 {
    (hertz / KNEE_HZ).ln_1p()
}

pub fn hertz_at(mel: f32) -> f32 {
    mel.exp_m1() * KNEE_HZ
}

fn top_hz(sample_rate: u32) -> f32 {
    (sample_rate as f32 / 2.0).min(HIGHEST_HZ)
}

/// The power of all channels together, by time and by frequency on the mel scale.
pub struct Spectrogram {
    sample_rate: u32,
    channels: usize,
    fourier: Fourier,
    window: Box<[f32]>,
    row_bins: Box<[Range<usize>]>,
    /// The start of the next frame, interleaved.
    waiting: Vec<f32>,
    samples: u64,
    columns: Vec<[f32; ROWS]>,
    frames: usize,
    frames_per_column: usize,
}

impl Spectrogram {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        let length = (sample_rate as usize / 32).clamp(64, 8192).next_power_of_two();
        let mels_per_row = mel_of(top_hz(sample_rate)) / ROWS as f32;
        let bins_per_hertz = length as f32 / sample_rate as f32;
        let first_bin = |row: usize| (hertz_at(mels_per_row * row as f32) * bins_per_hertz).round() as usize;
        let bins = |row: usize| first_bin(row)..first_bin(row + 1).max(first_bin(row) + 1);
        Self {
            sample_rate,
            channels,
            row_bins: (0..ROWS).map(bins).collect(),
            fourier: Fourier::new(length),
            window: sine_window(length).iter().map(|weight| weight * weight).collect(),
            waiting: vec![0.0; length / 2 * channels],
            samples: 0,
            columns: Vec::new(),
            frames: 0,
            frames_per_column: 1,
        }
    }

    pub fn top_hz(&self) -> f32 {
        top_hz(self.sample_rate)
    }

    pub fn seconds(&self) -> f64 {
        self.samples as f64 / self.channels as f64 / f64::from(self.sample_rate)
    }

    /// Takes in the same number of interleaved samples of each channel.
    pub fn add(&mut self, samples: impl Iterator<Item = f32>) {
        for sample in samples {
            self.waiting.push(sanitised(sample));
            self.samples += 1;
            if self.waiting.len() == self.window.len() * self.channels {
                self.add_frame();
                self.waiting.drain(..self.waiting.len() / 4);
            }
        }
    }

    fn add_frame(&mut self) {
        if self.frames == MOST_COLUMNS * self.frames_per_column {
            let merged = |pair: &[[f32; ROWS]]| std::array::from_fn(|row| pair[0][row] + pair[1][row]);
            self.columns = self.columns.chunks(2).map(merged).collect();
            self.frames_per_column *= 2;
        }
        let column = self.frames / self.frames_per_column;
        self.columns.resize(column + 1, [0.0; ROWS]);
        self.frames += 1;
        for channel in 0..self.channels {
            let samples: Vec<f32> = self.waiting[channel..].iter().step_by(self.channels).copied().collect();
            self.fourier.forward_windowed(&samples, &self.window);
            for (power, bins) in self.columns[column].iter_mut().zip(&self.row_bins) {
                let bins = &self.fourier.bins[bins.clone()];
                *power += bins.iter().map(|bin| bin.norm_sqr()).sum::<f32>() / bins.len() as f32;
            }
        }
    }

    pub fn peak_power(&self) -> f32 {
        self.columns
            .as_flattened()
            .iter()
            .copied()
            .fold(f32::MIN_POSITIVE, f32::max)
    }

    /// The mean over a stretch of time, at a height. Both are shares of the whole, below 1.
    pub fn power(&self, times: Range<f32>, height: f32) -> f32 {
        let column_at = |time: f32| (time * self.columns.len() as f32) as usize;
        let start = column_at(times.start);
        let columns = self
            .columns
            .get(start..column_at(times.end).max(start + 1))
            .unwrap_or_default();
        let row = (height * ROWS as f32) as usize;
        columns.iter().map(|column| column[row]).sum::<f32>() / columns.len().max(1) as f32
    }
}
