//! The arguments of `kalmer mix`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use kalmer_mastering::Track;

use crate::cli::finishing::arguments::{Flags, presets_help};
use crate::cli::options::seconds;
use crate::cli::paths::identity;

fn offset(text: &str) -> Result<(PathBuf, f64), String> {
    let parse = || {
        let (input, time) = text.rsplit_once('=')?;
        let time = time
            .strip_prefix('-')
            .map_or_else(|| seconds(time), |time| Some(-seconds(time)?))?;
        Track::OFFSET_RANGE.contains(&time).then(|| (input.into(), time))
    };
    parse().ok_or_else(|| "expected an input and at most a day in seconds, such as guest.wav=2.5".into())
}

/// What was typed.
#[derive(clap::Args)]
#[command(after_help = presets_help())]
pub struct Arguments {
    /// Recordings, with one person on each channel
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The episode, whose ending picks the format; - writes WAV to standard output
    #[arg(short, long)]
    pub output: PathBuf,
    /// Start an input so much later than the others, or earlier, such as guest.wav=2.5
    #[arg(long, value_name = "INPUT=SECONDS", value_parser = offset)]
    offset: Vec<(PathBuf, f64)>,
    /// Music that fades out under the first words
    #[arg(long, value_name = "FILE")]
    pub intro: Option<PathBuf>,
    /// Music that is looped under the talk, and ducks under words
    #[arg(long, value_name = "FILE")]
    pub bed: Option<PathBuf>,
    /// Music that fades in under the last words
    #[arg(long, value_name = "FILE")]
    pub outro: Option<PathBuf>,
    /// Also write each person's finished track here, lined up with the episode
    #[arg(long, value_name = "DIR")]
    pub tracks: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags,
}

impl Arguments {
    pub fn music(&self) -> [&Option<PathBuf>; 3] {
        [&self.intro, &self.bed, &self.outro]
    }

    /// For each input, in seconds.
    pub fn offsets(&self) -> Result<Vec<f64>> {
        let mut offsets = vec![None; self.inputs.len()];
        for (named, seconds) in &self.offset {
            let is_named =
                |input: &PathBuf| identity(input) == identity(named) || input.file_name().map(Path::new) == Some(named);
            let place = self.inputs.iter().position(is_named);
            let place = place.with_context(|| format!("--offset names {}, which is no input", named.display()))?;
            ensure!(
                offsets[place].replace(*seconds).is_none(),
                "--offset names {} twice",
                named.display()
            );
        }
        Ok(offsets.into_iter().map(Option::unwrap_or_default).collect())
    }
}
