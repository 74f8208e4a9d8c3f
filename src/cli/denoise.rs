//! `kalmer denoise`: pairs inputs with outputs, cleans them, and reports.

use std::fs;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use super::audio::{Container, Encoding};
use super::batch::Batch;
use super::file_denoiser::Settings;
use super::folder;
use super::job::{Job, Options, PROGRESS_STEPS, Summary};
use super::options::{ControlOptions, one_of};
use super::output::{print, warn};
use super::paths::{cannot_read, cannot_write, identity, is_pipe, protect};
use crate::Profile;

const SAMPLE_FORMATS: [(&str, Encoding); 5] = [
    ("16", Encoding::Integer(16)),
    ("24", Encoding::Integer(24)),
    ("32", Encoding::Integer(32)),
    ("float", Encoding::Float),
    ("double", Encoding::Double),
];

/// The flags of `kalmer denoise`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Recordings or folders; - reads WAV from standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A file, whose ending picks the format, or a folder for several inputs; - writes WAV to standard output
    #[arg(short, long)]
    output: PathBuf,
    /// A noise profile from `kalmer learn` or the plugin
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// The output's format [default: by its name; in a folder, FLAC for FLAC and WAV for the rest]
    #[arg(long)]
    format: Option<Container>,
    /// The output's sample format [default: the input's]
    #[arg(long, value_parser = one_of(SAMPLE_FORMATS))]
    sample_format: Option<Encoding>,
    /// Threads for files and channels; the output is the same for any number [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Replace outputs that exist
    #[arg(short, long)]
    force: bool,
    /// Print only errors
    #[arg(short, long)]
    quiet: bool,
    /// Print a summary as JSON
    #[arg(long)]
    json: bool,
    /// Draw spectrograms of the input and the output
    #[arg(long, value_name = "OUT.png")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    controls: ControlOptions,
}

impl Arguments {
    fn pair_files(&self) -> Result<Vec<Job>> {
        let names_folder = self.output.is_dir() || self.output.to_string_lossy().ends_with(std::path::is_separator);
        if let [input] = &self.inputs[..]
            && !input.is_dir()
            && !names_folder
        {
            return Ok(vec![Job {
                input: input.clone(),
                output: self.output.clone(),
            }]);
        }
        let has_pipe = self.inputs.iter().chain([&self.output]).any(|path| is_pipe(path));
        ensure!(!has_pipe, "- works with one input and one output only");
        let mut jobs = Vec::new();
        for root in &self.inputs {
            for input in folder::audio_files(root, Some(&self.output))? {
                let name = if root.is_dir() {
                    input.strip_prefix(root)?
                } else {
                    input.file_name().map_or(&*input, Path::new)
                };
                let is_flac = Container::of(name).is_ok_and(|found| found == Container::Flac);
                let container = self
                    .format
                    .unwrap_or(if is_flac { Container::Flac } else { Container::Wav });
                let output = self.output.join(name).with_extension(container.extension());
                jobs.push(Job { input, output });
            }
        }
        for folder in jobs.iter().filter_map(|job| job.output.parent()) {
            fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
        }
        Ok(jobs)
    }

    fn report_file(&self, job: &Job, result: &Result<Summary>) {
        match result {
            Err(error) => eprintln!("kalmer: {error:#}"),
            Ok(summary) if !self.quiet => warn(&job.input, &summary.warnings),
            Ok(_) => {}
        }
    }

    fn report_all(&self, jobs: &[Job], results: &[Result<Summary>]) -> Result<()> {
        let failed = results.iter().filter(|result| result.is_err()).count();
        if self.json {
            let files: Vec<Value> = jobs
                .iter()
                .zip(results)
                .map(|(job, result)| describe(job, result))
                .collect();
            let summary = json!({ "files": files, "failed": failed });
            if !is_pipe(&self.output) {
                return print(summary);
            }
            eprintln!("{summary}");
        } else if jobs.len() > 1 && !self.quiet {
            eprintln!(
                "Cleaned {} of {} files into {}",
                jobs.len() - failed,
                jobs.len(),
                self.output.display()
            );
        }
        Ok(())
    }
}

fn describe(job: &Job, result: &Result<Summary>) -> Value {
    let input = job.input.to_string_lossy();
    let summary = match result {
        Ok(summary) => summary,
        Err(error) => return json!({ "input": input, "error": format!("{error:#}") }),
    };
    let rms_db = |energy: f64| 10.0 * (energy / (summary.length * summary.channels as u64) as f64).log10();
    json!({
        "input": input,
        "output": job.output.to_string_lossy(),
        "sample_rate": summary.sample_rate,
        "channels": summary.channels,
        "frames": summary.length,
        "input_rms_db": rms_db(summary.input_energy),
        "output_rms_db": rms_db(summary.output_energy),
        "clipped_samples": summary.clipped,
        "warnings": summary.warnings,
    })
}

/// Returns whether every file was cleaned.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let read_profile = |path: &PathBuf| Profile::read(path).with_context(|| cannot_read(path));
    let profile = arguments.profile.as_ref().map(read_profile).transpose()?;
    let jobs = arguments.pair_files()?;
    let inputs = || jobs.iter().map(|job| &job.input).chain(&arguments.profile);
    if let Some(plot) = &arguments.plot {
        ensure!(jobs.len() == 1, "--plot works with one input only");
        protect(inputs(), plot)?;
        ensure!(
            identity(plot) != identity(&jobs[0].output),
            "--plot and --output name the same file"
        );
    }
    let progress = if arguments.quiet {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(PROGRESS_STEPS * jobs.len() as u64)
    };
    progress.set_style(ProgressStyle::with_template("{wide_bar} {percent:>3} %  {eta} left")?);

    // Files come first, since they share nothing. Threads that are left over go to the channels.
    let threads = arguments
        .jobs
        .or(std::thread::available_parallelism().ok())
        .map_or(1, usize::from);
    let files_at_once = threads.min(jobs.len());
    let batch = Batch {
        jobs: &jobs,
        options: Options {
            settings: Settings {
                profile,
                threads: threads / files_at_once,
                ..arguments.controls.settings()
            },
            container: arguments.format,
            encoding: arguments.sample_format,
            overwrite: arguments.force,
            plot: arguments.plot.as_deref(),
        },
        inputs: inputs()
            .filter(|path| !is_pipe(path))
            .map(|path| identity(path))
            .collect(),
        progress,
    };
    let results = batch.run(files_at_once, |job, result| arguments.report_file(job, result));
    arguments.report_all(&jobs, &results)?;
    Ok(results.iter().all(Result::is_ok))
}
