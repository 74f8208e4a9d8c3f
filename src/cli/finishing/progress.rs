//! The progress bar, of which each job fills an equal share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

const STEPS_PER_JOB: u64 = 1000;

pub fn bar(jobs: usize, is_quiet: bool) -> Result<ProgressBar> {
    if is_quiet {
        return Ok(ProgressBar::hidden());
    }
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {eta} left")?;
    Ok(ProgressBar::new(STEPS_PER_JOB * jobs as u64).with_style(style))
}

/// That of one job. It is filled when it is dropped.
pub struct Share<'a> {
    bar: &'a ProgressBar,
    /// Of sound, in milliseconds.
    expected: AtomicU64,
    done: AtomicU64,
    shown_steps: AtomicU64,
}

impl<'a> Share<'a> {
    pub fn new(bar: &'a ProgressBar) -> Self {
        Self {
            bar,
            expected: 1.into(),
            done: 0.into(),
            shown_steps: 0.into(),
        }
    }

    /// For sound of unknown length, the bar stands still.
    pub fn expect(&self, seconds: Option<f64>) {
        let milliseconds = 1000.0 * seconds.unwrap_or(f64::INFINITY);
        self.expected.fetch_add(u64::from(milliseconds as u32), Relaxed);
    }

    pub fn advance(&self, seconds: f64) {
        let milliseconds = (1000.0 * seconds) as u64;
        let done = self.done.fetch_add(milliseconds, Relaxed) + milliseconds;
        self.show(STEPS_PER_JOB.min(STEPS_PER_JOB * done / self.expected.load(Relaxed)));
    }

    fn show(&self, steps: u64) {
        self.bar
            .inc(steps.saturating_sub(self.shown_steps.fetch_max(steps, Relaxed)));
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.show(STEPS_PER_JOB);
    }
}
