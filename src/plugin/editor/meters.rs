//! The input, output and reduction meters.

use egui::{Align2, Color32, Painter, Rect, pos2, vec2};

use super::theme::{self, text};
use crate::realtime::telemetry::Level;

const PEAK_RANGE_DB: f32 = 72.0;
const REDUCTION_RANGE_DB: f32 = 40.0;
const FALL_DB_PER_SECOND: f32 = 24.0;
const AVERAGING_SECONDS: f32 = 0.08;
/// A host's blocks can be further apart than the editor's frames.
const LONGEST_BLOCK_SECONDS: f32 = 0.25;

/// What the three meters show.
#[derive(Default)]
pub struct Meters {
    input_peak: f32,
    output_peak: f32,
    /// Averaged in dB, or the last word would hide the pause that follows it.
    reduction_db: f32,
    /// Since any sound arrived.
    idle_seconds: f32,
}

impl Meters {
    /// Takes in the levels since the last call.
    pub fn update(&mut self, input: Level, output: Level, elapsed_seconds: f32) {
        let fall = 10.0_f32.powf(-FALL_DB_PER_SECOND * elapsed_seconds / 20.0);
        self.input_peak = input.peak.max(fall * self.input_peak);
        self.output_peak = output.peak.max(fall * self.output_peak);
        self.idle_seconds += elapsed_seconds;
        if input.energy > 0.0 || self.idle_seconds > LONGEST_BLOCK_SECONDS {
            let latest_db = (10.0 * ((input.energy + 1e-10) / (output.energy + 1e-10)).log10()).max(0.0);
            self.reduction_db +=
                (latest_db - self.reduction_db) * (1.0 - (-self.idle_seconds / AVERAGING_SECONDS).exp());
            self.idle_seconds = 0.0;
        }
    }

    pub fn paint(&self, painter: &Painter, area: Rect) {
        painter.rect_filled(area, theme::ROUNDING, theme::WELL);
        let track = |place: f32| {
            let x = area.left() + place * area.width();
            Rect::from_x_y_ranges(x - 6.0..=x + 6.0, area.top() + 28.0..=area.bottom() - 24.0)
        };
        paint_peak(painter, track(0.2), "In", self.input_peak, theme::MUTED);
        paint_peak(painter, track(0.5), "Out", self.output_peak, theme::VOICE);
        // Reduction hangs from the top, as on a compressor.
        let track = track(0.8);
        let depth = (self.reduction_db / REDUCTION_RANGE_DB).min(1.0);
        paint_track(painter, track, "Cut", self.reduction_db);
        painter.rect_filled(
            track.with_max_y(track.top() + depth * track.height()),
            3.0,
            theme::NOISE,
        );
    }
}

fn paint_peak(painter: &Painter, track: Rect, name: &str, peak: f32, colour: Color32) {
    let level_db = 20.0 * peak.log10();
    let depth = (-level_db / PEAK_RANGE_DB).clamp(0.0, 1.0);
    paint_track(painter, track, name, level_db);
    let colour = if level_db > 0.0 { theme::ALARM } else { colour };
    painter.rect_filled(track.with_min_y(track.top() + depth * track.height()), 3.0, colour);
}

/// An empty meter, with its reading above and its name below.
fn paint_track(painter: &Painter, track: Rect, name: &str, level_db: f32) {
    painter.rect_filled(track, 3.0, theme::CARD);
    let reading = if level_db > -PEAK_RANGE_DB {
        format!("{} dB", level_db.round() as i32)
    } else {
        "–".into()
    };
    let above = pos2(track.center().x, track.top() - 19.0);
    let below = track.center_bottom() + vec2(0.0, 5.0);
    text(painter, above, Align2::CENTER_TOP, reading, 11.0, theme::TEXT);
    text(painter, below, Align2::CENTER_TOP, name, 11.0, theme::MUTED);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reduction_shows_in_a_short_pause_and_clears_when_playback_stops() {
        let mut meters = Meters::default();
        let mut play = |energies: [f32; 2], frames: usize| {
            let [input, output] = energies.map(|energy| Level { peak: 0.0, energy });
            for _ in 0..frames {
                meters.update(input, output, 0.02);
            }
            meters.reduction_db
        };
        assert!(play([10.0, 10.0], 50) < 0.1);
        assert!((27.0..30.0).contains(&play([1e-2, 1e-5], 12)));
        assert!(play([0.0, 0.0], 50) < 0.1);
    }
}
