//! The two cards of controls: the main one, and the one under More.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Rect, vec2};

use super::files::Purpose;
use super::layout::{columns, row};
use super::theme::{self, text};
use super::widgets::{Widgets, button};
use crate::plugin::parameters::Parameters;
use crate::{Controls, NoiseSource};

fn profile_status(controls: &Controls, seconds: f32) -> (String, egui::Color32) {
    match (controls.learn, seconds > 0.0, controls.noise) {
        (true, true, _) => (format!("Learning: {seconds:.1} s heard"), theme::NOISE),
        (true, false, _) => ("Play some noise with no voice".into(), theme::NOISE),
        (false, false, _) => ("No profile: following the noise".into(), theme::MUTED),
        (false, true, NoiseSource::Adaptive) => (format!("Profile stored ({seconds:.1} s), not in use"), theme::MUTED),
        (false, true, _) => (format!("Profile stored: {seconds:.1} s of noise"), theme::VOICE),
    }
}

pub fn main_controls(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
    let [reduction, iterations, learn, listen] = columns(rect, [1.0, 1.0, 1.35, 1.05]);
    let (controls, telemetry) = (parameters.controls(), &parameters.store.telemetry);
    widgets.knob(
        reduction,
        &parameters.reduction,
        theme::VOICE,
        "The most that the noise is lowered.",
    );
    widgets.knob(
        iterations,
        &parameters.iterations,
        theme::VOICE,
        "Passes of the Kalman filter. Max iterations, under More, caps it.",
    );
    let cap = telemetry.max_iterations.load(Relaxed);
    let colour = if u32::from(controls.iterations) > cap {
        theme::NOISE
    } else {
        theme::MUTED
    };
    text(
        widgets.ui.painter(),
        iterations.center_bottom() + vec2(40.0, -9.0),
        Align2::LEFT_CENTER,
        format!("max {cap}"),
        12.0,
        colour,
    );

    widgets.switch(
        row(learn, 24.0, 56.0),
        &parameters.learn,
        theme::NOISE,
        "Turn on over a stretch of noise with no voice, then off.",
    );
    widgets.switch(
        row(listen, 24.0, 56.0),
        &parameters.listen,
        theme::VOICE,
        "Plays what is removed. You should hear no words.",
    );
    let hearing = if controls.listen {
        ("Playing what is removed", theme::VOICE)
    } else {
        ("Hear what is removed", theme::MUTED)
    };
    let (status, colour) = profile_status(&controls, telemetry.profile_seconds.load(Relaxed));
    for (column, (caption, colour)) in [(learn, (status.as_str(), colour)), (listen, hearing)] {
        text(
            widgets.ui.painter(),
            row(column, 88.0, 20.0).center(),
            Align2::CENTER_CENTER,
            caption,
            13.0,
            colour,
        );
    }
}

/// Returns the purpose of the file dialog, if one was asked for.
pub fn more_controls(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) -> Option<Purpose> {
    let [speed, offset, mix, menus, profile] = columns(rect, [1.0, 1.0, 1.0, 2.1, 1.5]);
    let small = |rect: Rect| rect.shrink2(vec2(0.0, 5.0));
    widgets.knob(
        small(speed),
        &parameters.adapt_speed,
        theme::NOISE,
        "How fast the noise estimate follows a change.",
    );
    widgets.knob(
        small(offset),
        &parameters.noise_offset,
        theme::NOISE,
        "Treats the noise as louder or quieter than estimated.",
    );
    widgets.knob(
        small(mix),
        &parameters.mix,
        theme::VOICE,
        "The cleaned share of the output.",
    );
    let line = |rect: Rect, index: u8| row(rect, 28.0 * f32::from(index), 24.0);
    widgets.menu(
        line(menus, 0),
        &parameters.method,
        "studio is for real tracks. The others are the papers' methods.",
    );
    widgets.menu(
        line(menus, 1),
        &parameters.noise,
        "auto uses the profile once there is one. adaptive always follows the noise.",
    );
    widgets.menu(
        line(menus, 2),
        &parameters.noise_model,
        "What the papers' Kalman filters assume of the noise. studio ignores it.",
    );
    widgets.menu(
        line(menus, 3),
        &parameters.max_iterations,
        "Sets the latency: 53 ms for each. The host restarts the plugin.",
    );

    let profile = profile.with_min_x(profile.left() + 20.0);
    text(
        widgets.ui.painter(),
        line(profile, 0).center(),
        Align2::CENTER_CENTER,
        "Noise profile",
        13.0,
        theme::MUTED,
    );
    let mut pressed = |index, label, tooltip| button(widgets.ui, line(profile, index), label, None, tooltip).clicked();
    let load = pressed(1, "Load…", "Opens a profile from a file.");
    let save = pressed(
        2,
        "Save…",
        "Writes the profile to a file, for other projects or the command.",
    );
    if pressed(3, "Forget", "Drops the profile, and goes back to following the noise.") {
        parameters.store.set_profile(None);
    }
    load.then_some(Purpose::Load).or(save.then_some(Purpose::Save))
}
