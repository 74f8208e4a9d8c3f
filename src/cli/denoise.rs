//! `kalmer denoise`: pairs inputs with outputs, cleans them in parallel, and reports.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::audio::{Container, Encoding, is_pipe};
use super::draft::{cannot_read, cannot_write, identity, protect};
use super::job::{Job, PROGRESS_STEPS, Summary};
use super::options::{ControlOptions, one_of};
use super::{folder, print};
use crate::Profile;

#[derive(clap::Args)]
pub struct Arguments {
    /// Audio files or folders; - reads WAV from standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A .wav or .flac file, or a folder for several inputs; - writes WAV to standard output
    #[arg(short, long)]
    output: PathBuf,
    /// A noise profile from `kalmer learn` or the plugin
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// The output's format [default: by its name; in a folder, FLAC for FLAC and WAV for the rest]
    #[arg(long)]
    pub format: Option<Container>,
    /// The output's sample format [default: the input's]
    #[arg(long, value_parser = one_of([("16", Encoding::Integer(16)), ("24", Encoding::Integer(24)), ("32", Encoding::Integer(32)), ("float", Encoding::Float), ("double", Encoding::Double)]))]
    pub sample_format: Option<Encoding>,
    /// Replace outputs that exist
    #[arg(short, long)]
    pub force: bool,
    /// Print only errors
    #[arg(short, long)]
    quiet: bool,
    /// Print a summary as JSON
    #[arg(long)]
    json: bool,
    /// Draw spectrograms of the input and the output
    #[arg(long, value_name = "OUT.png")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub controls: ControlOptions,
}

impl Arguments {
    fn jobs(&self) -> Result<Vec<Job>> {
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
        ensure!(
            !self.inputs.iter().chain([&self.output]).any(|path| is_pipe(path)),
            "- works with one input and one output only"
        );
        let mut jobs = Vec::new();
        for root in &self.inputs {
            for input in folder::audio_files(root, Some(&self.output))? {
                let name = if root.is_dir() {
                    input.strip_prefix(root)?
                } else {
                    input.file_name().map_or(&*input, Path::new)
                };
                let container = self
                    .format
                    .unwrap_or_else(|| Container::of(name).unwrap_or(Container::Wav));
                jobs.push(Job {
                    output: self.output.join(name).with_extension(container.extension()),
                    input,
                });
            }
        }
        for folder in jobs.iter().filter_map(|job| job.output.parent()) {
            fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
        }
        Ok(jobs)
    }
}

fn describe(job: &Job, result: &Result<Summary>) -> serde_json::Value {
    let (input, output) = (job.input.to_string_lossy(), job.output.to_string_lossy());
    let summary = match result {
        Ok(summary) => summary,
        Err(error) => return json!({ "input": input, "error": format!("{error:#}") }),
    };
    let [input_level, output_level] = summary
        .energies
        .map(|energy| 10.0 * (energy / (summary.frames * summary.channels as u64) as f64).log10());
    json!({
        "input": input, "output": output, "sample_rate": summary.sample_rate, "channels": summary.channels,
        "frames": summary.frames, "input_rms_db": input_level, "output_rms_db": output_level,
        "clipped_samples": summary.clipped, "warnings": summary.warnings,
    })
}

/// Returns whether every file was cleaned.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let profile = arguments
        .profile
        .as_ref()
        .map(|path| Profile::read(path).with_context(|| cannot_read(path)))
        .transpose()?;
    let jobs = arguments.jobs()?;
    let sources = || jobs.iter().map(|job| &job.input).chain(&arguments.profile);
    if let Some(plot) = &arguments.plot {
        ensure!(jobs.len() == 1, "--plot works with one input only");
        protect(sources(), plot)?;
        ensure!(
            identity(plot) != identity(&jobs[0].output),
            "--plot and --output name the same file"
        );
    }
    let inputs: HashSet<PathBuf> = sources()
        .filter(|path| !is_pipe(path))
        .map(|path| identity(path))
        .collect();
    let progress = if arguments.quiet {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(PROGRESS_STEPS * jobs.len() as u64)
    };
    progress.set_style(ProgressStyle::with_template("{wide_bar} {percent:>3} %  {eta} left")?);

    // Outputs are claimed in the order of the inputs, so that a clash always fails the later file.
    let (next, claimed) = (AtomicUsize::new(0), Mutex::new(HashSet::new()));
    let take = || {
        let mut claimed = claimed.lock().ok()?;
        let index = next.fetch_add(1, Ordering::Relaxed);
        Some((index, claimed.insert(identity(&jobs.get(index)?.output))))
    };
    let results: Vec<OnceLock<Result<Summary>>> = jobs.iter().map(|_| OnceLock::new()).collect();
    let work = || {
        while let Some((index, is_first)) = take() {
            let job = &jobs[index];
            let result = results[index].get_or_init(|| {
                protect(inputs.get(&identity(&job.output)), &job.output)?;
                ensure!(
                    is_first,
                    "{} would go to {}, as an earlier input does",
                    job.input.display(),
                    job.output.display()
                );
                // A decoder that panics on a damaged file must not take the other files with it.
                let run = std::panic::AssertUnwindSafe(|| job.run(arguments, profile.as_ref(), &progress));
                std::panic::catch_unwind(run)
                    .unwrap_or_else(|_| Err(anyhow!("{}: its decoder failed", cannot_read(&job.input))))
            });
            progress.suspend(|| report(job, result, arguments.quiet));
        }
    };
    let threads = std::thread::available_parallelism()
        .map_or(1, usize::from)
        .min(jobs.len());
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    progress.finish_and_clear();

    let results: Vec<Result<Summary>> = results.into_iter().filter_map(OnceLock::into_inner).collect();
    let failed = results.iter().filter(|result| result.is_err()).count();
    if arguments.json {
        let files: Vec<_> = jobs
            .iter()
            .zip(&results)
            .map(|(job, result)| describe(job, result))
            .collect();
        let summary = json!({ "files": files, "failed": failed });
        if is_pipe(&arguments.output) {
            eprintln!("{summary}")
        } else {
            print(summary)?
        }
    } else if jobs.len() > 1 && !arguments.quiet {
        eprintln!(
            "Cleaned {} of {} files into {}",
            jobs.len() - failed,
            jobs.len(),
            arguments.output.display()
        );
    }
    Ok(failed == 0)
}

fn report(job: &Job, result: &Result<Summary>, quiet: bool) {
    match result {
        Err(error) => eprintln!("kalmer: {error:#}"),
        Ok(_) if quiet => {}
        Ok(summary) => summary
            .warnings
            .iter()
            .for_each(|warning| eprintln!("kalmer: {}: {warning}", job.input.display())),
    }
}
