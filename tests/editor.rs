//! Drives the editor in a CLAP host with a real pointer. It needs an X display, `xdotool` and ImageMagick's `import`;
//! screenshots go to `target/tmp`.

#![cfg(target_os = "linux")]

mod support;

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use clack_host::events::spaces::CoreEventSpace;
use support::host::{Plugin, bundle};
use support::signals::*;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, WindowClass};

/// Pixels from the left and from the top.
type Place = [u32; 2];

const USUAL_SIZE: GuiSize = GuiSize {
    width: 860,
    height: 560,
};
const SMALLEST_SIZE: GuiSize = GuiSize {
    width: 760,
    height: 500,
};
const OUTSIDE: Place = [1790, 1190];

// At the usual size.
const LEARN: Place = [425, 440];
const REDUCTION_KNOB: Place = [82, 474];
const REDUCTION_VALUE: Place = [82, 528];
const PRESET_MENU: Place = [220, 26];
const PODCAST_ENTRY: Place = [200, 74];
const DEFAULT_ENTRY: Place = [200, 53];
const MORE: Place = [726, 26];
const LOAD_PROFILE: Place = [745, 282];
const SAVE_PROFILE: Place = [745, 310];
const FORGET_PROFILE: Place = [745, 338];
const DIALOG_SAVE: Place = [561, 420];
const DIALOG_REPLACE: Place = [285, 290];
const DIALOG_FIRST_FILE: Place = [260, 207];
const NOTICE: Place = [300, 98];

// At the smallest size. Bypass keeps to the right edge, so it is where nothing was before.
const BYPASS: Place = [710, 26];
const MODE_MENU: Place = [430, 26];
const LIVE_ENTRY: Place = [420, 74];

/// The gestures of one whole edit.
const ONE_EDIT: &str = "(=)";

/// A plugin that plays a track in a loop.
struct Session {
    plugin: Plugin,
    gui: PluginGui,
    track: Vec<f32>,
    position: usize,
    /// `(` and `)` for the gestures that the host has seen, and `=` for a run of values.
    gestures: String,
}

