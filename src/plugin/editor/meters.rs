//! The input, output and reduction meters.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Painter, Rect, pos2, vec2};

use super::theme::{self, text};
use crate::realtime::telemetry::Telemetry;

const PEAK_RANGE_DECIBELS: f32 = 72.0;
const REDUCTION_RANGE_DECIBELS: f32 = 40.0;
const FALL_DECIBELS_PER_SECOND: f32 = 24.0;
const AVERAGING_SECONDS: f32 = 0.08;

#[derive(Default)]
pub struct Meters {
    /// Of the input and the output.
    peaks: [f32; 2],
    energies: [f32; 2],
}

impl Meters {
    pub fn update(&mut self, telemetry: &Telemetry, elapsed: f32) {
        for side in 0..2 {
            let fallen = self.peaks[side] * 10.0_f32.powf(-FALL_DECIBELS_PER_SECOND * elapsed / 20.0);
            self.peaks[side] = fallen.max(telemetry.peaks[side].swap(0.0, Relaxed));
            self.energies[side] = self.energies[side] * (-elapsed / AVERAGING_SECONDS).exp()
                + telemetry.energies[side].swap(0.0, Relaxed);
        }
    }

    pub fn paint(&self, painter: &Painter, frame: Rect) {
        painter.rect_filled(frame, theme::ROUNDING, theme::WELL);
        let [input, output] = self.peaks.map(|peak| 20.0 * peak.log10());
        let reduction = (10.0 * ((self.energies[0] + 1e-10) / (self.energies[1] + 1e-10)).log10()).max(0.0);
        let meters = [("In", input, theme::MUTED), ("Out", output, theme::VOICE), ("Cut", reduction, theme::NOISE)];
        for (index, (name, level, colour)) in meters.into_iter().enumerate() {
            let x = frame.left() + frame.width() * (0.2 + 0.3 * index as f32);
            let track = Rect::from_x_y_ranges(x - 6.0..=x + 6.0, frame.top() + 28.0..=frame.bottom() - 24.0);
            // Reduction hangs from the top, as on a compressor.
            let (bar, colour) = match index {
                2 => (
                    track.with_max_y(track.top() + track.height() * (level / REDUCTION_RANGE_DECIBELS).min(1.0)),
                    colour,
                ),
                _ => {
                    let depth = (-level / PEAK_RANGE_DECIBELS).clamp(0.0, 1.0);
                    (
                        track.with_min_y(track.top() + track.height() * depth),
                        if level > 0.0 { theme::ALARM } else { colour },
                    )
                }
            };
            painter.rect_filled(track, 3.0, theme::CARD);
            painter.rect_filled(bar, 3.0, colour);
            let reading =
                if level > -PEAK_RANGE_DECIBELS { format!("{} dB", level.round() as i32) } else { "–".into() };
            text(painter, pos2(x, frame.top() + 9.0), Align2::CENTER_TOP, reading, 11.0, theme::TEXT);
            text(painter, track.center_bottom() + vec2(0.0, 5.0), Align2::CENTER_TOP, name, 11.0, theme::MUTED);
        }
    }
}
