//! What the command prints. A closed or full standard error must not stop the work.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

/// Like `println!`, but a closed pipe is an error and not a panic.
pub fn print(line: impl Display) -> Result<()> {
    writeln!(std::io::stdout(), "{line}").context("cannot write to standard output")
}

/// Like `eprintln!`. If that fails, there is nobody left to tell.
pub fn say(line: impl Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub fn report_error(error: &anyhow::Error) {
    say(format_args!("kalmer: {error:#}"));
}

/// Says what was wrong with a file that could still be used, or what was lost of it.
pub fn warn(path: &Path, warnings: &[String]) {
    for warning in warnings {
        say(format_args!("kalmer: {}: {warning}", path.display()));
    }
}
