//! Runs jobs side by side. One that fails does not stop the rest.

use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Result, anyhow, ensure};
use indicatif::ProgressBar;

use super::job::{Job, Summary};
use super::settings::Settings;
use crate::cli::paths::{cannot_read, identity, protect};

/// The jobs of one command.
pub struct Batch<'a> {
    pub jobs: &'a [Job],
    pub settings: Settings<'a>,
    /// Every path that is read, by its identity.
    pub inputs: HashMap<PathBuf, PathBuf>,
    pub progress: ProgressBar,
}

impl Batch<'_> {
    /// Returns each job's result, in order. Each is also given to `report` as soon as it is known.
    pub fn run(&self, report: impl Fn(&Job, &Result<Summary>) + Sync) -> Vec<Result<Summary>> {
        // Outputs are claimed in the order of the inputs, so that a clash always fails the later file.
        let mut claimed = HashSet::new();
        let has_own_output: Vec<bool> = self
            .jobs
            .iter()
            .map(|job| claimed.insert(identity(&job.output)))
            .collect();
        let results: Vec<OnceLock<Result<Summary>>> = self.jobs.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        let work = || loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = self.jobs.get(index) else { break };
            let result = results[index].get_or_init(|| self.run_one(job, has_own_output[index]));
            self.progress.suspend(|| report(job, result));
        };
        std::thread::scope(|scope| {
            for _ in 0..self.settings.threads.min(self.jobs.len()) {
                scope.spawn(work);
            }
        });
        self.progress.finish_and_clear();
        results.into_iter().filter_map(OnceLock::into_inner).collect()
    }

    fn run_one(&self, job: &Job, has_own_output: bool) -> Result<Summary> {
        // Its own input may reach it by a name that says nothing, as through standard input.
        protect(
            self.inputs.get(&identity(&job.output)).into_iter().chain([&job.input]),
            &job.output,
        )?;
        ensure!(
            has_own_output,
            "{} would go to {}, as an earlier input does",
            job.input.display(),
            job.output.display()
        );
        catch_unwind(AssertUnwindSafe(|| job.run(&self.settings, &self.progress)))
            .unwrap_or_else(|_| Err(anyhow!("{}: its decoder failed", cannot_read(&job.input))))
    }
}
