//! `kalmer denoise`: cleans each input into its output, and reports.

mod arguments;
mod batch;
mod cleaning;
mod flow;
mod job;
mod mastering;
mod naming;
mod report;
mod settings;
mod spool;
mod track;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};

pub use self::arguments::Arguments;
use self::batch::Batch;
pub use self::cleaning::Cleaning;
use self::job::PROGRESS_STEPS;
use self::settings::Settings;
use super::paths::{identity, protect};

/// Returns whether every file was cleaned.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let settings = Settings::new(arguments)?;
    let jobs = naming::jobs(arguments)?;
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
    let batch = Batch {
        jobs: &jobs,
        settings,
        inputs: inputs().map(|path| (identity(path), path.clone())).collect(),
        progress,
    };
    let results = batch.run(|job, result| report::file(job, result, arguments));
    report::all(&jobs, &results, arguments)?;
    Ok(results.iter().all(Result::is_ok))
}
