//! Moves blocks of samples from a source through a row of stages, of which the last is the sink.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use anyhow::Result;

/// Blocks that may wait between two stages.
const QUEUE_BLOCKS: usize = 2;

/// Replaces its argument with the next samples. Returns false if they are the last.
pub type Source<'a> = Box<dyn FnMut(&mut Vec<f64>) -> Result<bool> + Send + 'a>;
/// Changes a block of interleaved samples in place, and is told if it is the last.
pub type Stage<'a> = Box<dyn FnMut(&mut Vec<f64>, bool) -> Result<()> + Send + 'a>;

pub fn run(mut source: Source, mut stages: Vec<Stage>, is_threaded: bool) -> Result<()> {
    if is_threaded {
        return run_threaded(source, stages);
    }
    let mut block = Vec::new();
    loop {
        let is_last = !source(&mut block)?;
        stages.iter_mut().try_for_each(|stage| stage(&mut block, is_last))?;
        if is_last {
            return Ok(());
        }
    }
}

/// A thread that fails hangs up, which ends its neighbours.
fn run_threaded(mut source: Source, stages: Vec<Stage>) -> Result<()> {
    thread::scope(|scope| {
        let (first, mut receiver): (_, Receiver<(Vec<f64>, bool)>) = sync_channel(QUEUE_BLOCKS);
        let mut threads = vec![scope.spawn(move || {
            loop {
                let mut block = Vec::new();
                let is_last = !source(&mut block)?;
                if first.send((block, is_last)).is_err() || is_last {
                    return Ok(());
                }
            }
        })];
        for mut stage in stages {
            let (sender, next) = sync_channel(QUEUE_BLOCKS);
            let blocks = std::mem::replace(&mut receiver, next);
            threads.push(scope.spawn(move || {
                for (mut block, is_last) in blocks {
                    stage(&mut block, is_last)?;
                    if sender.send((block, is_last)).is_err() {
                        break;
                    }
                }
                Ok(())
            }));
        }
        receiver.into_iter().for_each(drop);
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}
