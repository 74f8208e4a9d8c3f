//! The two cards of controls: the main one, and the one under More.

use egui::{Align2, Color32, Rect, vec2};

use super::files::Purpose;
use super::layout::{columns, row};
use super::theme::{self, text};
use super::tooltips;
use super::widgets::{Widgets, button};
use crate::plugin::parameters::Parameters;
use crate::plugin::shared::SharedState;
use crate::{Controls, Mode, NoiseSource};

/// What a button under "Noise profile" asks for.
pub enum ProfileRequest {
    Dialog(Purpose),
    Forget,
}

fn profile_status(controls: &Controls, seconds: Option<f32>) -> (String, Color32) {
    match (controls.learn, seconds, controls.noise) {
        (true, Some(seconds), _) => (format!("Learning: {seconds:.1} s heard"), theme::NOISE),
        (true, None, _) => ("Play some noise with no voice".into(), theme::NOISE),
        (false, None, _) => ("No profile: following the noise".into(), theme::MUTED),
        (false, Some(seconds), NoiseSource::Adaptive) => {
            (format!("Profile stored ({seconds:.1} s), not in use"), theme::MUTED)
        }
        (false, Some(seconds), _) => (format!("Profile stored: {seconds:.1} s of noise"), theme::VOICE),
    }
}

fn caption(widgets: &Widgets, rect: Rect, words: &str, colour: Color32) {
    text(
        widgets.ui.painter(),
        rect.center(),
        Align2::CENTER_CENTER,
        words,
        13.0,
        colour,
    );
}

pub fn main_controls(widgets: &mut Widgets, rect: Rect, shared: &SharedState) {
    let [reduction, iterations, learn, listen] = columns(rect, [1.0, 1.0, 1.35, 1.05]);
    let parameters = &shared.parameters;
    let controls = parameters.controls();
    widgets.knob(reduction, &parameters.reduction, theme::VOICE, tooltips::REDUCTION);
    widgets.knob(iterations, &parameters.iterations, theme::VOICE, tooltips::ITERATIONS);
    if parameters.setup().mode == Mode::Live {
        widgets.dim(iterations);
    } else {
        let cap = shared.running_setup().unwrap_or(parameters.setup()).max_iterations;
        let colour = if controls.iterations > cap {
            theme::NOISE
        } else {
            theme::MUTED
        };
        let place = iterations.center_bottom() + vec2(40.0, -9.0);
        text(
            widgets.ui.painter(),
            place,
            Align2::LEFT_CENTER,
            format!("max {cap}"),
            12.0,
            colour,
        );
    }

    widgets.switch(row(learn, 24.0, 56.0), &parameters.learn, theme::NOISE, tooltips::LEARN);
    let (status, colour) = profile_status(&controls, parameters.store.profile_seconds());
    caption(widgets, row(learn, 88.0, 20.0), &status, colour);

    widgets.switch(
        row(listen, 24.0, 56.0),
        &parameters.listen,
        theme::VOICE,
        tooltips::LISTEN,
    );
    if controls.listen {
        caption(
            widgets,
            row(listen, 88.0, 20.0),
            "Playing what is removed",
            theme::VOICE,
        );
    } else {
        caption(widgets, row(listen, 88.0, 20.0), "Hear what is removed", theme::MUTED);
    }
}

pub fn more_controls(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) -> Option<ProfileRequest> {
    let [speed, offset, mix, menus, profile] = columns(rect, [1.0, 1.0, 1.0, 2.1, 1.5]);
    let [speed, offset, mix] = [speed, offset, mix].map(|rect| rect.shrink2(vec2(0.0, 5.0)));
    widgets.knob(speed, &parameters.adapt_speed, theme::NOISE, tooltips::ADAPT_SPEED);
    widgets.knob(offset, &parameters.noise_offset, theme::NOISE, tooltips::NOISE_OFFSET);
    widgets.knob(mix, &parameters.mix, theme::VOICE, tooltips::MIX);

    let menu_row = |index: u8| row(menus, 22.5 * f32::from(index) - 1.0, 20.0);
    widgets.menu(menu_row(0), &parameters.channels, tooltips::CHANNELS);
    widgets.menu(menu_row(1), &parameters.noise, tooltips::NOISE);
    widgets.menu(menu_row(2), &parameters.method, tooltips::METHOD);
    widgets.menu(menu_row(3), &parameters.noise_model, tooltips::NOISE_MODEL);
    widgets.menu(menu_row(4), &parameters.max_iterations, tooltips::MAX_ITERATIONS);
    if parameters.setup().mode == Mode::Live {
        widgets.dim(menu_row(2).union(menu_row(4)).expand(1.0));
    }
    profile_buttons(widgets, profile.with_min_x(profile.left() + 20.0))
}

fn profile_buttons(widgets: &mut Widgets, rect: Rect) -> Option<ProfileRequest> {
    let line = |index: u8| row(rect, 28.0 * f32::from(index), 24.0);
    caption(widgets, line(0), "Noise profile", theme::MUTED);
    let buttons = [
        ("Load…", tooltips::LOAD, ProfileRequest::Dialog(Purpose::Load)),
        ("Save…", tooltips::SAVE, ProfileRequest::Dialog(Purpose::Save)),
        ("Forget", tooltips::FORGET, ProfileRequest::Forget),
    ];
    let mut pressed = None;
    for (index, (label, tooltip, request)) in (1..).zip(buttons) {
        if button(widgets.ui, line(index), label, None, tooltip).clicked() {
            pressed = Some(request);
        }
    }
    pressed
}
