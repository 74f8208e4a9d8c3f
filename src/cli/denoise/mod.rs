//! `kalmer denoise`: cleans each input into its output, and reports.

mod arguments;
mod batch;
mod job;
mod naming;

use anyhow::{Result, ensure};
use kalmer_mastering::STEM_NAMES;

pub use self::arguments::Arguments;
use self::batch::Batch;
use super::finishing::setup::Setup;
use super::finishing::{progress, report, wav_set};
use super::paths::identity;

/// Returns whether every file was cleaned.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let flags = &arguments.flags;
    let setup = Setup::new(flags)?;
    let mut jobs = naming::jobs(arguments)?;
    if flags.plot.is_some() || arguments.stems.is_some() {
        ensure!(jobs.len() == 1, "--plot and --stems work with one input only");
        let job = &mut jobs[0];
        if let Some(folder) = &arguments.stems {
            job.stems = wav_set::paths(folder, STEM_NAMES.map(String::from))?;
        }
        setup.protect(
            [&job.input].into_iter(),
            &[&job.stems[..], std::slice::from_ref(&job.output)].concat(),
        )?;
    }
    let inputs = jobs.iter().map(|job| &job.input).chain(&flags.profile);
    let batch = Batch {
        jobs: &jobs,
        setup: &setup,
        inputs: inputs.map(|path| (identity(path), path.clone())).collect(),
        progress: progress::bar(jobs.len(), flags.quiet)?,
    };
    let results = batch.run(|job, result| report::file(&job.input, result, flags, setup.settings.repairs()));
    let results: Vec<_> = jobs.iter().map(|job| &*job.input).zip(results).collect();
    report::all(&results, arguments.output.as_deref(), flags)?;
    Ok(results.iter().all(|(_, result)| result.is_ok()))
}
