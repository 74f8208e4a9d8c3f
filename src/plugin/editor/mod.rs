//! The editor's window: what goes where.

mod cards;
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

use self::cards::{main_controls, more_controls};
use self::files::FileDialog;
use self::layout::{GAP, card, row};
use self::meters::Meters;
use self::spectrum::Spectrum;
use self::theme::text;
use self::widgets::{Widgets, button};
use super::parameters::Parameters;
use crate::engine::mixer::Blend;

const SIZE: Vec2 = vec2(860.0, 560.0);
const LEAST_SIZE: Vec2 = vec2(760.0, 500.0);

pub fn create(parameters: Arc<Parameters>) -> Option<EguiEditor<App>> {
    let resizing = ResizeHint::resizable().with_min_logical_size(LogicalSize::new(LEAST_SIZE.x, LEAST_SIZE.y));
    let settings = EguiNiceSettings::new().with_tile("Kalmer").with_resize_hint(resizing);
    let state = EguiEditorState::from_size(LogicalSize::new(SIZE.x, SIZE.y), 1.0);
    nice_plug_egui::create_egui_editor(
        state,
        RepaintNotifier::new(),
        settings,
        App {
            parameters,
            window: None,
        },
    )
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
        self.window = Some(Window {
            host,
            spectrum,
            meters,
            dialog: None,
            folder,
            shows_more: false,
        });
        self.parameters.store.telemetry.set_watched(true);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        if let Some(window) = &mut self.window {
            ResizableWindow::new("window")
                .min_size(LEAST_SIZE)
                .show(ui, |ui| window.show(ui, &self.parameters));
            ui.ctx().request_repaint_after(Duration::from_millis(30));
        }
    }

    fn editor_closed(&mut self) {
        self.parameters.store.telemetry.set_watched(false);
        self.window = None;
    }
}

impl Window {
    fn show(&mut self, ui: &mut Ui, parameters: &Parameters) {
        let (telemetry, elapsed) = (&parameters.store.telemetry, ui.input(|input| input.unstable_dt));
        self.spectrum
            .update(telemetry, Blend::new(&parameters.controls()), elapsed);
        self.meters.update(telemetry, elapsed);

        let whole = ui.ctx().content_rect();
        ui.painter().rect_filled(whole, 0.0, theme::BACKGROUND);
        let (header, mut rest) = whole.shrink(GAP).split_top_bottom_at_y(whole.top() + GAP + 38.0);
        let host = self.host.clone();
        let widgets = &mut Widgets {
            ui,
            setter: &host.param_setter(),
        };
        let main = card(widgets.ui, &mut rest, 148.0);
        if self.shows_more {
            let more = card(widgets.ui, &mut rest, 128.0);
            if let Some(purpose) = more_controls(widgets, more, parameters) {
                self.dialog = Some(FileDialog::new(purpose, self.folder.clone()));
            }
        }
        self.header(widgets, header.with_max_y(header.top() + 28.0), parameters);
        main_controls(widgets, main, parameters);
        let (plot, meters) = rest.split_left_right_at_x(rest.right() - 140.0);
        let plot = plot.with_max_x(plot.right() - GAP);
        self.spectrum.paint(widgets.ui.painter(), plot);
        self.meters.paint(widgets.ui.painter(), meters);
        notice(
            widgets.ui,
            row(plot.with_min_x(plot.left() + 50.0), 34.0, 28.0),
            parameters,
        );
        if let Some(ended) = self
            .dialog
            .take_if(|dialog| dialog.show(widgets.ui.ctx(), &parameters.store))
        {
            self.folder = ended.folder().to_owned();
        }
    }

    fn header(&mut self, widgets: &mut Widgets, rect: Rect, parameters: &Parameters) {
        let painter = widgets.ui.painter();
        let title = text(
            painter,
            rect.left_center() + vec2(4.0, 0.0),
            Align2::LEFT_CENTER,
            "Kalmer",
            23.0,
            theme::TEXT,
        );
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
        let latency = format!(
            "Latency {:.1} ms",
            1000.0 * parameters.store.telemetry.latency_seconds.load(Relaxed)
        );
        text(
            painter,
            pos2(more.left() - 16.0, rect.center().y),
            Align2::RIGHT_CENTER,
            latency,
            13.0,
            theme::MUTED,
        );
        widgets.switch(
            bypass,
            &parameters.bypass,
            theme::ALARM,
            "Passes the track through, with the same latency.",
        );
        let lit = self.shows_more.then_some(theme::MUTED);
        self.shows_more ^= button(widgets.ui, more, "More", lit, "Shows the other controls.").clicked();
    }
}

/// Shows what went wrong, until it is clicked.
fn notice(ui: &mut Ui, rect: Rect, parameters: &Parameters) {
    let (mut complaint, late_blocks) = (
        parameters.store.complaint.lock(),
        &parameters.store.telemetry.late_blocks,
    );
    let message = match (&*complaint, late_blocks.load(Relaxed)) {
        (Some(complaint), _) => complaint.clone(),
        (None, 0) => return,
        (None, late) => format!("Playback ran late, and {late} blocks went out uncleaned. Bounces are not affected."),
    };
    ui.painter().rect_filled(rect, 6.0, theme::ALARM);
    text(
        &ui.painter_at(rect),
        rect.left_center() + vec2(10.0, 0.0),
        Align2::LEFT_CENTER,
        &message,
        12.0,
        theme::WELL,
    );
    let response = ui
        .interact(rect, ui.scope_id().with("notice"), Sense::click())
        .on_hover_text(format!("{message}\nClick to dismiss."));
    if response.clicked() && complaint.take().is_none() {
        late_blocks.store(0, Relaxed);
    }
}
