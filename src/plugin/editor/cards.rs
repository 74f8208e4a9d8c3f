//! The cards of controls: Clean, Repair and Finish, and the one under More.

use egui::{Align2, Color32, Rect, vec2};
use kalmer_engine::controls::{
    ADAPT_SPEED, BREATHS, CHANNELS, Control, DEREVERB, ITERATIONS, LEARN, LEVEL, LISTEN, METHOD, MIX, MUSIC, NOISE,
    NOISE_MODEL, NOISE_OFFSET, REDUCTION, REPAIR, TONE,
};
use kalmer_engine::methods::studio::FAR_SIGHTED_ITERATIONS;
use kalmer_engine::noise::profile::LEAST_USEFUL_SECONDS;

use super::files::Purpose;
use super::layout::{GAP, card, columns, row};
use super::theme::{self, text};
use super::tooltips;
use super::widgets::{Widgets, button};
use crate::plugin::parameters::Parameters;
use crate::plugin::shared::SharedState;
use crate::{Controls, Method, Mode, NoiseSource, Quality};

const TITLE_HEIGHT: f32 = 16.0;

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

/// Paints a card with its title, and returns the rest of its inside.
fn group(widgets: &Widgets, rect: Rect, title: &str) -> Rect {
    let inside = card(widgets.ui, rect);
    text(
        widgets.ui.painter(),
        inside.left_top(),
        Align2::LEFT_TOP,
        title,
        12.0,
        theme::VOICE,
    );
    inside.with_min_y(inside.top() + TITLE_HEIGHT)
}

pub fn main_controls(widgets: &mut Widgets, rect: Rect, shared: &SharedState) {
    let [clean, repair, finish] = columns(rect.with_max_x(rect.right() + GAP), [4.4, 1.1, 1.1]);
    let [clean, repair, finish] = [clean, repair, finish].map(|rect| rect.with_max_x(rect.right() - GAP));
    let parameters = &shared.parameters;
    let (controls, setup) = (parameters.controls(), parameters.setup());
    let is_live = setup.mode == Mode::Live;
    // Only the network finds rooms, music and speech.
    let has_network = controls.method == Method::Studio || is_live;
    let looks_ahead =
        setup.quality == Quality::Best || controls.iterations.min(setup.max_iterations) >= FAR_SIGHTED_ITERATIONS;
    clean_controls(widgets, group(widgets, clean, "CLEAN"), shared, has_network);
    let repairs = [
        (&REPAIR, has_network && !is_live),
        (&BREATHS, has_network && looks_ahead),
    ];
    switch_and_knob(widgets, group(widgets, repair, "REPAIR"), parameters, repairs);
    let finishes = [(&LEVEL, has_network), (&TONE, has_network)];
    switch_and_knob(widgets, group(widgets, finish, "FINISH"), parameters, finishes);
}

/// Each comes with whether it has any effect at present.
fn switch_and_knob(widgets: &mut Widgets, rect: Rect, parameters: &Parameters, controls: [(&Control, bool); 2]) {
    let places = [row(rect, 2.0, 28.0), rect.with_min_y(rect.top() + 38.0)];
    for (place, (control, is_in_use)) in places.into_iter().zip(controls) {
        widgets.control(place, parameters, control, theme::VOICE);
        if !is_in_use {
            widgets.dim(place);
        }
    }
}

fn clean_controls(widgets: &mut Widgets, rect: Rect, shared: &SharedState, has_network: bool) {
    let [reduction, dereverb, iterations, rest] = columns(rect, [1.1, 1.1, 1.0, 1.8]);
    let iterations = iterations.shrink2(vec2(0.0, 16.0));
    let parameters = &shared.parameters;
    let (controls, setup) = (parameters.controls(), parameters.setup());
    for (place, control) in [
        (reduction, &REDUCTION),
        (dereverb, &DEREVERB),
        (iterations, &ITERATIONS),
    ] {
        widgets.control(place, parameters, control, theme::VOICE);
    }
    if setup.mode == Mode::Live || setup.quality == Quality::Best && controls.method == Method::Studio {
        widgets.dim(iterations);
    } else {
        let cap = shared.running_setup().unwrap_or(setup).max_iterations;
        let colour = if controls.iterations > cap {
            theme::NOISE
        } else {
            theme::MUTED
        };
        let place = iterations.center_bottom() + vec2(0.0, 8.0);
        text(
            widgets.ui.painter(),
            place,
            Align2::CENTER_CENTER,
            format!("max {cap}"),
            12.0,
            colour,
        );
    }

    let (learn, listen) = row(rest, 2.0, 56.0).split_left_right_at_fraction(0.5);
    widgets.control(learn.with_max_x(learn.right() - 4.0), parameters, &LEARN, theme::NOISE);
    widgets.control(
        listen.with_min_x(listen.left() + 4.0),
        parameters,
        &LISTEN,
        theme::NOISE,
    );
    let (status, colour) = profile_status(&controls, parameters.fixed.store.profile_seconds());
    caption(widgets, row(rest, 64.0, 20.0), &status, colour);
    let music = row(rest, 100.0, 20.0);
    widgets.control(music, parameters, &MUSIC, theme::VOICE);
    if !has_network {
        widgets.dim(dereverb);
        widgets.dim(music.expand(1.0));
    }
}

pub fn more_controls(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) -> Option<ProfileRequest> {
    let [speed, offset, mix, menus, profile] = columns(rect, [1.0, 1.0, 1.0, 2.1, 1.5]);
    let knobs = [
        (speed, &ADAPT_SPEED, theme::NOISE),
        (offset, &NOISE_OFFSET, theme::NOISE),
        (mix, &MIX, theme::VOICE),
    ];
    for (place, control, colour) in knobs {
        widgets.control(place.shrink2(vec2(0.0, 5.0)), parameters, control, colour);
    }
    let menu_row = |index: u8| row(menus, 22.5 * f32::from(index) - 1.0, 20.0);
    for (index, control) in (0..).zip([&CHANNELS, &NOISE, &METHOD, &NOISE_MODEL]) {
        widgets.control(menu_row(index), parameters, control, theme::VOICE);
    }
    widgets.menu(menu_row(4), &parameters.fixed.max_iterations, tooltips::MAX_ITERATIONS);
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
