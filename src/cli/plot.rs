//! Spectrograms before and after, as a PNG.

use anyhow::{Result, anyhow};
use kalmer_mastering::{Spectrogram, hertz_at, mel_of};
use plotters::coord::Shift;
use plotters::prelude::*;

const IMAGE_WIDTH: u32 = 1280;
const IMAGE_HEIGHT: u32 = 780;
const KEY_WIDTH: u32 = 100;
const RANGE_DB: f32 = 90.0;
const MARKED_HZ: [f32; 8] = [0.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16_000.0];
/// Steps of the frequency axis in a unit of the mel scale. plotters marks chosen points only on an axis of integers.
const AXIS_STEPS: f32 = 1e6;
/// From silence to the loudest point.
const COLOURS: [[f32; 3]; 5] = [
    [4.0, 4.0, 16.0],
    [60.0, 20.0, 110.0],
    [180.0, 55.0, 110.0],
    [250.0, 140.0, 60.0],
    [255.0, 250.0, 190.0],
];
const BACKGROUND: RGBColor = RGBColor(18, 18, 24);
const INK: RGBColor = RGBColor(225, 225, 225);
const FONT: &str = "sans-serif";

/// A part of the picture.
type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// `level` runs from 0 to 1.
fn colour(level: f32) -> RGBColor {
    let position = level.clamp(0.0, 0.9999) * (COLOURS.len() - 1) as f32;
    let low = COLOURS[position as usize];
    let high = COLOURS[position as usize + 1];
    let [red, green, blue] =
        std::array::from_fn(|part| (low[part] + position.fract() * (high[part] - low[part])) as u8);
    RGBColor(red, green, blue)
}

/// Paints each pixel by the level at its share of the width and of the height, counted from the bottom left.
fn paint(area: &Area, level: impl Fn(std::ops::Range<f32>, f32) -> f32) -> Result<()> {
    let (width, height) = area.dim_in_pixel();
    for x in 0..width {
        let across = x as f32 / width as f32..(x + 1) as f32 / width as f32;
        for y in 0..height {
            let up = 1.0 - (y as f32 + 0.5) / height as f32;
            area.draw_pixel((x as i32, y as i32), &colour(level(across.clone(), up)))?;
        }
    }
    Ok(())
}

fn draw_panel(area: &Area, title: &str, spectrogram: &Spectrogram, peak_power: f32) -> Result<()> {
    let position = |hertz: f32| (AXIS_STEPS * mel_of(hertz)) as i32;
    let top = position(spectrogram.top_hz());
    let marks = MARKED_HZ
        .into_iter()
        .map(position)
        .filter(|&mark| mark <= top)
        .collect();
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 24, &INK))
        .margin(10)
        .x_label_area_size(24)
        .y_label_area_size(76)
        .build_cartesian_2d(0.0..spectrogram.seconds(), (0..top).with_key_points(marks))?;
    chart
        .configure_mesh()
        .disable_mesh()
        .axis_style(INK)
        .label_style((FONT, 16, &INK))
        .x_label_formatter(&|seconds| format!("{} s", *seconds as f32))
        .y_label_formatter(&|&mel| format!("{:.0} Hz", hertz_at(mel as f32 / AXIS_STEPS)))
        .draw()?;
    paint(&chart.plotting_area().strip_coord_spec(), |across, up| {
        1.0 + 10.0 * (spectrogram.power(across, up) / peak_power).log10() / RANGE_DB
    })
}

fn draw_key(area: &Area) -> Result<()> {
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .margin_top(44)
        .margin_bottom(34)
        .right_y_label_area_size(64)
        .build_cartesian_2d(0.0..1.0, -RANGE_DB..0.0)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .axis_style(INK)
        .label_style((FONT, 16, &INK))
        .y_label_formatter(&|decibels| format!("{decibels:.0} dB"))
        .draw()?;
    paint(&chart.plotting_area().strip_coord_spec(), |_, up| up)
}

/// Both panels share one colour scale, whose top is the loudest point.
pub fn png(before: &Spectrogram, after: &Spectrogram) -> Result<Vec<u8>> {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
        .map_err(|_| anyhow!("the built-in font cannot be read"))?;
    let mut pixels = vec![0; (3 * IMAGE_WIDTH * IMAGE_HEIGHT) as usize];
    {
        let whole = BitMapBackend::with_buffer(&mut pixels, (IMAGE_WIDTH, IMAGE_HEIGHT)).into_drawing_area();
        whole.fill(&BACKGROUND)?;
        let (panels, key) = whole.split_horizontally(IMAGE_WIDTH - KEY_WIDTH);
        let (upper, lower) = panels.split_vertically(IMAGE_HEIGHT / 2);
        draw_panel(&upper, "Before", before, before.peak_power())?;
        draw_panel(&lower, "After", after, before.peak_power())?;
        draw_key(&key)?;
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, IMAGE_WIDTH, IMAGE_HEIGHT);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(bytes)
}
