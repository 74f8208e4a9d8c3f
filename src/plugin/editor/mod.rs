//! The editor's window: what goes where.

mod cards;
mod files;
mod layout;
mod meters;
mod notice;
mod presets;
mod spectrum;
mod theme;
mod tooltips;
mod widgets;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Align2, Rect, Ui, Vec2, vec2};
use kalmer_engine::controls::{BYPASS, Mode, QUALITY_HELP};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier, baseview};

use self::cards::{ProfileRequest, main_controls, more_controls};
use self::files::{Ending, FileDialog, Purpose};
use self::layout::{GAP, card, row, strip};
use self::meters::Meters;
use self::spectrum::Spectrum;
use self::theme::text;
use self::widgets::{Widgets, button};
use super::shared::SharedState;
use kalmer_engine::pipeline::blend::Blend;

const SIZE: Vec2 = vec2(860.0, 560.0);
const LEAST_SIZE: Vec2 = vec2(760.0, 500.0);
const HEADER_HEIGHT: f32 = 28.0;
const MAIN_CARD_HEIGHT: f32 = 164.0;
const MORE_CARD_HEIGHT: f32 = 128.0;
const METERS_WIDTH: f32 = 140.0;
const REPAINT: Duration = Duration::from_millis(30);
/// How often the framework looks for changes that need a frame. Each frame asks for the next, so it never has to.
///
/// Under X11 it must not: a frame that is asked for before the window is mapped gets no answer from the server, and
/// baseview then waits for that answer for ever. Mapping the window brings the first frame.
const POLL_INTERVAL: Duration = Duration::from_secs(if cfg!(target_os = "linux") { 86_400 } else { 1 });

/// Tells the host that the project has changed. It can be called from any thread.
type MarkDirty = Box<dyn Fn() + Send + Sync>;

pub fn create(shared: Arc<SharedState>, mark_dirty: MarkDirty) -> Option<EguiEditor<App>> {
    let resizing = ResizeHint::resizable().with_min_logical_size(LogicalSize::new(LEAST_SIZE.x, LEAST_SIZE.y));
    let settings = EguiNiceSettings::new()
        .with_tile("Kalmer")
        .with_resize_hint(resizing)
        .with_repaint_poll_interval(POLL_INTERVAL);
    let state = EguiEditorState::from_size(LogicalSize::new(SIZE.x, SIZE.y), 1.0);
    let app = App {
        shared,
        mark_dirty,
        window: None,
    };
    nice_plug_egui::create_egui_editor(state, RepaintNotifier::new(), settings, app)
}

/// The editor of one instance, open or closed.
pub struct App {
    shared: Arc<SharedState>,
    mark_dirty: MarkDirty,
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
        self.window = Some(Window {
            host,
            spectrum: Spectrum::default(),
            meters: Meters::default(),
            dialog: None,
            folder: std::env::home_dir().unwrap_or_default(),
            shows_more: false,
        });
        self.shared.parameters.fixed.store.telemetry.set_watched(true);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        if let Some(window) = &mut self.window {
            let frame = ResizableWindow::new("window").min_size(LEAST_SIZE);
            frame.show(ui, |ui| window.show(ui, &self.shared, &self.mark_dirty));
            ui.ctx().request_repaint_after(REPAINT);
        }
    }

    fn editor_closed(&mut self) {
        self.shared.parameters.fixed.store.telemetry.set_watched(false);
        self.window = None;
    }
}

