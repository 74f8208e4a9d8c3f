//! Colours and type.

use egui::{Align2, Color32, Context, FontId, Painter, Pos2, Rect, Stroke, Visuals};

pub const BACKGROUND: Color32 = Color32::from_rgb(17, 20, 26);
pub const WELL: Color32 = Color32::from_rgb(11, 13, 18);
pub const CARD: Color32 = Color32::from_rgb(27, 31, 40);
pub const RAISED: Color32 = Color32::from_rgb(42, 48, 61);
pub const HOVERED: Color32 = Color32::from_rgb(55, 63, 79);
pub const TEXT: Color32 = Color32::from_rgb(232, 236, 243);
pub const MUTED: Color32 = Color32::from_rgb(146, 156, 174);
/// The cleaned voice.
pub const VOICE: Color32 = Color32::from_rgb(72, 208, 190);
/// The noise, and all that concerns it.
pub const NOISE: Color32 = Color32::from_rgb(245, 172, 78);
pub const ALARM: Color32 = Color32::from_rgb(244, 112, 108);
pub const ROUNDING: f32 = 8.0;

pub fn install(context: &Context) {
    let mut visuals = Visuals::dark();
    visuals.panel_fill = BACKGROUND;
    visuals.window_fill = CARD;
    visuals.extreme_bg_color = WELL;
    visuals.selection.bg_fill = VOICE.gamma_multiply(0.35);
    visuals.selection.stroke = Stroke::new(1.0, TEXT);
    visuals.widgets.noninteractive.fg_stroke.color = TEXT;
    for (widget, fill) in [
        (&mut visuals.widgets.inactive, RAISED),
        (&mut visuals.widgets.hovered, HOVERED),
        (&mut visuals.widgets.open, HOVERED),
    ] {
        widget.weak_bg_fill = fill;
        widget.bg_fill = fill;
        widget.fg_stroke.color = TEXT;
        widget.corner_radius = 5.into();
    }
    context.set_theme(egui::Theme::Dark);
    context.set_visuals(visuals);
}

pub fn text(
    painter: &Painter,
    position: Pos2,
    anchor: Align2,
    text: impl ToString,
    size: f32,
    colour: Color32,
) -> Rect {
    painter.text(position, anchor, text, FontId::proportional(size), colour)
}
