//! What is said of the files, in lines or as JSON.

use std::path::{Path, PathBuf};

use anyhow::Result;
use kalmer_mastering::{Format, Levels, Notes};
use kalmer_media::is_pipe;
use serde_json::{Value, json};

use super::arguments::Flags;
use super::monitor::Monitor;
use super::programme::Programme;
use crate::cli::messages::{print, report_error, say, warn};

/// What is reported of a sound track. The sides of one programme each have the figures of all.
pub struct TrackSummary {
    input: PathBuf,
    /// Among the input's, from zero; and how many it has.
    number: usize,
    count: usize,
    before: Levels,
    input_samples: u64,
    notes: Notes,
    format: Format,
    frames: u64,
    after: Levels,
}

/// What is reported of a file that was written.
pub struct Summary {
    pub output: PathBuf,
    pub tracks: Vec<TrackSummary>,
    pub is_mix: bool,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

impl TrackSummary {
    /// One for each track of a programme that has been read to its end.
    pub fn of(programme: &Programme, notes: &Notes, after: &Monitor) -> Vec<Self> {
        let before = &programme.before;
        let track = |&number: &usize| Self {
            input: programme.path.clone(),
            number,
            count: programme.track_count,
            before: before.levels(),
            input_samples: before.length * before.format.channels as u64,
            notes: notes.clone(),
            format: match programme.numbers.len() {
                1 => after.format,
                _ => Format::new(after.format.sample_rate, 1),
            },
            frames: after.length,
            after: after.levels(),
        };
        programme.numbers.iter().map(track).collect()
    }

    fn name(&self, path: &Path) -> String {
        match self.count {
            1 => path.display().to_string(),
            count => format!("{}, track {} of {count}", path.display(), self.number + 1),
        }
    }

    fn say_findings(&self, name: &str, is_repaired: bool) {
        if !self.notes.music.is_empty() {
            let spans: Vec<String> = self.notes.music.iter().map(ToString::to_string).collect();
            say(format_args!("{name}: music {}", spans.join(", ")));
        }
        if self.notes.is_clipped() {
            let clipped = self.notes.clipped_samples;
            let percent = 100.0 * clipped as f64 / self.input_samples as f64;
            let fate = if is_repaired {
                "and were redrawn"
            } else {
                "which --repair redraws in the full mode"
            };
            say(format_args!(
                "{name}: {clipped} of the input's samples ({percent:.2} %) are clipped, {fate}"
            ));
        }
    }

    fn describe(&self) -> Value {
        let Self { before, after, .. } = self;
        let music = self.notes.music.iter();
        let music =
            music.map(|span| json!({ "start": span.seconds.start, "end": span.seconds.end, "kept": span.is_kept }));
        json!({
            "input": self.input.to_string_lossy(),
            "track": self.number + 1,
            "sample_rate": self.format.sample_rate,
            "channels": self.format.channels,
            "frames": self.frames,
            "input_rms_db": before.rms_db,
            "output_rms_db": after.rms_db,
            "input_loudness_lufs": before.loudness_lufs,
            "output_loudness_lufs": after.loudness_lufs,
            "input_true_peak_dbtp": before.true_peak_dbtp,
            "output_true_peak_dbtp": after.true_peak_dbtp,
            "input_noise_floor_db": before.noise_floor_db,
            "output_noise_floor_db": after.noise_floor_db,
            "input_clipped_samples": self.notes.clipped_samples,
            "music": music.collect::<Value>(),
        })
    }
}

/// Said as soon as a file is done. Its warnings go under the name `subject`.
pub fn file(subject: &Path, result: &Result<Summary>, flags: &Flags, is_repaired: bool) {
    let summary = match result {
        Ok(summary) => summary,
        Err(error) => return report_error(error),
    };
    warn(subject, &summary.warnings);
    if flags.quiet || flags.json {
        return;
    }
    for track in &summary.tracks {
        let name = track.name(if summary.is_mix { &track.input } else { &summary.output });
        if summary.is_mix {
            say(format_args!("{name}: {}", track.before));
        } else {
            say(format_args!("{name}: {}", track.before.change_to(&track.after)));
        }
        track.say_findings(&name, is_repaired);
    }
    if summary.is_mix {
        say(format_args!(
            "{}: {}",
            summary.output.display(),
            summary.tracks[0].after
        ));
    }
}

/// Said at the end, of each input's result.
pub fn all(results: &[(&Path, Result<Summary>)], output: Option<&Path>, flags: &Flags) -> Result<()> {
    let failed = results.iter().filter(|(_, result)| result.is_err()).count();
    if flags.json {
        let files: Vec<Value> = results.iter().map(|(input, result)| describe(input, result)).collect();
        let summary = json!({ "files": files, "failed": failed });
        if !output.is_some_and(is_pipe) {
            return print(summary);
        }
        say(summary);
    } else if results.len() > 1 && !flags.quiet {
        say(format_args!(
            "Cleaned {} of {} files",
            results.len() - failed,
            results.len()
        ));
    }
    Ok(())
}

/// A file has the fields of its first track too.
fn describe(input: &Path, result: &Result<Summary>) -> Value {
    let summary = match result {
        Ok(summary) => summary,
        Err(error) => return json!({ "input": input.to_string_lossy(), "error": format!("{error:#}") }),
    };
    let mut file = summary.tracks[0].describe();
    file["output"] = summary.output.to_string_lossy().into();
    file["tracks"] = summary.tracks.iter().map(TrackSummary::describe).collect();
    file["clipped_samples"] = summary.clipped.into();
    file["warnings"] = summary.warnings.clone().into();
    file
}
