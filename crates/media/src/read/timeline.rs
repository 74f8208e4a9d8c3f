//! Puts decoded audio in its place in time: fills gaps with silence, and keeps only the parts that are to be played.

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::Result;

use super::source::{Faults, Source};
use crate::description::Description;

/// A recorder's clock makes time stamps jitter by less than this, in seconds. It is also too little to upset lip sync.
pub const JITTER_SECONDS: f64 = 0.04;
/// The most silence in one block, in samples of each channel.
const SILENCE_BLOCK_SAMPLES: u64 = 1 << 14;
/// A longer jump in time, in seconds, is a damaged time stamp and no gap.
const LONGEST_GAP_SECONDS: u64 = 3600;

/// A part of a stream that is played, in samples of each channel.
pub type Edit = Range<u64>;

/// Output that waits to be read.
enum Piece {
    Silence(u64),
    Samples(Vec<f64>),
}

/// Takes a stream's audio in order, and gives what is to be heard.
pub struct Timeline {
    sample_rate: u32,
    channels: usize,
    /// Those that are not yet past, in order.
    edits: VecDeque<Edit>,
    /// Where the next samples go in the stream.
    position: u64,
    /// Samples of each channel that have been put out.
    played: u64,
    pieces: VecDeque<Piece>,
}

impl Timeline {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        Self {
            sample_rate,
            channels,
            edits: VecDeque::new(),
            position: 0,
            played: 0,
            pieces: VecDeque::new(),
        }
    }

    /// For what is pushed from now on. All earlier output must have been read.
    pub fn set_format(&mut self, description: &Description) {
        self.sample_rate = description.sample_rate;
        self.channels = description.channels;
    }

    /// Begins a stream, which follows any earlier one, and of which `edits` are played.
    pub fn begin(&mut self, edits: impl IntoIterator<Item = Edit>) {
        self.edits = edits.into_iter().collect();
        self.position = 0;
    }

    /// The same for a stream that is played from `start` on.
    pub fn begin_at(&mut self, start: u64) {
        self.begin(Some(start..u64::MAX));
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn push(&mut self, samples: &[f64]) {
        let channels = self.channels;
        self.advance((samples.len() / channels) as u64, |part| {
            Piece::Samples(samples[part.start as usize * channels..part.end as usize * channels].to_vec())
        });
    }

    /// Stands in for audio that is damaged or missing. Returns false if the gap is too long to be believed.
    pub fn push_gap(&mut self, length: u64, faults: &mut Faults) -> bool {
        if length > LONGEST_GAP_SECONDS * u64::from(self.sample_rate) {
            faults.note("its time stamps are damaged, so some of it may be out of place");
            return false;
        }
        let start = self.played;
        self.advance(length, |part| Piece::Silence(part.end - part.start));
        faults.note_gap(start, self.played - start);
        true
    }

    /// Moves on by `length`, and asks for each part of that which an edit keeps.
    fn advance(&mut self, length: u64, piece: impl Fn(Range<u64>) -> Piece) {
        let start = self.position;
        self.position = start.saturating_add(length);
        while let Some(edit) = self.edits.front().filter(|edit| edit.start < self.position) {
            let part = edit.start.max(start) - start..edit.end.clamp(start, self.position) - start;
            self.played += part.end.saturating_sub(part.start);
            if !part.is_empty() {
                self.pieces.push_back(piece(part));
            }
            if edit.end > self.position {
                break;
            }
            self.edits.pop_front();
        }
    }

    fn pop(&mut self) -> Option<Vec<f64>> {
        match self.pieces.pop_front()? {
            Piece::Samples(samples) => Some(samples),
            Piece::Silence(length) => {
                if length > SILENCE_BLOCK_SAMPLES {
                    self.pieces.push_front(Piece::Silence(length - SILENCE_BLOCK_SAMPLES));
                }
                Some(vec![0.0; length.min(SILENCE_BLOCK_SAMPLES) as usize * self.channels])
            }
        }
    }
}

/// A format that is decoded packet by packet on to a [`Timeline`].
pub trait Packets: Send {
    fn timeline(&mut self) -> &mut Timeline;

    /// Decodes a little more. Returns false at the end.
    fn decode_more(&mut self, faults: &mut Faults) -> Result<bool>;
}

impl<T: Packets> Source for T {
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool> {
        while self.timeline().pieces.is_empty() && self.decode_more(faults)? {}
        Ok(self.timeline().pop().map(|samples| *block = samples).is_some())
    }

    fn block_format(&mut self) -> Option<(u32, usize)> {
        Some((self.timeline().sample_rate, self.timeline().channels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edits_and_gaps_give_the_same_output_however_the_stream_is_cut() {
        let stream: Vec<f64> = (1..=12).map(f64::from).collect();
        for size in 1..=6 {
            let mut timeline = Timeline::new(8000, 1);
            let mut faults = Faults::default();
            timeline.begin([1..3, 5..10]);
            for samples in stream[..6].chunks(size) {
                timeline.push(samples);
            }
            timeline.push_gap(2, &mut faults);
            for samples in stream[8..].chunks(size) {
                timeline.push(samples);
            }
            let output: Vec<f64> = std::iter::from_fn(|| timeline.pop()).flatten().collect();
            assert_eq!(output, [2.0, 3.0, 6.0, 0.0, 0.0, 9.0, 10.0]);
            assert_eq!((faults.first_gap, faults.gap_samples), (3, 2));
        }
    }
}
