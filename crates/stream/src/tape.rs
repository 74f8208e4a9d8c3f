//! A stream that is kept, so that it can be played again.

use std::cell::RefCell;

use anyhow::Result;

use crate::flow::{BLOCK_FRAMES, Source, Stage};

/// Where a tape's samples lie. Places count the samples of all channels.
pub trait Store: Send {
    fn append(&mut self, samples: &[f32]) -> Result<()>;

    /// Fills `samples`, which all have been appended.
    fn read(&mut self, start: u64, samples: &mut [f32]) -> Result<()>;

    /// Says that nothing before this place will be read again.
    fn forget_before(&mut self, _end: u64) {}
}

/// A store in pieces, so that it never has to move, and one tape can grow as another is used up.
#[derive(Default)]
pub struct Memory(Vec<Vec<f32>>);

impl Store for Memory {
    fn append(&mut self, mut samples: &[f32]) -> Result<()> {
        while !samples.is_empty() {
            match self.0.last_mut().filter(|piece| piece.len() < BLOCK_FRAMES) {
                Some(piece) => {
                    let part;
                    (part, samples) = samples.split_at(samples.len().min(BLOCK_FRAMES - piece.len()));
                    piece.extend(part);
                }
                None => self.0.push_mut(Vec::new()).try_reserve_exact(BLOCK_FRAMES)?,
            }
        }
        Ok(())
    }

    fn read(&mut self, start: u64, mut samples: &mut [f32]) -> Result<()> {
        let mut start = start as usize;
        while !samples.is_empty() {
            let piece = &self.0[start / BLOCK_FRAMES][start % BLOCK_FRAMES..];
            let part;
            (part, samples) = samples.split_at_mut(samples.len().min(piece.len()));
            part.copy_from_slice(&piece[..part.len()]);
            start += part.len();
        }
        Ok(())
    }

    fn forget_before(&mut self, end: u64) {
        let pieces = self.0[..end as usize / BLOCK_FRAMES].iter_mut().rev();
        pieces
            .take_while(|piece| !piece.is_empty())
            .for_each(|piece| *piece = Vec::new());
    }
}

/// A recording in 32-bit floats.
pub struct Tape {
    store: RefCell<Box<dyn Store>>,
    pub channels: usize,
    frames: u64,
}

impl Tape {
    pub fn new(store: Box<dyn Store>, channels: usize) -> Self {
        Self {
            store: store.into(),
            channels,
            frames: 0,
        }
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    pub fn append(&mut self, samples: &[f32]) -> Result<()> {
        self.frames += (samples.len() / self.channels) as u64;
        self.store.get_mut().append(samples)
    }

    /// Appends all that passes.
    pub fn recorder(&mut self) -> Stage<'_> {
        Box::new(|block, _| self.append(&block.iter().map(|&sample| sample as f32).collect::<Vec<_>>()))
    }

    /// So many `frames` from `start` on. Those outside the recording are silence.
    pub fn read(&self, start: i64, frames: usize) -> Result<Vec<f32>> {
        let mut samples = vec![0.0; frames * self.channels];
        let [first, end] = [start, start + frames as i64].map(|frame| frame.clamp(0, self.frames as i64));
        if first < end {
            let [from, to] = [first, end].map(|frame| (frame - start) as usize * self.channels);
            let place = first as u64 * self.channels as u64;
            self.store.borrow_mut().read(place, &mut samples[from..to])?;
        }
        Ok(samples)
    }

    /// Plays it with so many frames of silence before and after it.
    pub fn play(&mut self, [before, after]: [u64; 2]) -> Source<'_> {
        let (mut position, end) = (-(before as i64), (self.frames + after) as i64);
        Box::new(move |block| Self::next_block(self, &mut position, end, block))
    }

    /// Plays it for the last time.
    pub fn into_source<'a>(mut self) -> Source<'a> {
        let (mut position, end) = (0, self.frames as i64);
        Box::new(move |block| {
            let played = position as u64 * self.channels as u64;
            self.store.get_mut().forget_before(played);
            Self::next_block(&mut self, &mut position, end, block)
        })
    }

    fn next_block(&mut self, position: &mut i64, end: i64, block: &mut Vec<f64>) -> Result<bool> {
        let frames = (end - *position).min(BLOCK_FRAMES as i64);
        block.clear();
        block.extend(self.read(*position, frames as usize)?.into_iter().map(f64::from));
        *position += frames;
        Ok(*position < end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_stretch_reads_back_with_silence_outside() {
        let samples: Vec<f32> = (1..=3 * 40_000).map(|sample| sample as f32).collect();
        let mut tape = Tape::new(Box::new(Memory::default()), 3);
        samples.chunks(3 * 7001).for_each(|block| tape.append(block).unwrap());
        assert_eq!(tape.read(-1, 2).unwrap(), [0.0, 0.0, 0.0, 1.0, 2.0, 3.0]);
        assert_eq!(
            tape.read(10_000, 30_001).unwrap(),
            [&samples[30_000..], &[0.0; 3]].concat()
        );
        let mut played = Vec::new();
        let collect: Stage = Box::new(|block, _| {
            played.extend(block.iter().map(|&sample| sample as f32));
            Ok(())
        });
        crate::run(tape.into_source(), vec![collect], false).unwrap();
        assert_eq!(played, samples);
    }
}
