//! A run must survive signals, limits and broken streams, and must not harm the files around it.

use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Child, Stdio};

use crate::support::files::Folder;
use crate::support::signals::*;

fn with_take() -> Folder {
    let folder = Folder::new();
    folder.write("in.wav", 48_000, 1, &noisy_voice(48_000, 2.0).1);
    folder
}

/// Starts `script` on the first part of the take, and returns once it has begun its output.
fn started(folder: &Folder, script: &str) -> Child {
    let mut command = folder.shell(script);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let first_part = &folder.get("in.wav")[..200_000];
    child.stdin.as_ref().unwrap().write_all(first_part).unwrap();
    while folder.names().len() < 2 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    child
}

fn signal(folder: &Folder, child: &Child, name: &str) {
    let status = folder.shell(&format!("kill -{name} {}", child.id())).status().unwrap();
    assert!(status.success());
}

#[test]
fn an_interrupt_leaves_no_file_even_with_standard_error_closed() {
    let folder = with_take();
    for name in ["out.wav", "out.mp3"] {
        let mut child = started(&folder, &format!("exec \"$KALMER\" denoise - -o {name}"));
        let _open_pipe = child.stdin.take();
        drop(child.stderr.take());
        signal(&folder, &child, "INT");
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(folder.names(), ["in.wav"]);
    }
}

#[test]
fn a_hang_up_that_is_ignored_does_not_stop_it() {
    let folder = with_take();
    let mut child = started(&folder, "trap '' HUP; exec \"$KALMER\" denoise - -o out.mp3");
    signal(&folder, &child, "HUP");
    let rest = &folder.get("in.wav")[200_000..];
    child.stdin.take().unwrap().write_all(rest).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.decode_with_ffmpeg("out.mp3").len(), 96_000);
}

/// A limit on the size of files fails a write as a full disk does.
#[test]
fn a_write_that_fails_keeps_the_old_file_in_every_format() {
    let folder = with_take();
    for ending in "wav flac aiff mp3 m4a opus ogg mp4 mov mkv webm".split(' ') {
        let name = format!("out.{ending}");
        folder.put(&name, b"the last good file");
        for (ignoring, flags) in [("trap '' XFSZ;", ""), ("", ""), ("", "--loudness -16")] {
            let script = format!("{ignoring} ulimit -f 8; exec \"$KALMER\" denoise in.wav -o {name} --force {flags}");
            folder.expect_refusal(
                folder.shell(&script),
                if flags.is_empty() { &name } else { "File too large" },
            );
            assert_eq!(folder.get(&name), b"the last good file");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_batch_goes_on_when_it_cannot_print() {
    let folder = with_take();
    for index in 0..3 {
        folder.put(&format!("cut/{index}.wav"), &folder.get("in.wav")[..90_000]);
    }
    let mut command = folder.command("denoise cut -o cleaned --jobs 1");
    assert!(
        command
            .stderr(File::create("/dev/full").unwrap())
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(folder.path("cleaned").read_dir().unwrap().count(), 3);
}

#[test]
fn an_input_is_not_overwritten_through_standard_input() {
    let folder = with_take();
    let mut command = folder.command("denoise - -o in.wav --force");
    command.stdin(File::open(folder.path("in.wav")).unwrap());
    folder.expect_refusal(command, "never overwritten");
}

#[test]
fn a_replaced_output_keeps_its_permissions_and_a_link_is_written_through() {
    let folder = with_take();
    for ending in ["wav", "m4a"] {
        let [target, link] = ["private", "link"].map(|name| format!("{name}.{ending}"));
        folder.put(&target, b"old");
        std::fs::set_permissions(folder.path(&target), Permissions::from_mode(0o600)).unwrap();
        symlink(&target, folder.path(&link)).unwrap();
        folder.succeed(&format!("denoise in.wav -o {link} --force"));
        assert!(folder.path(&link).is_symlink());
        assert!(folder.decode_with_ffmpeg(&target).len() >= 96_000);
        assert_eq!(
            folder.path(&target).metadata().unwrap().permissions().mode() & 0o777,
            0o600
        );
    }
}

#[test]
fn a_missing_temporary_folder_is_named_only_where_it_is_needed() {
    let folder = with_take();
    let without_folder = |arguments: &str| {
        let mut command = folder.command(arguments);
        command.env("TMPDIR", folder.path("missing"));
        command
    };
    let mut to_file = without_folder("denoise in.wav -o out.m4a --loudness -16");
    assert!(to_file.output().unwrap().status.success());
    folder.expect_refusal(without_folder("denoise in.wav -o - --loudness -16"), "temporary");
}
