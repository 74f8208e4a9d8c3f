//! What a front end provides for the work: room for tapes, threads, and a way to watch and cancel.

use std::sync::Arc;

use anyhow::Result;
use kalmer_engine::denoiser::offline::{Executor, Extras};
use kalmer_stream::{Memory, Source, Stage, Store, Tape};
use rayon::prelude::*;

/// The means for one job.
pub struct Workshop<'a> {
    pub new_store: &'a (dyn Fn() -> Result<Box<dyn Store>> + Sync),
    /// With an executor, each stage also gets a thread.
    pub extras: Extras,
    /// Is told the seconds of an input that have just been cleaned, or zero during other work. An error ends the job.
    pub watch: &'a (dyn Fn(f64) -> Result<()> + Sync),
}

/// `None` for one thread.
pub fn executor(threads: usize) -> Result<Option<Executor>> {
    if threads == 1 {
        return Ok(None);
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    Ok(Some(Arc::new(move |tasks| {
        pool.install(|| tasks.into_iter().par_bridge().for_each(|task| task()))
    })))
}

impl<'a> Workshop<'a> {
    /// On the caller's thread.
    pub fn in_memory(watch: &'a (dyn Fn(f64) -> Result<()> + Sync)) -> Self {
        Self {
            new_store: &|| Ok(Box::new(Memory::default())),
            extras: Extras::default(),
            watch,
        }
    }

    pub(crate) fn is_threaded(&self) -> bool {
        self.extras.executor.is_some()
    }

    pub(crate) fn tape(&self, channels: usize) -> Result<Tape> {
        Ok(Tape::new((self.new_store)()?, channels))
    }

    pub(crate) fn run(&self, source: Source, stages: Vec<Stage>) -> Result<()> {
        let watched = kalmer_stream::observed(source, |_| (self.watch)(0.0));
        kalmer_stream::run(watched, stages, self.is_threaded())
    }
}
