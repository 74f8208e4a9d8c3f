//! Drives the editor in a CLAP host with a real pointer. It needs an X display, `xdotool` and ImageMagick's `import`;
//! screenshots go to `target/tmp`.

#![cfg(target_os = "linux")]

mod support;

use std::process::Command;
use std::time::Duration;

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use clack_host::events::spaces::CoreEventSpace;
use support::host::{Plugin, bundle};
use support::signals::*;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, WindowClass};

/// A plugin that plays a track in a loop.
struct Session {
    plugin: Plugin,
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

    /// Runs `xdotool` commands, and returns the gestures that they caused.
    fn act(&mut self, commands: &[&str]) -> String {
        for command in commands {
            assert!(
                Command::new("xdotool")
                    .args(command.split(' '))
                    .status()
                    .unwrap()
                    .success()
            );
            self.play(400);
        }
        std::mem::take(&mut self.gestures)
    }

    fn click(&mut self, x: u32, y: u32) -> String {
        self.act(&[&format!("mousemove {x} {y}"), "click 1"])
    }

    fn screenshot(&mut self, name: &str, size: &str) {
        let path = format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR"));
        let mut import = Command::new("import")
            .args(["-window", "root", "-crop", &format!("{size}+0+0"), "+repage", &path])
            .spawn()
            .unwrap();
        while import.try_wait().unwrap().is_none() {
            self.play(10);
        }
        assert!(import.wait().unwrap().success());
    }
}

#[test]
#[ignore = "needs an X display"]
fn the_pointer_changes_the_parameters_and_the_sound() {
    let home = tempfile::tempdir().unwrap();
    // SAFETY: this is the program's only test, and it has started no thread yet.
    unsafe { std::env::set_var("HOME", home.path()) };
    let (display, screen) = x11rb::connect(None).unwrap();
    let window = display.generate_id().unwrap();
    let root = display.setup().roots[screen].root;
    display
        .create_window(
            0,
            window,
            root,
            0,
            0,
            1800,
            1200,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &CreateWindowAux::new(),
        )
        .unwrap();
    display.map_window(window).unwrap().check().unwrap();

    let noise = hiss(192_000, 0.01, 1);
    let session = &mut Session {
        plugin: Plugin::started(&bundle(), 48_000, 1, &[]),
        track: noise.clone(),
        position: 0,
        gestures: String::new(),
    };
    let gui: PluginGui = session.plugin.extension();
    let open = |session: &mut Session, scale: f64| {
        let handle = session.plugin.instance.plugin_handle();
        gui.create(
            &handle,
            GuiConfiguration {
                api_type: GuiApiType::X11,
                is_floating: false,
            },
        )
        .unwrap();
        gui.set_scale(&handle, scale).unwrap();
        // SAFETY: the window outlives the editor.
        unsafe { gui.set_parent(&handle, Window::from_x11_handle(window.into())) }.unwrap();
        gui.show(&handle).unwrap();
        session.play(2500);
    };
    open(session, 1.0);

    let unlearned = session.plugin.save();
    let quiet = level(&session.play(500));
    assert_eq!(
        (session.click(516, 462).as_str(), session.plugin.text("Learn").as_str()),
        ("(=)", "On")
    );
    session.screenshot("learning", "860x560");
    assert_eq!(
        (session.click(516, 462).as_str(), session.plugin.text("Learn").as_str()),
        ("(=)", "Off")
    );
    let learned = session.plugin.save();
    assert!(learned.len() > unlearned.len() + 3000);

    assert_eq!(
        session.act(&[
            "mousemove 120 474",
            "mousedown 1",
            "mousemove 120 500",
            "mousemove 120 554",
            "mouseup 1"
        ]),
        "(=)"
    );
    assert_eq!(session.plugin.text("Reduction"), "6.0 dB");
    assert!(level(&session.play(500)) > quiet + 15.0);
    session.click(120, 528);
    assert_eq!(
        (
            session.act(&["type 12.5", "key Return"]).as_str(),
            session.plugin.text("Reduction").as_str()
        ),
        ("(=)", "12.5 dB")
    );
    session.act(&["mousemove 120 474", "click --repeat 2 --delay 60 1"]);
    assert_eq!(session.plugin.text("Reduction"), "30.0 dB");

    session.track = sum(&noise, &voice(48_000, 192_000, 0.08, 1));
    session.click(726, 26);
    session.act(&["mousemove 1000 700"]);
    session.screenshot("more", "860x560");
    session.click(745, 326);
    session.screenshot("saving", "860x560");
    session.click(561, 420);
    let file = home.path().join("room.kalmer");
    let saved = std::fs::read(&file).unwrap();
    assert!(kalmer::Profile::from_bytes(&saved).is_ok());
    std::fs::write(&file, "precious").unwrap();
    session.click(745, 326);
    session.click(561, 420);
    session.screenshot("replacing", "860x560");
    assert_eq!(
        std::fs::read(&file).unwrap(),
        b"precious",
        "it was replaced without a question"
    );
    session.click(285, 290);
    assert!(std::fs::read(&file).unwrap() == saved);
    assert!(
        !session.plugin.take_request(|requests| &requests.dirty),
        "saving a file changes no project"
    );
    session.click(745, 354);
    assert!(session.plugin.take_request(|requests| &requests.dirty));
    assert_eq!(session.plugin.save(), unlearned);
    session.click(745, 298);
    session.screenshot("loading", "860x560");
    session.act(&["mousemove 260 207", "click --repeat 2 --delay 60 1"]);
    assert!(session.plugin.take_request(|requests| &requests.dirty));
    assert_eq!(session.plugin.save(), learned);

    gui.set_size(
        &session.plugin.instance.plugin_handle(),
        GuiSize {
            width: 760,
            height: 500,
        },
    )
    .unwrap();
    session.plugin.load(b"\x19\0\0\0\0\0\0\0{\"params\":{},\"fields\":{}}");
    session.play(600);
    session.screenshot("smallest", "760x500");
    // Bypass keeps to the right edge, so it is now where nothing was before.
    for state in ["On", "Off"] {
        assert_eq!(session.click(710, 26), "(=)");
        assert_eq!(session.plugin.text("Bypass"), state);
    }
    session.click(430, 26);
    session.screenshot("mode", "760x500");
    session.click(420, 74);
    assert_eq!(session.plugin.text("Mode"), "live");
    assert!(session.plugin.take_request(|requests| &requests.restart));
    assert!(session.plugin.activate(48_000, 1));
    session.act(&["mousemove 1000 700"]);
    session.screenshot("live", "760x500");
    assert!(session.plugin.activate(4000, 1));
    session.play(300);
    session.screenshot("passing-through", "760x500");
    assert!(session.plugin.load(&learned));
    assert!(session.plugin.activate(48_000, 1));
    gui.set_size(
        &session.plugin.instance.plugin_handle(),
        GuiSize {
            width: 860,
            height: 560,
        },
    )
    .unwrap();
    session.play(400);
    session.click(300, 98);
    gui.destroy(&session.plugin.instance.plugin_handle());
    session.act(&["mousemove 1790 1190"]);
    open(session, 2.0);
    session.position = 0;
    session.play(600);
    session.screenshot("editor", "1720x1120");
    gui.destroy(&session.plugin.instance.plugin_handle());
}
