//! The editor's window: what goes where.

mod files;
mod layout;
mod meters;
mod spectrum;
mod theme;
mod widgets;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Align2, Rect, Sense, Ui, Vec2, pos2, vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier, baseview};

use self::files::{FileDialog, Purpose};
use self::layout::{GAP, card, columns, row};
use self::meters::Meters;
use self::spectrum::Spectrum;
use self::theme::text;
use self::widgets::{Widgets, button};
use super::parameters::Parameters;
use crate::engine::mixer::Blend;
use crate::{Controls, NoiseSource};

const SIZE: Vec2 = vec2(860.0, 560.0);
const LEAST_SIZE: Vec2 = vec2(760.0, 500.0);

pub fn create(parameters: Arc<Parameters>) -> Option<EguiEditor<App>> {
    let resizing = ResizeHint::resizable().with_min_logical_size(LogicalSize::new(LEAST_SIZE.x, LEAST_SIZE.y));
    let settings = EguiNiceSettings::new().with_tile("Kalmer").with_resize_hint(resizing);
    let state = EguiEditorState::from_size(LogicalSize::new(SIZE.x, SIZE.y), 1.0);
    nice_plug_egui::create_egui_editor(state, RepaintNotifier::new(), settings, App { parameters, window: None })
}

pub struct App {
    parameters: Arc<Parameters>,
    window: Option<Window>,
}

/// All that exists only while the editor is open.
struct Window {
    host: GuiContext,
    spectrum: Spectrum,
    meters: Meters,
    dialog: Option<FileDialog>,
    /// Where the next dialog opens.
    folder: PathBuf,
    shows_more: bool,
}

impl NiceEguiApp for App {
    fn build(&mut self, context: egui::Context, host: GuiContext, _: &mut Frame) -> Result<(), baseview::HandlerError> {
        theme::install(&context);
        let ((spectrum, meters), folder) = (Default::default(), std::env::home_dir().unwrap_or_default());
        self.window = Some(Window { host, spectrum, meters, dialog: None, folder, shows_more: false });
        self.parameters.store.telemetry.set_watched(true);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        if let Some(window) = &mut self.window {
            ResizableWindow::new("window").min_size(LEAST_SIZE).show(ui, |ui| window.show(ui, &self.parameters));
            ui.ctx().request_repaint_after(Duration::from_millis(30));
        }
    }

    fn editor_closed(&mut self) {
        self.parameters.store.telemetry.set_watched(false);
        self.window = None;
    }
}

fn profile_status(controls: &Controls, seconds: f32) -> (String, egui::Color32) {
    match (controls.learn, seconds > 0.0, controls.noise) {
        (true, true, _) => (format!("Learning: {seconds:.1} s heard"), theme::NOISE),
        (true, false, _) => ("Play some noise with no voice".into(), theme::NOISE),
        (false, false, _) => ("No profile: following the noise".into(), theme::MUTED),
        (false, true, NoiseSource::Adaptive) => (format!("Profile stored ({seconds:.1} s), not in use"), theme::MUTED),
        (false, true, _) => (format!("Profile stored: {seconds:.1} s of noise"), theme::VOICE),
    }
}

impl Window {
    fn show(&mut self, ui: &mut Ui, parameters: &Parameters) {
        let (telemetry, elapsed) = (&parameters.store.telemetry, ui.input(|input| input.unstable_dt));
        self.spectrum.update(telemetry, Blend::new(&parameters.controls()), elapsed);
        self.meters.update(telemetry, elapsed);

        let whole = ui.ctx().content_rect();
        ui.painter().rect_filled(whole, 0.0, theme::BACKGROUND);
        let (header, mut rest) = whole.shrink(GAP).split_top_bottom_at_y(whole.top() + GAP + 38.0);
        let host = self.host.clone();
        let widgets = &mut Widgets { ui, setter: &host.param_setter() };
        let main = card(widgets.ui, &mut rest, 148.0);
        if self.shows_more {
            let more = card(widgets.ui, &mut rest, 128.0);
            self.more_controls(widgets, more, parameters);
        }
        self.header(widgets, header.with_max_y(header.top() + 28.0), parameters);
        main_controls(widgets, main, parameters);
        let (plot, meters) = rest.split_left_right_at_x(rest.right() - 140.0);
        let plot = plot.with_max_x(plot.right() - GAP);
        self.spectrum.paint(widgets.ui.painter(), plot);
        self.meters.paint(widgets.ui.painter(), meters);
        notice(widgets.ui, row(plot.with_min_x(plot.left() + 50.0), 34.0, 28.0), parameters);
        if let Some(ended) = self.dialog.take_if(|dialog| dialog.show(widgets.ui.ctx(), &parameters.store)) {
            self.folder = ended.folder().to_owned();
        }
    }

