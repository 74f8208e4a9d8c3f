//! Divides the window into rectangles.

use egui::{Rect, Ui, vec2};

use super::theme;

pub const GAP: f32 = 12.0;

/// Takes a strip off the bottom of `rest`.
pub fn strip(rest: &mut Rect, height: f32) -> Rect {
    let strip = rest.with_min_y(rest.bottom() - height);
    rest.max.y = strip.top() - GAP;
    strip
}

/// Paints a card, and returns its inside.
pub fn card(ui: &Ui, rect: Rect) -> Rect {
    ui.painter().rect_filled(rect, theme::ROUNDING, theme::CARD);
    rect.shrink2(vec2(12.0, 10.0))
}

/// Divides `rect` in these proportions, left to right.
pub fn columns<const COUNT: usize>(rect: Rect, shares: [f32; COUNT]) -> [Rect; COUNT] {
    let unit = rect.width() / shares.iter().sum::<f32>();
    let mut left = rect.left();
    shares.map(|share| {
        left += share * unit;
        Rect::from_x_y_ranges(left - share * unit..=left, rect.y_range())
    })
}

/// A strip of `rect`, `down` from its top.
pub fn row(rect: Rect, down: f32, height: f32) -> Rect {
    Rect::from_min_size(rect.min + vec2(8.0, down), vec2(rect.width() - 16.0, height))
}
