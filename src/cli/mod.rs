//! The `kalmer` command.

mod compare;
mod control_flags;
mod demo;
mod denoise;
mod finishing;
mod folder;
mod interrupt;
mod learn;
mod messages;
mod mix;
mod options;
mod paths;
mod plot;
mod reference;
mod signal;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

/// Takes noise and echo off a voice with a small neural network, helped by Kalman filters
#[derive(Parser)]
#[command(name = "kalmer", version)]
enum Command {
    /// Clean audio files
    Denoise(Box<denoise::Arguments>),
    /// Make an episode from each person's track, and from music
    Mix(Box<mix::Arguments>),
    /// Write a noise profile from a recording
    Learn(learn::Arguments),
    /// Mix speech with noise, and measure the methods side by side
    Compare(compare::Arguments),
    /// Write the output of one of the papers' reference cases
    Reference(reference::Arguments),
    /// Clean and finish two synthetic voices in a noisy room
    Demo(demo::Arguments),
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
}

/// Returns false if it has reported a failure itself.
fn run(command: &Command) -> Result<bool> {
    interrupt::handle_signals()?;
    match command {
        Command::Denoise(arguments) => return denoise::run(arguments),
        Command::Mix(arguments) => return mix::run(arguments),
        Command::Learn(arguments) => learn::run(arguments)?,
        Command::Compare(arguments) => compare::run(arguments)?,
        Command::Reference(arguments) => reference::run(arguments)?,
        Command::Demo(arguments) => demo::run(arguments)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Command::command(), "kalmer", &mut script);
            messages::print(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(true)
}

/// A decoder that panics on a damaged file is caught, and reported like any other damage. So its panic is not printed.
fn silence_decoder_panics() {
    const DECODERS: [&str; 3] = ["symphonia", "ruopus", "lofty"];
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |place| place.file());
        if !DECODERS.iter().any(|name| file.contains(name)) {
            print_panic(panic);
        }
    }));
}

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    silence_decoder_panics();
    match run(&Command::parse_from(control_flags::join_switches(std::env::args_os()))) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            messages::report_error(&error);
            ExitCode::FAILURE
        }
    }
}