    fn header(&mut self, widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
        let painter = widgets.ui.painter();
        let title =
            text(painter, rect.left_center() + vec2(4.0, 0.0), Align2::LEFT_CENTER, "Kalmer", 23.0, theme::TEXT);
        text(
            painter,
            title.right_center() + vec2(10.0, 3.0),
            Align2::LEFT_CENTER,
            "voice denoiser",
            13.0,
            theme::VOICE,
        );
        let (bypass, more) = (
            rect.with_min_x(rect.right() - 76.0),
            rect.with_min_x(rect.right() - 160.0).with_max_x(rect.right() - 84.0),
        );
        let latency = format!("Latency {:.1} ms", 1000.0 * parameters.store.telemetry.latency_seconds.load(Relaxed));
        text(painter, pos2(more.left() - 16.0, rect.center().y), Align2::RIGHT_CENTER, latency, 13.0, theme::MUTED);
        widgets.switch(bypass, &parameters.bypass, theme::ALARM, "Passes the track through, with the same latency.");
        let lit = self.shows_more.then_some(theme::MUTED);
        self.shows_more ^= button(widgets.ui, more, "More", lit, "Shows the other controls.").clicked();
    }

    fn more_controls(&mut self, widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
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
        widgets.knob(small(mix), &parameters.mix, theme::VOICE, "The cleaned share of the output.");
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
        if button(widgets.ui, line(profile, 1), "Load…", None, "Opens a profile from a file.").clicked() {
            self.dialog = Some(FileDialog::new(Purpose::Load, self.folder.clone()));
        }
        if button(
            widgets.ui,
            line(profile, 2),
            "Save…",
            None,
            "Writes the profile to a file, for other projects or the command.",
        )
        .clicked()
        {
            self.dialog = Some(FileDialog::new(Purpose::Save, self.folder.clone()));
        }
        if button(
            widgets.ui,
            line(profile, 3),
            "Forget",
            None,
            "Drops the profile, and goes back to following the noise.",
        )
        .clicked()
        {
            parameters.store.set_profile(None);
        }
    }
}

fn main_controls(widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
    let [reduction, iterations, learn, listen] = columns(rect, [1.0, 1.0, 1.35, 1.05]);
    let (controls, telemetry) = (parameters.controls(), &parameters.store.telemetry);
    widgets.knob(reduction, &parameters.reduction, theme::VOICE, "The most that the noise is lowered.");
    widgets.knob(
        iterations,
        &parameters.iterations,
        theme::VOICE,
        "Passes of the Kalman filter. Max iterations, under More, caps it.",
    );
    let cap = telemetry.max_iterations.load(Relaxed);
    let colour = if u32::from(controls.iterations) > cap { theme::NOISE } else { theme::MUTED };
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
        text(widgets.ui.painter(), row(column, 88.0, 20.0).center(), Align2::CENTER_CENTER, caption, 13.0, colour);
    }
}

/// Shows what went wrong, until it is clicked.
fn notice(ui: &mut Ui, rect: Rect, parameters: &Parameters) {
    let (mut complaint, late_blocks) = (parameters.store.complaint.lock(), &parameters.store.telemetry.late_blocks);
    let message = match (&*complaint, late_blocks.load(Relaxed)) {
        (Some(complaint), _) => complaint.clone(),
        (None, 0) => return,
        (None, late) => format!("Playback ran late, and {late} blocks went out uncleaned. Bounces are not affected."),
    };
    ui.painter().rect_filled(rect, 6.0, theme::ALARM);
    text(&ui.painter_at(rect), rect.left_center() + vec2(10.0, 0.0), Align2::LEFT_CENTER, &message, 12.0, theme::WELL);
    let response = ui
        .interact(rect, ui.scope_id().with("notice"), Sense::click())
        .on_hover_text(format!("{message}\nClick to dismiss."));
    if response.clicked() && complaint.take().is_none() {
        late_blocks.store(0, Relaxed);
    }
}