impl Session {
    /// Plays in real time, and returns the output.
    fn play(&mut self, milliseconds: usize) -> Vec<f32> {
        let mut output = Vec::new();
        for _ in 0..milliseconds / 10 {
            let mut block = self.track[self.position..][..480].to_vec();
            self.position = (self.position + 480) % self.track.len();
            self.plugin.block(&mut block, []);
            self.plugin.instance.call_on_main_thread_callback();
            output.extend(block);
            for event in &self.plugin.sent {
                match event.as_core_event() {
                    Some(CoreEventSpace::ParamGestureBegin(_)) => self.gestures.push('('),
                    Some(CoreEventSpace::ParamGestureEnd(_)) => self.gestures.push(')'),
                    _ if !self.gestures.ends_with('=') => self.gestures.push('='),
                    _ => {}
                }
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        output
    }

    fn open_editor(&mut self, window: u32, scale: f64) {
        let handle = self.plugin.instance.plugin_handle();
        let configuration = GuiConfiguration {
            api_type: GuiApiType::X11,
            is_floating: false,
        };
        self.gui.create(&handle, configuration).unwrap();
        self.gui.set_scale(&handle, scale).unwrap();
        // A busy host is slow to show the window, which must still be drawn.
        self.play(300);
        let handle = self.plugin.instance.plugin_handle();
        // SAFETY: the window outlives the editor.
        unsafe { self.gui.set_parent(&handle, Window::from_x11_handle(window.into())) }.unwrap();
        self.gui.show(&handle).unwrap();
        self.play(2500);
    }

    fn close_editor(&mut self) {
        self.gui.destroy(&self.plugin.instance.plugin_handle());
    }

    fn resize(&mut self, size: GuiSize) {
        self.gui.set_size(&self.plugin.instance.plugin_handle(), size).unwrap();
        self.play(600);
    }

    /// Runs `xdotool` commands, and returns the gestures since the last were returned.
    fn act(&mut self, commands: &[&str]) -> String {
        for command in commands {
            self.xdotool(command);
        }
        std::mem::take(&mut self.gestures)
    }

    fn xdotool(&mut self, command: &str) {
        let status = Command::new("xdotool").args(command.split(' ')).status().unwrap();
        assert!(status.success(), "{command}");
        self.play(400);
    }

    fn point_at(&mut self, [x, y]: Place) {
        self.xdotool(&format!("mousemove {x} {y}"));
    }

    fn click(&mut self, place: Place) -> String {
        self.point_at(place);
        self.act(&["click 1"])
    }

    fn double_click(&mut self, place: Place) {
        self.point_at(place);
        self.act(&["click --repeat 2 --delay 60 1"]);
    }

    /// Drags in two moves.
    fn drag_down(&mut self, [x, y]: Place, pixels: u32) -> String {
        self.point_at([x, y]);
        self.xdotool("mousedown 1");
        self.point_at([x, y + pixels / 3]);
        self.point_at([x, y + pixels]);
        self.act(&["mouseup 1"])
    }

    /// Whether the plugin has told the host that the project changed, since this was last asked.
    fn is_dirty(&self) -> bool {
        self.plugin.take_request(|requests| &requests.dirty)
    }

    fn screenshot(&mut self, name: &str, GuiSize { width, height }: GuiSize) {
        let path = format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR"));
        let area = format!("{width}x{height}+0+0");
        let mut import = Command::new("import")
            .args(["-window", "root", "-crop", &area, "+repage", &path])
            .spawn()
            .unwrap();
        while import.try_wait().unwrap().is_none() {
            self.play(10);
        }
        assert!(import.wait().unwrap().success());
    }
}

/// Shows a window for the editor to open in.
fn host_window(display: &impl Connection, screen: usize) -> u32 {
    let window = display.generate_id().unwrap();
    let root = display.setup().roots[screen].root;
    let class = WindowClass::INPUT_OUTPUT;
    let options = CreateWindowAux::new();
    display
        .create_window(0, window, root, 0, 0, 1800, 1200, 0, class, 0, &options)
        .unwrap();
    display.map_window(window).unwrap().check().unwrap();
    window
}

fn learn_is_switched_on_and_off(session: &mut Session) {
    assert_eq!(session.click(LEARN), ONE_EDIT);
    assert_eq!(session.plugin.text("Learn"), "On");
    session.screenshot("learning", USUAL_SIZE);
    assert_eq!(session.click(LEARN), ONE_EDIT);
    assert_eq!(session.plugin.text("Learn"), "Off");
}

fn a_knob_is_dragged_typed_into_and_reset(session: &mut Session) {
    let quiet_db = level(&session.play(500));
    assert_eq!(session.drag_down(REDUCTION_KNOB, 80), ONE_EDIT);
    assert_eq!(session.plugin.text("Reduction"), "6.0 dB");
    assert!(level(&session.play(500)) > quiet_db + 15.0);

    session.click(REDUCTION_VALUE);
    assert_eq!(session.act(&["type 12.5", "key Return"]), ONE_EDIT);
    assert_eq!(session.plugin.text("Reduction"), "12.5 dB");

    session.double_click(REDUCTION_KNOB);
    assert_eq!(session.plugin.text("Reduction"), "30.0 dB");
}

fn a_preset_sets_several_controls(session: &mut Session) {
    for (entry, expected) in [
        (PODCAST_ENTRY, ["70.0 %", "On", "best"]),
        (DEFAULT_ENTRY, ["0.0 %", "Off", "fast"]),
    ] {
        session.click(PRESET_MENU);
        session.screenshot("presets", USUAL_SIZE);
        session.click(entry);
        assert_eq!(
            ["Dereverb", "Level", "Quality"].map(|name| session.plugin.text(name)),
            expected
        );
    }
}

fn a_profile_is_saved_and_replaces_a_file_only_after_a_question(session: &mut Session, home: &Path) {
    session.click(SAVE_PROFILE);
    session.screenshot("saving", USUAL_SIZE);
    session.click(DIALOG_SAVE);
    let file = home.join("room.kalmer");
    let saved = std::fs::read(&file).unwrap();
    assert!(kalmer::Profile::from_bytes(&saved).is_ok());

    std::fs::write(&file, "precious").unwrap();
    session.click(SAVE_PROFILE);
    session.click(DIALOG_SAVE);
    session.screenshot("replacing", USUAL_SIZE);
    assert_eq!(std::fs::read(&file).unwrap(), b"precious");
    session.click(DIALOG_REPLACE);
    assert!(std::fs::read(&file).unwrap() == saved);
    assert!(!session.is_dirty(), "saving a file changes no project");
}

fn the_profile_is_forgotten_and_loaded_again(session: &mut Session, unlearned_state: &[u8], learned_state: &[u8]) {
    session.click(FORGET_PROFILE);
    assert!(session.is_dirty());
    assert_eq!(session.plugin.save(), unlearned_state);

    session.click(LOAD_PROFILE);
    session.screenshot("loading", USUAL_SIZE);
    session.double_click(DIALOG_FIRST_FILE);
    assert!(session.is_dirty());
    assert_eq!(session.plugin.save(), learned_state);
}

fn the_controls_follow_a_resize(session: &mut Session) {
    // State that is refused, so that the screenshot shows a notice too.
    session.plugin.load(b"\x19\0\0\0\0\0\0\0{\"params\":{},\"fields\":{}}");
    session.resize(SMALLEST_SIZE);
    session.screenshot("smallest", SMALLEST_SIZE);
    for state in ["On", "Off"] {
        assert_eq!(session.click(BYPASS), ONE_EDIT);
        assert_eq!(session.plugin.text("Bypass"), state);
    }
}

fn choosing_the_live_mode_asks_for_a_restart(session: &mut Session) {
    session.click(MODE_MENU);
    session.screenshot("mode", SMALLEST_SIZE);
    session.click(LIVE_ENTRY);
    assert_eq!(session.plugin.text("Mode"), "live");
    assert!(session.plugin.take_request(|requests| &requests.restart));
    session.play(1200);
    session.screenshot("not-restarted", SMALLEST_SIZE);
    assert!(session.plugin.activate(48_000, 1));
    session.point_at(OUTSIDE);
    session.screenshot("live", SMALLEST_SIZE);
}

#[test]
#[ignore = "needs an X display"]
fn the_pointer_changes_the_parameters_and_the_sound() {
    let home = tempfile::tempdir().unwrap();
    // SAFETY: this is the program's only test, and it has started no thread yet.
    unsafe { std::env::set_var("HOME", home.path()) };
    let (display, screen) = x11rb::connect(None).unwrap();
    let window = host_window(&display, screen);
    let noise = hiss(192_000, 0.01, 1);
    let plugin = Plugin::started(&bundle(), 48_000, 1, &[]);
    let session = &mut Session {
        gui: plugin.extension(),
        plugin,
        track: noise.clone(),
        position: 0,
        gestures: String::new(),
    };
    session.open_editor(window, 1.0);

    let unlearned_state = session.plugin.save();
    learn_is_switched_on_and_off(session);
    let learned_state = session.plugin.save();
    assert!(learned_state.len() > unlearned_state.len() + 3000);
    a_knob_is_dragged_typed_into_and_reset(session);
    a_preset_sets_several_controls(session);

    session.track = sum(&noise, &voice(48_000, 192_000, 0.08, 1));
    session.click(MORE);
    session.point_at(OUTSIDE);
    session.screenshot("more", USUAL_SIZE);
    a_profile_is_saved_and_replaces_a_file_only_after_a_question(session, home.path());
    the_profile_is_forgotten_and_loaded_again(session, &unlearned_state, &learned_state);
    the_controls_follow_a_resize(session);
    choosing_the_live_mode_asks_for_a_restart(session);

    assert!(session.plugin.activate(4000, 1));
    session.play(300);
    session.screenshot("passing-through", SMALLEST_SIZE);

    // The manual's picture, at twice the scale.
    assert!(session.plugin.load(&learned_state));
    assert!(session.plugin.activate(48_000, 1));
    session.resize(USUAL_SIZE);
    session.click(NOTICE);
    session.close_editor();
    session.point_at(OUTSIDE);
    session.open_editor(window, 2.0);
    session.position = 0;
    session.play(600);
    let doubled = GuiSize {
        width: 2 * USUAL_SIZE.width,
        height: 2 * USUAL_SIZE.height,
    };
    session.screenshot("editor", doubled);
    session.close_editor();
}
