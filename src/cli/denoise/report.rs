//! What `kalmer denoise` says of its files, in lines or as JSON.

use anyhow::Result;
use kalmer_media::is_pipe;
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::job::{Job, Summary, TrackSummary};
use crate::cli::messages::{print, report_error, say, warn};

/// Said as soon as a file is done.
pub fn file(job: &Job, result: &Result<Summary>, arguments: &Arguments) {
    let summary = match result {
        Ok(summary) => summary,
        Err(error) => return report_error(error),
    };
    warn(&job.input, &summary.warnings);
    if arguments.quiet || arguments.json {
        return;
    }
    for TrackSummary {
        number, cleaned, after, ..
    } in &summary.tracks
    {
        let mut name = job.output.display().to_string();
        if summary.track_count > 1 {
            name += &format!(", track {} of {}", number + 1, summary.track_count);
        }
        say(format_args!(
            "{name}: {}",
            cleaned.before.levels().change_to(&after.levels())
        ));
        if !cleaned.music.is_empty() {
            let spans: Vec<String> = cleaned.music.iter().map(ToString::to_string).collect();
            say(format_args!("{name}: music {}", spans.join(", ")));
        }
    }
}

/// Said at the end.
pub fn all(jobs: &[Job], results: &[Result<Summary>], arguments: &Arguments) -> Result<()> {
    let failed = results.iter().filter(|result| result.is_err()).count();
    if arguments.json {
        let files: Vec<Value> = jobs
            .iter()
            .zip(results)
            .map(|(job, result)| describe(job, result))
            .collect();
        let summary = json!({ "files": files, "failed": failed });
        if !arguments.output.as_deref().is_some_and(is_pipe) {
            return print(summary);
        }
        say(summary);
    } else if jobs.len() > 1 && !arguments.quiet {
        say(format_args!("Cleaned {} of {} files", jobs.len() - failed, jobs.len()));
    }
    Ok(())
}

fn describe_track(track: &TrackSummary) -> Value {
    let [before, after] = [track.cleaned.before.levels(), track.after.levels()];
    let music = track.cleaned.music.iter();
    let music: Vec<Value> = music
        .map(|span| json!({ "start": span.seconds.start, "end": span.seconds.end, "kept": span.is_kept }))
        .collect();
    json!({
        "track": track.number + 1,
        "sample_rate": track.description.sample_rate,
        "channels": track.description.channels,
        "frames": track.after.length,
        "input_rms_db": before.rms_db,
        "output_rms_db": after.rms_db,
        "input_loudness_lufs": before.loudness_lufs,
        "output_loudness_lufs": after.loudness_lufs,
        "input_true_peak_dbtp": before.true_peak_dbtp,
        "output_true_peak_dbtp": after.true_peak_dbtp,
        "input_noise_floor_db": before.noise_floor_db,
        "output_noise_floor_db": after.noise_floor_db,
        "music": music,
    })
}

/// A file has the fields of its first track too.
fn describe(job: &Job, result: &Result<Summary>) -> Value {
    let input = job.input.to_string_lossy();
    let summary = match result {
        Ok(summary) => summary,
        Err(error) => return json!({ "input": input, "error": format!("{error:#}") }),
    };
    let mut file = describe_track(&summary.tracks[0]);
    file["input"] = input.into();
    file["output"] = job.output.to_string_lossy().into();
    file["tracks"] = summary.tracks.iter().map(describe_track).collect();
    file["clipped_samples"] = summary.clipped.into();
    file["warnings"] = summary.warnings.clone().into();
    file
}
