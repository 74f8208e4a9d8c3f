//! Runs jobs side by side. One that fails does not stop the rest.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use super::job::Job;
use crate::cli::finishing::progress::Share;
use crate::cli::finishing::report::Summary;
use crate::cli::finishing::setup::Setup;
use crate::cli::paths::{cannot_read, guarded, identity, protect};

/// The jobs of one command.
pub struct Batch<'a> {
    pub jobs: &'a [Job],
    pub setup: &'a Setup<'a>,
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
            for _ in 0..self.setup.threads.min(self.jobs.len()) {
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
        guarded(&cannot_read(&job.input), || {
            job.run(self.setup, &Share::new(&self.progress))
        })
    }
}
