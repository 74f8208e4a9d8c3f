//! Moves blocks of samples from a source through a row of stages, of which the last is the sink.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use anyhow::Result;

/// Samples of each channel in a block: enough to be worth passing between threads.
pub const BLOCK_FRAMES: usize = 1 << 15;
/// Blocks that may wait between two stages.
const QUEUE_BLOCKS: usize = 2;

/// Replaces its argument with the next samples. Returns false if they are the last.
pub type Source<'a> = Box<dyn FnMut(&mut Vec<f64>) -> Result<bool> + Send + 'a>;
/// Changes a block of interleaved samples in place, and is told if it is the last.
pub type Stage<'a> = Box<dyn FnMut(&mut Vec<f64>, bool) -> Result<()> + Send + 'a>;

/// Plays interleaved samples from memory.
pub fn source_of(samples: &[f32], channels: usize) -> Source<'_> {
    let mut blocks = samples.chunks(BLOCK_FRAMES * channels);
    Box::new(move |block| {
        block.clear();
        block.extend(blocks.next().unwrap_or_default().iter().copied().map(f64::from));
        Ok(blocks.len() > 0)
    })
}

/// Shows each block of a source to `observe`.
pub fn observed<'a>(mut source: Source<'a>, mut observe: impl FnMut(&[f64]) -> Result<()> + Send + 'a) -> Source<'a> {
    Box::new(move |block| {
        let has_more = source(block)?;
        observe(block)?;
        Ok(has_more)
    })
}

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
