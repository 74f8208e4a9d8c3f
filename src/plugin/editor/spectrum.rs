//! The live spectra of the input, the output and the noise estimate.

use egui::{Align2, Color32, Mesh, Painter, Pos2, Rect, Shape, Stroke, pos2, remap_clamp, vec2};

use super::theme::{self, text};
use crate::realtime::telemetry::{HIGHEST_HZ, LOWEST_HZ, POINTS, Telemetry};
use kalmer_engine::pipeline::blend::Blend;

const FLOOR_DB: f32 = -110.0;
/// Below the plot, and above the subnormal numbers.
const FLOOR_POWER: f32 = 1e-12;
const TOP_DB: f32 = -5.0;
/// Powers are averaged, not levels, so that a harmonic that is kept falls at the same rate on both curves.
const AVERAGING_SECONDS: f32 = 0.12;
const MARKED_HZ: [u32; 8] = [50, 100, 200, 500, 1000, 2000, 5000, 10_000];

/// How a curve is drawn.
struct Style {
    name: &'static str,
    colour: Color32,
    line_width: f32,
    is_shaded: bool,
}

const STYLES: [Style; 3] = [
    Style {
        name: "Input",
        colour: theme::MUTED,
        line_width: 1.0,
        is_shaded: true,
    },
    Style {
        name: "Output",
        colour: theme::VOICE,
        line_width: 1.6,
        is_shaded: true,
    },
    Style {
        name: "Noise estimate",
        colour: theme::NOISE,
        line_width: 1.6,
        is_shaded: false,
    },
];

/// The plot.
pub struct Spectrum {
    /// The powers of each, in the order of [`STYLES`].
    curves: [[f32; POINTS]; STYLES.len()],
}

impl Default for Spectrum {
    fn default() -> Self {
        Self {
            curves: [[FLOOR_POWER; POINTS]; STYLES.len()],
        }
    }
}

impl Spectrum {
    pub fn update(&mut self, telemetry: &Telemetry, blend: Blend, elapsed_seconds: f32) {
        let share = 1.0 - (-elapsed_seconds / AVERAGING_SECONDS).exp();
        for (point, powers) in telemetry.spectra.iter().enumerate() {
            let powers = powers.get();
            let output = blend.apply(powers.input.sqrt(), powers.output.sqrt(), 0.0).powi(2);
            for (curve, power) in self.curves.iter_mut().zip([powers.input, output, powers.noise]) {
                curve[point] += (power.max(FLOOR_POWER) - curve[point]) * share;
            }
        }
    }

    pub fn paint(&self, painter: &Painter, area: Rect) {
        painter.rect_filled(area, theme::ROUNDING, theme::WELL);
        let plot = Rect::from_min_max(area.min + vec2(56.0, 10.0), area.max - vec2(12.0, 24.0));
        paint_axes(painter, plot);
        for (curve, style) in self.curves.iter().zip(&STYLES) {
            let points = outline(curve, plot);
            if style.is_shaded {
                painter.add(shade(&points, plot, style.colour));
            }
            painter.add(Shape::line(points, Stroke::new(style.line_width, style.colour)));
        }
        paint_legend(painter, plot);
    }
}

fn y_of(level_db: f32, plot: Rect) -> f32 {
    remap_clamp(level_db, FLOOR_DB..=TOP_DB, plot.bottom()..=plot.top())
}

fn paint_axes(painter: &Painter, plot: Rect) {
    let grid = Stroke::new(1.0, theme::CARD);
    let mark = |place: Pos2, anchor: Align2, label: String| text(painter, place, anchor, label, 11.0, theme::MUTED);
    for level_db in (-100..0).step_by(20) {
        let y = y_of(level_db as f32, plot);
        painter.hline(plot.x_range(), y, grid);
        mark(
            pos2(plot.left() - 6.0, y),
            Align2::RIGHT_CENTER,
            format!("{level_db} dB"),
        );
    }
    for hertz in MARKED_HZ {
        let x = plot.left() + plot.width() * (hertz as f32 / LOWEST_HZ).log(HIGHEST_HZ / LOWEST_HZ);
        let label = match hertz {
            ..1000 => format!("{hertz} Hz"),
            _ => format!("{} kHz", hertz / 1000),
        };
        painter.vline(x, plot.y_range(), grid);
        mark(pos2(x, plot.bottom() + 5.0), Align2::CENTER_TOP, label);
    }
}

fn paint_legend(painter: &Painter, plot: Rect) {
    let mut end = plot.right_top() + vec2(-4.0, 8.0);
    for style in STYLES.iter().rev() {
        let label = text(painter, end, Align2::RIGHT_CENTER, style.name, 12.0, theme::TEXT);
        painter.circle_filled(label.left_center() - vec2(9.0, 0.0), 4.0, style.colour);
        end.x = label.left() - 28.0;
    }
}

/// A curve's points in the plot, lightly smoothed.
fn outline(powers: &[f32; POINTS], plot: Rect) -> Vec<Pos2> {
    let levels_db = powers.map(|power| 10.0 * power.log10());
    let place = |point: usize| {
        let neighbours_db = levels_db[point.saturating_sub(1)] + levels_db[(point + 1).min(POINTS - 1)];
        let x = plot.left() + plot.width() * point as f32 / (POINTS - 1) as f32;
        pos2(x, y_of(0.5 * levels_db[point] + 0.25 * neighbours_db, plot))
    };
    (0..POINTS).map(place).collect()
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