impl Window {
    fn show(&mut self, ui: &mut Ui, shared: &SharedState, mark_dirty: &MarkDirty) {
        let store = &shared.parameters.fixed.store;
        let whole = ui.ctx().content_rect();
        ui.painter().rect_filled(whole, 0.0, theme::BACKGROUND);
        let header = whole.shrink(GAP).with_max_y(whole.top() + GAP + HEADER_HEIGHT);
        let mut rest = whole.shrink(GAP).with_min_y(header.bottom() + 10.0);
        let host = self.host.clone();
        let widgets = &mut Widgets {
            ui,
            setter: &host.param_setter(),
        };

        let main = strip(&mut rest, MAIN_CARD_HEIGHT);
        if self.shows_more {
            let more = card(widgets.ui, strip(&mut rest, MORE_CARD_HEIGHT));
            match more_controls(widgets, more, &shared.parameters) {
                Some(ProfileRequest::Dialog(purpose)) => {
                    self.dialog = Some(FileDialog::new(purpose, self.folder.clone()))
                }
                Some(ProfileRequest::Forget) => {
                    store.set_profile(None);
                    mark_dirty();
                }
                None => {}
            }
        }
        self.header(widgets, header, shared);
        main_controls(widgets, main, shared);
        self.displays(widgets, rest, shared);

        if let Some(dialog) = &mut self.dialog
            && let Some(ending) = dialog.show(widgets.ui.ctx(), store)
        {
            if ending == Ending::Done && dialog.purpose() == Purpose::Load {
                mark_dirty();
            }
            self.folder = dialog.folder().to_owned();
            self.dialog = None;
        }
    }

    fn displays(&mut self, widgets: &mut Widgets, rect: Rect, shared: &SharedState) {
        let store = &shared.parameters.fixed.store;
        let telemetry = &store.telemetry;
        let elapsed_seconds = widgets.ui.input(|input| input.unstable_dt);
        self.spectrum
            .update(telemetry, Blend::new(&shared.parameters.controls()), elapsed_seconds);
        self.meters.update(
            telemetry.input_level.take(),
            telemetry.output_level.take(),
            elapsed_seconds,
        );

        let (plot, meters) = rect.split_left_right_at_x(rect.right() - METERS_WIDTH);
        let plot = plot.with_max_x(plot.right() - GAP);
        self.spectrum.paint(widgets.ui.painter(), plot);
        self.meters.paint(widgets.ui.painter(), meters);
        widgets.explain(plot, tooltips::SPECTRUM);
        widgets.explain(meters, tooltips::METERS);
        notice::show(widgets.ui, row(plot.with_min_x(plot.left() + 50.0), 34.0, 28.0), shared);
    }

    fn header(&mut self, widgets: &mut Widgets, rect: Rect, shared: &SharedState) {
        let from_right = |start: f32, width: f32| {
            rect.with_min_x(rect.right() - start)
                .with_max_x(rect.right() - start + width)
        };
        let preset = from_right(732.0, 144.0).shrink2(vec2(0.0, 2.0));
        let quality = from_right(574.0, 144.0).shrink2(vec2(0.0, 2.0));
        let mode = from_right(416.0, 116.0).shrink2(vec2(0.0, 2.0));
        let latency = from_right(288.0, 116.0);
        let more = from_right(160.0, 76.0);
        let bypass = from_right(76.0, 76.0);

        let painter = widgets.ui.painter();
        let start = rect.left_center() + vec2(4.0, 0.0);
        // A narrow window needs the title's place for the menus.
        if preset.left() - start.x > 84.0 {
            text(painter, start, Align2::LEFT_CENTER, "Kalmer", 23.0, theme::TEXT);
        }
        let milliseconds =
            1000.0 * shared.latency.load(Relaxed) as f32 / shared.sample_rate.load(Relaxed).max(1) as f32;
        let reading = format!("Latency {milliseconds:.1} ms");
        text(
            painter,
            latency.left_center(),
            Align2::LEFT_CENTER,
            reading,
            13.0,
            theme::MUTED,
        );

        widgets.explain(latency, tooltips::LATENCY);
        presets::menu(widgets, preset, &shared.parameters);
        widgets.menu(quality, &shared.parameters.fixed.quality, QUALITY_HELP);
        if shared.parameters.setup().mode == Mode::Live {
            widgets.dim(quality.expand(1.0));
        }
        widgets.menu(mode, &shared.parameters.fixed.mode, tooltips::MODE);
        widgets.control(bypass, &shared.parameters, &BYPASS, theme::ALARM);
        let lit = self.shows_more.then_some(theme::MUTED);
        self.shows_more ^= button(widgets.ui, more, "More", lit, tooltips::MORE).clicked();
    }
}
