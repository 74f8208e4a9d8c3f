//! The bar that says what went wrong.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Rect, Sense, Ui, vec2};

use super::theme::{self, text};
use crate::plugin::setup::Setup;
use crate::plugin::shared::SharedState;

/// The time that a host is given to restart the plugin.
const RESTART_SECONDS: f64 = 1.0;

/// Shows the most pressing notice, if there is one. A click dismisses it, unless its cause still holds.
pub fn show(ui: &mut Ui, rect: Rect, shared: &SharedState) {
    let store = &shared.parameters.fixed.store;
    let late_blocks = store.telemetry.late_blocks.load(Relaxed);
    if let Some(reason) = &*store.reason_not_cleaning.lock() {
        bar(ui, rect, reason, "");
    } else if let Some(running) = stale_setup(ui, shared) {
        bar(
            ui,
            rect,
            &format!("Still running {running}. Turn the plugin off and on."),
            "",
        );
    } else if let last_error @ Some(_) = &mut *store.last_error.lock() {
        last_error.take_if(|message| bar(ui, rect, message, "\nClick to dismiss."));
    } else if late_blocks > 0 {
        let message = format!("Playback ran late, and {late_blocks} blocks went out uncleaned.");
        if bar(ui, rect, &message, "\nClick to dismiss.") {
            store.telemetry.late_blocks.store(0, Relaxed);
        }
    }
}

/// The setup that runs, if another was chosen long enough ago for a restart. Some hosts note the new latency, and
/// restart nothing.
fn stale_setup(ui: &Ui, shared: &SharedState) -> Option<Setup> {
    let running = shared
        .running_setup()
        .filter(|running| *running != shared.parameters.setup());
    let now = ui.input(|input| input.time);
    let id = ui.scope_id().with("agreed");
    let agreed = ui.data_mut(|data| {
        let agreed = data.get_temp_mut_or(id, now);
        *agreed = running.map_or(now, |_| *agreed);
        *agreed
    });
    running.filter(|_| now - agreed > RESTART_SECONDS)
}

/// Returns whether it was clicked.
fn bar(ui: &mut Ui, rect: Rect, message: &str, hint: &str) -> bool {
    ui.painter().rect_filled(rect, 6.0, theme::ALARM);
    let start = rect.left_center() + vec2(10.0, 0.0);
    text(
        &ui.painter_at(rect),
        start,
        Align2::LEFT_CENTER,
        message,
        12.0,
        theme::WELL,
    );
    let response = ui.interact(rect, ui.scope_id().with("notice"), Sense::click());
    response.on_hover_text(format!("{message}{hint}")).clicked()
}
