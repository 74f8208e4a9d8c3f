//! Knobs, switches and menus that are bound to parameters. Each wraps its changes in the host's gestures.

use std::f32::consts::PI;

use egui::{Align2, Color32, Key, Rect, Response, Sense, Shape, Stroke, TextEdit, Ui, UiBuilder, Vec2, pos2, vec2};
use nice_plug::prelude::{BoolParam, Param, ParamSetter};

use kalmer_engine::controls::Control;

use super::theme::{self, text};
use crate::plugin::parameter::{Parameter, with_inner};
use crate::plugin::parameters::Parameters;

/// Points of dragging that cross a knob's range; with Shift, ten times as many.
const DRAG_POINTS: f32 = 200.0;
const LABEL_HEIGHT: f32 = 20.0;

pub fn button(ui: &mut Ui, rect: Rect, label: &str, lit: Option<Color32>, tooltip: &str) -> Response {
    let response = ui
        .interact(rect, ui.scope_id().with(label), Sense::click())
        .on_hover_text(tooltip);
    let fill = lit.unwrap_or(if response.hovered() {
        theme::HOVERED
    } else {
        theme::RAISED
    });
    ui.painter().rect_filled(rect, 6.0, fill);
    let size = if rect.height() > 40.0 { 18.0 } else { 13.0 };
    let ink = if lit.is_some() { theme::WELL } else { theme::TEXT };
    text(ui.painter(), rect.center(), Align2::CENTER_CENTER, label, size, ink);
    response
}

/// What every bound control needs.
pub struct Widgets<'a> {
    pub ui: &'a mut Ui,
    pub setter: &'a ParamSetter<'a>,
}

