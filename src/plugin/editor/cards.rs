//! The two cards of controls: the main one, and the one under More.

use egui::{Align2, Color32, Rect, vec2};
use kalmer_engine::controls;
use kalmer_engine::noise::profile::LEAST_USEFUL_SECONDS;

use super::files::Purpose;
use super::layout::{columns, row};
use super::theme::{self, text};
use super::tooltips;
use super::widgets::{Widgets, button};
use crate::plugin::parameters::Parameters;
use crate::plugin::shared::SharedState;
use crate::{Controls, Method, Mode, NoiseSource, Quality};

/// What a button under "Noise profile" asks for.
pub enum ProfileRequest {
    Dialog(Purpose),
    Forget,
}

fn profile_status(controls: &Controls, seconds: Option<f32>) -> (String, Color32) {
    match (controls.learn, seconds, controls.noise) {
        (true, Some(seconds), _) => (format!("Learning: {seconds:.1} s of noise"), theme::NOISE),
        (true, None, _) => ("Play some noise".into(), theme::NOISE),
        (false, None, _) => ("Following the noise".into(), theme::MUTED),
        (false, Some(seconds), NoiseSource::Adaptive) => (format!("Profile ({seconds:.1} s) not in use"), theme::MUTED),
        (false, Some(seconds @ ..LEAST_USEFUL_SECONDS), _) => {
            (format!("Too little noise: {seconds:.1} s"), theme::ALARM)
        }
        (false, Some(seconds), _) => (format!("Profile: {seconds:.1} s of noise"), theme::VOICE),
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
    let [reduction, dereverb, iterations, learn, rest] = columns(rect, [1.0, 1.0, 1.0, 1.3, 1.5]);
    let iterations = iterations.shrink2(vec2(0.0, 16.0));
    let parameters = &shared.parameters;
    let controls = parameters.controls();
    widgets.knob(reduction, &parameters.reduction, theme::VOICE, controls::REDUCTION.help);
    widgets.knob(dereverb, &parameters.dereverb, theme::VOICE, controls::DEREVERB.help);
    widgets.knob(
        iterations,
        &parameters.iterations,
        theme::VOICE,
        controls::ITERATIONS.help,
    );
    let setup = parameters.setup();
    if setup.mode == Mode::Live || setup.quality == Quality::Best && controls.method == Method::Studio {
        widgets.dim(iterations);
    } else {
        let cap = shared.running_setup().unwrap_or(setup).max_iterations;
        let colour = if controls.iterations > cap {
            theme::NOISE
        } else {
            theme::MUTED
        };
        let place = iterations.center_bottom() + vec2(18.0, -9.0);
        text(
            widgets.ui.painter(),
            place,
            Align2::LEFT_CENTER,
            format!("max {cap}"),
            12.0,
            colour,
        );
    }

    widgets.switch(
        row(learn, 24.0, 56.0),
        &parameters.learn,
        theme::NOISE,
        controls::LEARN.help,
    );
    let (status, colour) = profile_status(&controls, parameters.store.profile_seconds());
    caption(widgets, row(learn, 88.0, 20.0), &status, colour);

    let [level, listen] = row(rest, 24.0, 56.0).split_left_right_at_fraction(0.5).into();
    widgets.switch(
        level.with_max_x(level.right() - 4.0),
        &parameters.level,
        theme::VOICE,
        controls::LEVEL.help,
    );
    widgets.switch(
        listen.with_min_x(listen.left() + 4.0),
        &parameters.listen,
        theme::NOISE,
        controls::LISTEN.help,
    );
    widgets.menu(row(rest, 88.0, 20.0), &parameters.music, controls::MUSIC.help);
    // Only the network finds rooms, music and speech.
    if controls.method != Method::Studio && setup.mode == Mode::Full {
        for unused in [dereverb, level, row(rest, 87.0, 22.0)] {
            widgets.dim(unused);
        }
    }
}

pub fn more_controls(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) -> Option<ProfileRequest> {
    let [speed, offset, mix, menus, profile] = columns(rect, [1.0, 1.0, 1.0, 2.1, 1.5]);
    let [speed, offset, mix] = [speed, offset, mix].map(|rect| rect.shrink2(vec2(0.0, 5.0)));
    widgets.knob(speed, &parameters.adapt_speed, theme::NOISE, controls::ADAPT_SPEED.help);
    widgets.knob(
        offset,
        &parameters.noise_offset,
        theme::NOISE,
        controls::NOISE_OFFSET.help,
    );
    widgets.knob(mix, &parameters.mix, theme::VOICE, controls::MIX.help);

    let menu_row = |index: u8| row(menus, 22.5 * f32::from(index) - 1.0, 20.0);
    widgets.menu(menu_row(0), &parameters.channels, controls::CHANNELS.help);
    widgets.menu(menu_row(1), &parameters.noise, controls::NOISE.help);
    widgets.menu(menu_row(2), &parameters.method, controls::METHOD.help);
    widgets.menu(menu_row(3), &parameters.noise_model, controls::NOISE_MODEL.help);
    widgets.menu(menu_row(4), &parameters.max_iterations, tooltips::MAX_ITERATIONS);
    if parameters.setup().mode == Mode::Live {
        widgets.dim(menu_row(2).union(menu_row(4)).expand(1.0));
    } else if parameters.setup().quality == Quality::Best {
        widgets.dim(menu_row(4).expand(1.0));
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
