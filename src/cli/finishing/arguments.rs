//! The flags that `denoise` and `mix` share.

use std::num::NonZero;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::TypedValueParser;
use kalmer_engine::error::MAX_RATE;
use kalmer_engine::network::weights::Network;
use kalmer_mastering::{Goal, Mastering, PRESETS, Preset};
use kalmer_media::{Container, Encoding};

use crate::cli::control_flags::ControlFlags;
use crate::cli::options::{menu, one_of, time_range, within};
use crate::{Mode, Quality};

const SAMPLE_FORMATS: [(&str, Encoding); 5] = [
    ("16", Encoding::Integer(16)),
    ("24", Encoding::Integer(24)),
    ("32", Encoding::Integer(32)),
    ("float", Encoding::Float),
    ("double", Encoding::Double),
];
const FINISHING: &str = "Finishing";
const CONTROLS: &str = "Controls";

/// What `--format` asks for.
#[derive(Clone, Copy)]
pub enum Format {
    /// That of each input, if it can be written.
    Same,
    Given(Container),
}

impl Format {
    /// Refuses an input's `own` format for an `output` whose name promises another.
    pub fn agreeing(own: Container, output: &Path) -> anyhow::Result<Container> {
        let named = Container::of(output).ok().filter(|_| output.extension().is_some());
        anyhow::ensure!(
            named.is_none_or(|named| named == own),
            "--format same asks for {}, which its name contradicts",
            own.name()
        );
        Ok(own)
    }
}

fn format() -> impl TypedValueParser<Value = Format> {
    let given = Container::ALL.map(|(name, container)| (name, Format::Given(container)));
    one_of(given.into_iter().chain([("same", Format::Same)]))
}

fn kilobits(text: &str) -> Result<u32, String> {
    within(8..=2048)(text.trim_end_matches(['k', 'K']))
}

fn read_network(path: &str) -> anyhow::Result<Arc<Network>> {
    Ok(Arc::new(Network::from_bytes(&std::fs::read(path)?)?))
}

pub fn presets_help() -> String {
    let line = |preset: &Preset| format!("\n  {:<10} {}", preset.name, preset.flags());
    format!("Presets:{}", PRESETS.iter().map(line).collect::<String>())
}

/// What was typed. [`Setup`](super::setup::Setup) adds the preset and the defaults.
#[derive(clap::Args)]
pub struct Flags {
    /// The flags for a kind of job, as listed below; any that is given beside it wins
    #[arg(long, value_parser = one_of(PRESETS.iter().map(|preset| (preset.name, preset))))]
    pub preset: Option<&'static Preset>,
    /// Clean only these sound tracks, counted from 1, and copy the others [default: all]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    pub track: Vec<NonZero<usize>>,
    /// A noise profile from `kalmer learn` or the plugin
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// Threads to work with; the output is the same for any number [default: one for each core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZero<usize>>,
    /// Replace outputs that exist
    #[arg(short, long)]
    pub force: bool,
    /// Print only errors and warnings
    #[arg(short, long)]
    pub quiet: bool,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
    /// Draw spectrograms of the input and the output
    #[arg(long, value_name = "OUT.png")]
    pub plot: Option<PathBuf>,

    /// Bring the whole to this loudness, such as -16
    #[arg(long, value_name = "LUFS", value_parser = within(Goal::RANGE), allow_negative_numbers = true, help_heading = FINISHING)]
    pub loudness: Option<f64>,
    /// Bring the whole to this RMS instead
    #[arg(long, value_name = "DB", value_parser = within(Goal::RANGE), allow_negative_numbers = true, conflicts_with = "loudness", help_heading = FINISHING)]
    pub rms: Option<f64>,
    /// Limit the peaks to this [default: -1 with --loudness, --rms or --room-tone, and in a mix]
    #[arg(long, value_name = "DBTP", value_parser = within(Mastering::TRUE_PEAK_RANGE), allow_negative_numbers = true, help_heading = FINISHING)]
    pub true_peak: Option<f64>,
    /// Fill the pauses up to this RMS with the recording's own room tone, such as -72, and make each end a second of it
    #[arg(long, value_name = "DB", value_parser = within(Mastering::ROOM_TONE_RANGE), allow_negative_numbers = true, help_heading = FINISHING)]
    pub room_tone: Option<f64>,
    /// The output's format [default: by its name; in a folder, FLAC for FLAC and WAV for the rest]
    #[arg(long, value_parser = format(), help_heading = FINISHING)]
    pub format: Option<Format>,
    /// The output's sample format [default: the input's]
    #[arg(long, value_parser = one_of(SAMPLE_FORMATS), help_heading = FINISHING)]
    pub sample_format: Option<Encoding>,
    /// The output's sample rate [default: the input's]
    #[arg(long, value_name = "HZ", value_parser = within(8000..=MAX_RATE), help_heading = FINISHING)]
    pub rate: Option<u32>,
    /// The bit rate of a lossy output [default: 96 for each channel, or the input's if that is more]
    #[arg(long, value_name = "KB/S", value_parser = kilobits, help_heading = FINISHING)]
    pub bitrate: Option<u32>,

    #[command(flatten)]
    pub controls: ControlFlags,
    /// Turn Learn on over this time range of noise, such as 0-1.5
    #[arg(long, value_name = "START-END", value_parser = time_range, allow_hyphen_values = true, help_heading = CONTROLS)]
    pub learn: Option<Range<f64>>,
    /// best cleans better, for up to twice the CPU time [default: fast]
    #[arg(long, value_parser = menu::<Quality>(), help_heading = CONTROLS)]
    pub quality: Option<Quality>,
    /// full looks ahead; live is what the 20 ms mode of the plugins gives [default: full]
    #[arg(long, value_parser = menu::<Mode>(), help_heading = CONTROLS)]
    pub mode: Option<Mode>,
    /// Try out weights from the trainer in place of the built-in ones
    #[arg(long, value_name = "FILE", value_parser = read_network, help_heading = CONTROLS)]
    pub weights: Option<Arc<Network>>,
}
