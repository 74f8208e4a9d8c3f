//! Spectrograms before and after, as a PNG.

use anyhow::Result;
use font8x8::legacy::BASIC_LEGACY;

use crate::dsp::fourier::{Fourier, sine_window};

const WIDTH: usize = 1100;
const HEIGHT: usize = 320;
const LEFT: usize = 80;
const RIGHT: usize = 90;
/// Above and below each panel.
const GAP: usize = 36;
const IMAGE_WIDTH: usize = LEFT + WIDTH + RIGHT;
const RANGE_DECIBELS: f32 = 90.0;
/// From silence to the loudest point.
const COLOURS: [[f32; 3]; 5] = [
    [4.0, 4.0, 16.0],
    [60.0, 20.0, 110.0],
    [180.0, 55.0, 110.0],
    [250.0, 140.0, 60.0],
    [255.0, 250.0, 190.0],
];
const INK: [u8; 3] = [225; 3];

/// The frequency axis is linear below this and logarithmic above, as hearing is.
const KNEE_HERTZ: f32 = 700.0;

/// A spectrogram of the first channel whose memory is bounded: when it is full, columns merge in pairs.
pub struct Spectrogram {
    sample_rate: f32,
    channels: usize,
    fourier: Fourier,
    window: Box<[f32]>,
    waiting: Vec<f32>,
    samples: u64,
    columns: Vec<[f32; HEIGHT]>,
    frames: usize,
    frames_per_column: usize,
}

impl Spectrogram {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        let length = (sample_rate as usize / 32).clamp(64, 8192).next_power_of_two();
        let window = sine_window(length).iter().map(|weight| weight * weight).collect();
        let (waiting, fourier) = (vec![0.0; length / 2], Fourier::new(length));
        Self {
            sample_rate: sample_rate as f32,
            channels,
            fourier,
            window,
            waiting,
            samples: 0,
            columns: Vec::new(),
            frames: 0,
            frames_per_column: 1,
        }
    }

    fn top_hertz(&self) -> f32 {
        (self.sample_rate / 2.0).min(24_000.0)
    }

    pub fn extend(&mut self, block: &[f64]) {
        for frame in block.chunks(self.channels) {
            self.waiting.push(crate::engine::stream::sanitised(frame[0] as f32));
            self.samples += 1;
            if self.waiting.len() == self.window.len() {
                self.add_frame();
                self.waiting.drain(..self.window.len() / 4);
            }
        }
    }

    fn add_frame(&mut self) {
        if self.frames == 4 * WIDTH * self.frames_per_column {
            self.columns = self
                .columns
                .chunks(2)
                .map(|pair| std::array::from_fn(|row| pair[0][row] + pair[1][row]))
                .collect();
            self.frames_per_column *= 2;
        }
        let column = self.frames / self.frames_per_column;
        self.columns.resize(column + 1, [0.0; HEIGHT]);
        self.frames += 1;
        self.fourier.forward_windowed(&self.waiting, &self.window);
        let (span, bins_per_hertz) = (
            (self.top_hertz() / KNEE_HERTZ).ln_1p(),
            self.window.len() as f32 / self.sample_rate,
        );
        let bin =
            |row: usize| ((span * row as f32 / HEIGHT as f32).exp_m1() * KNEE_HERTZ * bins_per_hertz).round() as usize;
        for (row, power) in self.columns[column].iter_mut().enumerate() {
            let bins = &self.fourier.bins[bin(row)..bin(row + 1).max(bin(row) + 1)];
            *power += bins.iter().map(|bin| bin.norm_sqr()).sum::<f32>() / bins.len() as f32;
        }
    }

    fn power(&self, x: usize, row: usize) -> f32 {
        let start = x * self.columns.len() / WIDTH;
        let columns = self
            .columns
            .get(start..((x + 1) * self.columns.len() / WIDTH).max(start + 1))
            .unwrap_or_default();
        columns.iter().map(|column| column[row]).sum::<f32>() / columns.len().max(1) as f32
    }
}

