//! Runs ffmpeg, for the formats that Kalmer cannot read or write itself.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Result, bail};

/// A path as ffmpeg must be given it. Bare, a name could be taken for an option or a protocol.
pub fn file_argument(path: &Path) -> OsString {
    let mut argument = OsString::from("file:");
    argument.push(path);
    argument
}

/// A command that prints only errors, and asks no questions.
pub fn command() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-hide_banner", "-nostdin", "-loglevel", "error", "-y"]);
    command.stdin(Stdio::null()).stdout(Stdio::null());
    command
}

pub fn is_installed() -> bool {
    command().arg("-version").status().is_ok()
}

/// Adds an input. A playlist in its place can then reach no network.
pub fn add_input(command: &mut Command, path: &Path) {
    command
        .args(["-protocol_whitelist", "file", "-i"])
        .arg(file_argument(path));
}

/// A running ffmpeg. It is killed if it is dropped.
pub struct Process {
    pub child: Child,
    /// What it prints. A pipe could fill up and stop it.
    log: File,
}

impl Process {
    /// `if_missing` is the error's message if ffmpeg is not installed.
    pub fn spawn(mut command: Command, if_missing: String) -> Result<Self> {
        let log = tempfile::tempfile()?;
        match command.stderr(log.try_clone()?).spawn() {
            Ok(child) => Ok(Self { child, log }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(if_missing),
            Err(error) => bail!("ffmpeg cannot be started: {error}"),
        }
    }

    /// Waits for the end. Returns its first error, if it succeeded in spite of one.
    pub fn finish(&mut self) -> Result<Option<String>> {
        let status = self.child.wait()?;
        let mut printed = Vec::new();
        self.log.rewind()?;
        self.log.by_ref().take(4096).read_to_end(&mut printed)?;
        // A line starts with the name and the address of the part that reports it, in brackets.
        let without_source = |line: &str| line.rsplit("] ").next().unwrap_or(line).trim().to_owned();
        let first_error = String::from_utf8_lossy(&printed).lines().next().map(without_source);
        if !status.success() {
            bail!("ffmpeg says: {}", first_error.unwrap_or_else(|| status.to_string()));
        }
        Ok(first_error)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if it has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
