//! The recent frames of one channel, as the methods read them.

use super::AnalysedTick;
use crate::dsp::TICK;
use crate::dsp::history::{History, Ring};
use crate::spectral::frame::Frame;
use crate::timing::Timing;

/// A frame, and how long ago it ended.
#[derive(Clone, Copy)]
pub struct DelayedFrame<'a> {
    pub frame: &'a Frame,
    pub age_ticks: usize,
    /// Frames that have been analysed since.
    pub age_frames: usize,
    frames: &'a Ring<Frame>,
}

impl<'a> DelayedFrame<'a> {
    /// The frame before, this one, and the one after, which must have been analysed.
    pub fn with_neighbours(&self) -> [&'a Frame; 3] {
        [
            self.frames.at(self.age_frames + 1),
            self.frame,
            self.frames.at(self.age_frames - 1),
        ]
    }

    pub fn age_core_samples(&self) -> usize {
        self.age_ticks * TICK
    }
}

/// What every method needs of one channel.
pub struct Channel {
    /// The input at the host's rate, less any mains hum.
    pub dehummed: History,
    frames: Ring<Frame>,
    ticks_per_hop: usize,
    ticks_since_frame: usize,
}

impl Channel {
    pub fn new(timing: &Timing) -> Self {
        Self {
            dehummed: History::new(timing.framing.window),
            frames: Ring::new(timing.frames_kept() + 1, || Frame::new(timing.bins())),
            ticks_per_hop: timing.ticks_per_hop,
            ticks_since_frame: 0,
        }
    }

    pub fn reset(&mut self) {
        self.dehummed.reset();
        self.frames.items_mut().iter_mut().for_each(Frame::clear);
        self.ticks_since_frame = 0;
    }

    /// Takes in a tick. Its frame is exchanged for the oldest, which saves a copy.
    pub fn push(&mut self, tick: AnalysedTick) {
        self.dehummed.extend(tick.dehummed);
        self.ticks_since_frame = (self.ticks_since_frame + 1) % self.ticks_per_hop;
        if let Some(frame) = tick.frame {
            std::mem::swap(self.frames.advance(), frame);
        }
    }

    /// The frame that the last tick completed, if it did.
    pub fn new_frame(&self) -> Option<&Frame> {
        (self.ticks_since_frame == 0).then(|| self.frames.at(0))
    }

    pub fn ticks_since_frame(&self) -> usize {
        self.ticks_since_frame
    }

    /// Whether a frame ended exactly `age_ticks` ago.
    pub fn has_frame_at(&self, age_ticks: usize) -> bool {
        age_ticks % self.ticks_per_hop == self.ticks_since_frame
    }

    /// The frame that ended `age_ticks` ago.
    pub fn frame_at(&self, age_ticks: usize) -> DelayedFrame<'_> {
        let age_frames = age_ticks / self.ticks_per_hop;
        DelayedFrame {
            frame: self.frames.at(age_frames),
            age_ticks,
            age_frames,
            frames: &self.frames,
        }
    }
}
