//! A flag for each row of the table of controls.

use std::ffi::OsString;

use clap::builder::TypedValueParser;
use clap::{Arg, ArgMatches, Command};
use kalmer_engine::controls::{self, Control, LEARN, Values};

use super::options::{one_of, within};

/// The controls that were given, with their values.
pub struct ControlFlags(pub Vec<(&'static Control, f32)>);

/// Learn is on for a stretch of time, and has a flag of its own.
fn controls() -> impl Iterator<Item = &'static Control> {
    controls::ALL.iter().filter(|control| control.id != LEARN.id)
}

fn flag(control: &Control) -> Arg {
    let flag = Arg::new(control.id)
        .long(control.id.replace('_', "-"))
        .help_heading("Controls");
    let Control { help, values, .. } = control;
    let default = control.default();
    match *values {
        Values::Switch => {
            let flag = flag.num_args(0..=1).require_equals(true).default_missing_value("on");
            flag.value_name("on|off")
                .hide_possible_values(true)
                .value_parser(one_of([("off", 0.0_f32), ("on", 1.0)]))
                .help(help)
        }
        Values::Count(most) => {
            let parser = clap::value_parser!(u8).range(1..=i64::from(most)).map(f32::from);
            flag.value_name("N")
                .value_parser(parser)
                .help(format!("{help} [1 to {most}; default: {default}]"))
        }
        Values::Amount { least, most, unit } => flag
            .value_name(if unit == "%" { "PERCENT" } else { "DB" })
            .allow_negative_numbers(true)
            .value_parser(within(least..=most))
            .help(format!("{help} [{least} to {most}; default: {default}]")),
        Values::Menu(names) => flag
            .value_name(control.id.to_uppercase())
            .value_parser(one_of(
                names.iter().copied().zip((0..).map(|index: u8| f32::from(index))),
            ))
            .help(format!("{help} [default: {}]", names[default as usize])),
    }
}

/// Joins `--level off` into `--level=off`. A switch cannot take just any next word, as that is mostly an input.
pub fn join_switches(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let switches = controls().filter(|control| matches!(control.values, Values::Switch));
    let switches: Vec<OsString> = switches.map(|control| format!("--{}", control.id).into()).collect();
    let mut joined: Vec<OsString> = Vec::new();
    for word in words {
        match joined.last_mut().filter(|last| switches.contains(last)) {
            Some(switch) if word == "on" || word == "off" => switch.extend(["=".into(), word]),
            _ => joined.push(word),
        }
    }
    joined
}

impl clap::FromArgMatches for ControlFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |control: &'static Control| Some((control, *matches.get_one(control.id)?));
        Ok(Self(controls().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}

impl clap::Args for ControlFlags {
    fn augment_args(command: Command) -> Command {
        command.args(controls().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