impl Widgets<'_> {
    pub fn set(&self, parameter: &impl Param, normalised: f32) {
        self.setter.begin_set_parameter(parameter);
        self.setter.set_parameter_normalized(parameter, normalised);
        self.setter.end_set_parameter(parameter);
    }

    /// Veils controls that have no effect at present. They can still be changed.
    pub fn dim(&self, rect: Rect) {
        self.ui
            .painter()
            .rect_filled(rect, 0.0, theme::CARD.gamma_multiply(0.7));
    }

    /// Explains a part of the window on hover.
    pub fn explain(&self, rect: Rect, tooltip: &str) {
        self.ui
            .interact(rect, self.ui.scope_id().with(tooltip), Sense::hover())
            .on_hover_text(tooltip);
    }

    /// A knob, a switch or a menu, as the control's values call for.
    pub fn control(&mut self, rect: Rect, parameters: &Parameters, control: &Control, colour: Color32) {
        match parameters.of(control) {
            Parameter::Amount(amount) => self.knob(rect, amount, colour, control.help),
            Parameter::Count(count) => self.knob(rect, count, colour, control.help),
            Parameter::Switch(switch) => self.switch(rect, switch, colour, control.help),
            menu => with_inner!(menu, |inner| self.menu(rect, inner, control.help)),
        }
    }

    fn switch(&mut self, rect: Rect, parameter: &BoolParam, colour: Color32, tooltip: &str) {
        let lit = parameter.value().then_some(colour);
        if button(self.ui, rect, parameter.name(), lit, tooltip).clicked() {
            self.set(parameter, f32::from(!parameter.value()));
        }
    }

    pub fn menu(&mut self, rect: Rect, parameter: &impl Param, tooltip: &str) {
        let steps = parameter.step_count().unwrap_or(1);
        let name = |normalised: f32| parameter.normalized_value_to_string(normalised, true);
        let current = name(parameter.unmodulated_normalized_value());
        let names = (0..=steps).map(|step| name(step as f32 / steps as f32));
        match self.choose(rect, parameter.name(), &current, names, tooltip) {
            (_, response) if response.double_clicked() => self.set(parameter, parameter.default_normalized_value()),
            (Some(step), _) => self.set(parameter, step as f32 / steps as f32),
            (None, _) => {}
        }
    }

    /// A label on the left, and a menu of `names` on the right. Returns the place of one that was just chosen.
    pub fn choose(
        &mut self,
        rect: Rect,
        label: &str,
        current: &str,
        names: impl Iterator<Item = String>,
        tooltip: &str,
    ) -> (Option<usize>, Response) {
        text(
            self.ui.painter(),
            rect.left_center(),
            Align2::LEFT_CENTER,
            label,
            13.0,
            theme::MUTED,
        );
        let rect = rect.with_min_x(rect.right() - (0.66 * rect.width()).min(108.0));
        let mut chosen = None;
        let mut ui = self.ui.new_child(UiBuilder::new().max_rect(rect));
        ui.spacing_mut().interact_size.y = rect.height();
        let menu = egui::ComboBox::from_id_salt(label)
            .width(rect.width())
            .height(320.0)
            .selected_text(current);
        let response = menu.show_ui(&mut ui, |ui| {
            for (index, name) in names.enumerate() {
                if ui.selectable_label(name == current, &name).clicked() {
                    chosen = Some(index);
                }
            }
        });
        (chosen, response.response.on_hover_text(tooltip))
    }

    /// The name above, the value below. Drag to change, double-click to reset, click the value to type.
    fn knob(&mut self, rect: Rect, parameter: &impl Param, colour: Color32, tooltip: &str) {
        let dial = Rect::from_center_size(rect.center(), Vec2::splat(rect.height() - 2.0 * LABEL_HEIGHT));
        let id = self.ui.scope_id().with(parameter.name());
        let response = self.ui.interact(dial, id, Sense::click_and_drag());
        let response = response.on_hover_text(format!(
            "{tooltip}\nDouble-click to reset. Click the value to type one."
        ));
        self.follow_drag(&response, parameter);
        if response.double_clicked() {
            self.set(parameter, parameter.default_normalized_value());
        }
        let size = if dial.height() > 60.0 { 15.0 } else { 13.0 };
        text(
            self.ui.painter(),
            rect.center_top(),
            Align2::CENTER_TOP,
            parameter.name(),
            size,
            theme::MUTED,
        );
        self.paint_dial(dial, parameter, colour, response.hovered() || response.dragged());
        let field = Rect::from_center_size(
            pos2(rect.center().x, rect.bottom() - LABEL_HEIGHT / 2.0),
            vec2(76.0, LABEL_HEIGHT),
        );
        self.value_field(field, parameter, size + 1.0);
    }

    fn follow_drag(&self, response: &Response, parameter: &impl Param) {
        let id = response.id;
        if response.drag_started() {
            self.setter.begin_set_parameter(parameter);
            self.ui
                .data_mut(|data| data.insert_temp(id, parameter.unmodulated_normalized_value()));
        }
        if response.dragged() {
            // The unrounded position is kept, or a slow drag would never reach a stepped value's next step.
            let points = if self.ui.input(|input| input.modifiers.shift) {
                10.0 * DRAG_POINTS
            } else {
                DRAG_POINTS
            };
            let movement = (response.drag_delta().x - response.drag_delta().y) / points;
            let position = (self.ui.data(|data| data.get_temp(id)).unwrap_or(0.0_f32) + movement).clamp(0.0, 1.0);
            self.ui.data_mut(|data| data.insert_temp(id, position));
            if movement != 0.0 {
                self.setter.set_parameter_normalized(parameter, position);
            }
        }
        if response.drag_stopped() {
            self.setter.end_set_parameter(parameter);
        }
    }

    fn paint_dial(&self, dial: Rect, parameter: &impl Param, colour: Color32, lit: bool) {
        let painter = self.ui.painter();
        let radius = dial.height() / 2.0 - 4.0;
        let at = |position: f32, radius: f32| dial.center() + radius * Vec2::angled(PI * (0.75 + 1.5 * position));
        let arc = |from: f32, to: f32, colour| {
            let points = (0..=48)
                .map(|step| at(from + (to - from) * step as f32 / 48.0, radius))
                .collect();
            painter.add(Shape::line(points, Stroke::new(radius / 8.0, colour)));
        };
        let position = parameter.modulated_normalized_value();
        // A range on both sides of zero fills from its middle.
        let origin = parameter.string_to_normalized_value("0").unwrap_or(0.0);
        arc(0.0, 1.0, theme::WELL);
        if position != origin {
            arc(origin, position, colour);
        }
        painter.circle_filled(
            dial.center(),
            0.74 * radius,
            if lit { theme::HOVERED } else { theme::RAISED },
        );
        painter.line_segment(
            [at(position, 0.3 * radius), at(position, 0.68 * radius)],
            Stroke::new(2.5, theme::TEXT),
        );
    }

    fn value_field(&mut self, rect: Rect, parameter: &impl Param, size: f32) {
        let id = self.ui.scope_id().with((parameter.name(), "typed"));
        let Some(mut typed) = self.ui.data(|data| data.get_temp::<String>(id)) else {
            let shown = parameter.normalized_value_to_string(parameter.modulated_normalized_value(), true);
            text(
                self.ui.painter(),
                rect.center(),
                Align2::CENTER_CENTER,
                shown,
                size,
                theme::TEXT,
            );
            let label = self.ui.interact(rect, id.with("label"), Sense::click());
            if label.on_hover_cursor(egui::CursorIcon::Text).clicked() {
                self.ui.data_mut(|data| data.insert_temp(id, String::new()));
            }
            return;
        };
        let field = TextEdit::singleline(&mut typed)
            .id(id)
            .align(Align2::CENTER_CENTER)
            .hint_text(parameter.unit().trim());
        let response = self.ui.new_child(UiBuilder::new().max_rect(rect)).add(field);
        if response.lost_focus() {
            let cancelled = self.ui.input(|input| input.key_pressed(Key::Escape));
            if !cancelled && let Some(value) = parameter.string_to_normalized_value(&typed) {
                self.set(parameter, value);
            }
            self.ui.data_mut(|data| data.remove::<String>(id));
        } else {
            response.request_focus();
            self.ui.data_mut(|data| data.insert_temp(id, typed));
        }
    }
}
