//! The live spectra of the input, the output and the noise estimate.

use egui::{Align2, Color32, Mesh, Painter, Pos2, Rect, Shape, Stroke, pos2, remap_clamp, vec2};

use super::theme::{self, text};
use crate::engine::mixer::Blend;
use crate::realtime::telemetry::{HIGHEST_HZ, LOWEST_HZ, POINTS, Telemetry};

const FLOOR_DB: f32 = -110.0;
/// Below the plot, and above the subnormal numbers.
const FLOOR_POWER: f32 = 1e-12;
const TOP_DB: f32 = -5.0;
/// Powers are averaged, not levels, so that a harmonic that is kept falls at the same rate on both curves.
const AVERAGING_SECONDS: f32 = 0.12;
const CURVES: [(&str, Color32); 3] = [
    ("Input", theme::MUTED),
    ("Output", theme::VOICE),
    ("Noise estimate", theme::NOISE),
];

/// The powers of each curve.
pub struct Spectrum([[f32; POINTS]; 3]);

impl Default for Spectrum {
    fn default() -> Self {
        Self([[FLOOR_POWER; POINTS]; 3])
    }
}

impl Spectrum {
    pub fn update(&mut self, telemetry: &Telemetry, blend: Blend, elapsed_seconds: f32) {
        let share = 1.0 - (-elapsed_seconds / AVERAGING_SECONDS).exp();
        for (point, powers) in telemetry.spectra.iter().enumerate() {
            let powers = powers.get();
            let [input, cleaned, noise] = [powers.input, powers.output, powers.noise].map(f32::sqrt);
            for (curve, amplitude) in self.0.iter_mut().zip([input, blend.apply(input, cleaned).abs(), noise]) {
                curve[point] += ((amplitude * amplitude).max(FLOOR_POWER) - curve[point]) * share;
            }
        }
    }

    pub fn paint(&self, painter: &Painter, area: Rect) {
        painter.rect_filled(area, theme::ROUNDING, theme::WELL);
        let plot = Rect::from_min_max(area.min + vec2(56.0, 10.0), area.max - vec2(12.0, 24.0));
        let y = |level: f32| remap_clamp(level, FLOOR_DB..=TOP_DB, plot.bottom()..=plot.top());
        let grid = Stroke::new(1.0, theme::CARD);
        for level in (-100..0).step_by(20) {
            painter.hline(plot.x_range(), y(level as f32), grid);
            text(
                painter,
                pos2(plot.left() - 6.0, y(level as f32)),
                Align2::RIGHT_CENTER,
                format!("{level} dB"),
                11.0,
                theme::MUTED,
            );
        }
        for hertz in [50, 100, 200, 500, 1000, 2000, 5000, 10_000] {
            let x = plot.left() + plot.width() * (hertz as f32 / LOWEST_HZ).log(HIGHEST_HZ / LOWEST_HZ);
            let label = if hertz < 1000 {
                format!("{hertz} Hz")
            } else {
                format!("{} kHz", hertz / 1000)
            };
            painter.vline(x, plot.y_range(), grid);
            text(
                painter,
                pos2(x, plot.bottom() + 5.0),
                Align2::CENTER_TOP,
                label,
                11.0,
                theme::MUTED,
            );
        }
        for (index, (curve, (_, colour))) in self.0.iter().zip(CURVES).enumerate() {
            let curve = curve.map(|power| 10.0 * power.log10());
            let smoothed = |point: usize| {
                0.5 * curve[point] + 0.25 * (curve[point.saturating_sub(1)] + curve[(point + 1).min(POINTS - 1)])
            };
            let at = |point: usize| {
                pos2(
                    plot.left() + plot.width() * point as f32 / (POINTS - 1) as f32,
                    y(smoothed(point)),
                )
            };
            let points: Vec<Pos2> = (0..POINTS).map(at).collect();
            if index < 2 {
                painter.add(shade(&points, plot, colour));
            }
            painter.add(Shape::line(
                points,
                Stroke::new(if index == 0 { 1.0 } else { 1.6 }, colour),
            ));
        }
        let mut right = plot.right() - 4.0;
        for (name, colour) in CURVES.into_iter().rev() {
            let label = text(
                painter,
                pos2(right, plot.top() + 8.0),
                Align2::RIGHT_CENTER,
                name,
                12.0,
                theme::TEXT,
            );
            painter.circle_filled(label.left_center() - vec2(9.0, 0.0), 4.0, colour);
            right = label.left() - 28.0;
        }
    }
}

/// The area under a curve, fading towards the floor.
fn shade(points: &[Pos2], plot: Rect, colour: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    for (index, point) in (0..).step_by(2).zip(points) {
        mesh.colored_vertex(
            *point,
            colour.gamma_multiply(0.04 + 0.45 * (plot.bottom() - point.y) / plot.height()),
        );
        mesh.colored_vertex(pos2(point.x, plot.bottom()), colour.gamma_multiply(0.04));
        if index > 0 {
            mesh.add_triangle(index - 2, index - 1, index);
            mesh.add_triangle(index - 1, index, index + 1);
        }
    }
    mesh
}
