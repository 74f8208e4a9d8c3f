//! Runs ffmpeg, for the formats that Kalmer does not read or write itself.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Result, bail};
use shared_child::SharedChild;

use super::unfinished;

/// Lines that are kept from each end of the log.
const KEPT_LINES: usize = 64;
const HOW_TO_INSTALL: &str =
    "install it, with its ffprobe (`apt install ffmpeg`, `brew install ffmpeg` or `winget install ffmpeg`)";

/// A path as ffmpeg must be given it. Bare, a name could be taken for an option or a protocol.
pub fn file_argument(path: &Path) -> OsString {
    let mut argument = OsString::from("file:");
    argument.push(path);
    argument
}

/// A command that logs only errors, and asks no questions.
pub fn command() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-hide_banner", "-nostdin", "-nostats", "-loglevel", "error", "-y"]);
    command.stdin(Stdio::null()).stdout(Stdio::null());
    command
}

/// Adds an input. A playlist in its place can then reach no network.
pub fn add_input(command: &mut Command, path: &Path) {
    command
        .args(["-protocol_whitelist", "file", "-i"])
        .arg(file_argument(path));
}

/// A running ffmpeg or ffprobe. It is killed if it is dropped.
pub struct Process {
    pub child: Arc<SharedChild>,
    log: Option<JoinHandle<Vec<String>>>,
}

fn read_log(stream: impl io::Read) -> Vec<String> {
    let mut lines = Vec::new();
    for line in BufReader::new(stream).split(b'\n').map_while(Result::ok) {
        if lines.len() == 2 * KEPT_LINES {
            lines.remove(KEPT_LINES);
        }
        // A line starts with the name and the address of the part that reports it, in brackets.
        let line = String::from_utf8_lossy(&line);
        lines.push(line.rsplit("] ").next().unwrap_or_default().trim().into());
    }
    lines
}

impl Process {
    /// `need` says what for, as in "writing MP3".
    pub fn spawn(mut command: Command, need: &str) -> Result<Self> {
        match unfinished::spawn(command.stderr(Stdio::piped())) {
            Ok(child) => Ok(Self {
                log: child.take_stderr().map(|stream| thread::spawn(|| read_log(stream))),
                child,
            }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!("{need} needs ffmpeg: {HOW_TO_INSTALL}"),
            Err(error) => bail!("ffmpeg cannot be started: {error}"),
        }
    }

    /// Waits for the end. Returns what it logged, if it succeeded.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        let status = self.child.wait()?;
        let log = self.log.take().and_then(|log| log.join().ok()).unwrap_or_default();
        if !status.success() {
            let words = log.into_iter().next().unwrap_or(status.to_string());
            match words.strip_prefix("Unknown encoder ") {
                Some(encoder) => bail!(
                    "this ffmpeg was built without the encoder {encoder}: install a fuller one, or write another format"
                ),
                None => bail!("ffmpeg says: {words}"),
            }
        }
        Ok(log)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if it has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