struct Image(Vec<[u8; 3]>);

impl Image {
    fn text(&mut self, x: usize, y: usize, text: &str, scale: usize) {
        for (index, letter) in text.bytes().enumerate() {
            for (row, column) in (0..8 * scale).flat_map(|row| (0..8 * scale).map(move |column| (row, column))) {
                if BASIC_LEGACY[usize::from(letter)][row / scale] >> (column / scale) & 1 == 1 {
                    self.0[(y + row) * IMAGE_WIDTH + x + 8 * scale * index + column] = INK;
                }
            }
        }
    }

    fn panel(&mut self, top: usize, title: &str, spectrogram: &Spectrogram, peak: f32) {
        self.text(LEFT, top - 20, title, 2);
        for row in 0..HEIGHT {
            let line = &mut self.0[(top + HEIGHT - 1 - row) * IMAGE_WIDTH + LEFT..];
            for (x, pixel) in line[..WIDTH].iter_mut().enumerate() {
                *pixel = colour(1.0 + 10.0 * (spectrogram.power(x, row) / peak).log10() / RANGE_DECIBELS);
            }
            line[WIDTH + 10..][..14].fill(colour(row as f32 / HEIGHT as f32));
        }
        for step in 0..=3 {
            self.text(
                LEFT + WIDTH + 30,
                top + step * (HEIGHT - 8) / 3,
                &format!("{} dB", -30 * step as i32),
                1,
            );
        }
        for hertz in [0, 250, 500, 1000, 2000, 4000, 8000, 16_000]
            .into_iter()
            .filter(|&hertz| hertz as f32 <= spectrogram.top_hertz())
        {
            let height = (hertz as f32 / KNEE_HERTZ).ln_1p() / (spectrogram.top_hertz() / KNEE_HERTZ).ln_1p();
            let y = top + ((1.0 - height) * (HEIGHT - 1) as f32) as usize;
            self.text(4, y - 4, &format!("{hertz:>5} Hz"), 1);
            self.0[y * IMAGE_WIDTH + LEFT - 5..][..5].fill(INK);
        }
        let seconds = spectrogram.samples as f64 / f64::from(spectrogram.sample_rate);
        let decade = 10.0_f64.powf((seconds / 12.0).log10().floor());
        let step = decade
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|factor| seconds / (factor * decade) <= 12.0)
                .unwrap_or(10.0);
        for time in (0..)
            .map(|index| f64::from(index) * step)
            .take_while(|&time| time <= seconds)
        {
            let (x, label) = (
                LEFT + (time / seconds * (WIDTH - 1) as f64) as usize,
                format!("{} s", time as f32),
            );
            (0..5).for_each(|y| self.0[(top + HEIGHT + y) * IMAGE_WIDTH + x] = INK);
            self.text(x - 4 * label.len(), top + HEIGHT + 9, &label, 1);
        }
    }
}

/// `level` runs from 0 to 1.
fn colour(level: f32) -> [u8; 3] {
    let position = level.clamp(0.0, 0.9999) * (COLOURS.len() - 1) as f32;
    let (low, high) = (COLOURS[position as usize], COLOURS[position as usize + 1]);
    std::array::from_fn(|part| (low[part] + position.fract() * (high[part] - low[part])) as u8)
}

/// Both panels share one colour scale, whose top is the loudest point.
pub fn png([before, after]: [Spectrogram; 2]) -> Result<Vec<u8>> {
    let height = 2 * (HEIGHT + 2 * GAP);
    let mut image = Image(vec![[18, 18, 24]; IMAGE_WIDTH * height]);
    let peak = before
        .columns
        .as_flattened()
        .iter()
        .fold(f32::MIN_POSITIVE, |peak, &power| peak.max(power));
    image.panel(GAP, "Before", &before, peak);
    image.panel(HEIGHT + 3 * GAP, "After", &after, peak);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, IMAGE_WIDTH as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(image.0.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}
