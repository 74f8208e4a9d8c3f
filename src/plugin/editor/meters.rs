//! The input, output and reduction meters.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Painter, Rect, pos2, vec2};

use super::theme::{self, text};
use crate::realtime::telemetry::Telemetry;

const PEAK_RANGE_DECIBELS: f32 = 72.0;
const REDUCTION_RANGE_DECIBELS: f32 = 40.0;
const FALL_DECIBELS_PER_SECOND: f32 = 24.0;
const AVERAGING_SECONDS: f32 = 0.08;
/// A host's blocks can be further apart than the editor's frames.
const LONGEST_BLOCK_SECONDS: f32 = 0.25;

#[derive(Default)]
pub struct Meters {
    /// Of the input and the output.
    peaks: [f32; 2],
    /// Averaged in dB, or the last word would hide the pause that follows it.
    reduction: f32,
    /// Since any sound arrived.
    idle_seconds: f32,
}

impl Meters {
    pub fn update(&mut self, telemetry: &Telemetry, elapsed: f32) {
        for (peak, latest) in self.peaks.iter_mut().zip(&telemetry.peaks) {
            let fallen = *peak * 10.0_f32.powf(-FALL_DECIBELS_PER_SECOND * elapsed / 20.0);
            *peak = fallen.max(latest.swap(0.0, Relaxed));
        }
        let [input, output] = telemetry.energies.each_ref().map(|energy| energy.swap(0.0, Relaxed));
        self.idle_seconds += elapsed;
        if input > 0.0 || self.idle_seconds > LONGEST_BLOCK_SECONDS {
            let latest = (10.0 * ((input + 1e-10) / (output + 1e-10)).log10()).max(0.0);
            self.reduction += (latest - self.reduction) * (1.0 - (-self.idle_seconds / AVERAGING_SECONDS).exp());
            self.idle_seconds = 0.0;
        }
    }

    pub fn paint(&self, painter: &Painter, frame: Rect) {
        painter.rect_filled(frame, theme::ROUNDING, theme::WELL);
        let [input, output] = self.peaks.map(|peak| 20.0 * peak.log10());
        let meters = [
            ("In", input, theme::MUTED),
            ("Out", output, theme::VOICE),
            ("Cut", self.reduction, theme::NOISE),
        ];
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
            let reading = if level > -PEAK_RANGE_DECIBELS {
                format!("{} dB", level.round() as i32)
            } else {
                "–".into()
            };
            text(
                painter,
                pos2(x, frame.top() + 9.0),
                Align2::CENTER_TOP,
                reading,
                11.0,
                theme::TEXT,
            );
            text(
                painter,
                track.center_bottom() + vec2(0.0, 5.0),
                Align2::CENTER_TOP,
                name,
                11.0,
                theme::MUTED,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reduction_shows_in_a_short_pause_and_clears_when_playback_stops() {
        let (mut meters, telemetry) = (Meters::default(), Telemetry::default());
        let mut play = |energies: [f32; 2], frames: usize| {
            for _ in 0..frames {
                telemetry
                    .energies
                    .iter()
                    .zip(energies)
                    .for_each(|(sum, energy)| sum.store(energy, Relaxed));
                meters.update(&telemetry, 0.02);
            }
            meters.reduction
        };
        assert!(play([10.0, 10.0], 50) < 0.1);
        assert!((27.0..30.0).contains(&play([1e-2, 1e-5], 12)));
        assert!(play([0.0, 0.0], 50) < 0.1);
    }
}
