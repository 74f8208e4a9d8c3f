//! The aligned dry signal that stands in while the worker is late, with a fade at each end.

use super::Frame;
use crate::dsp::history::Ring;

const FADE_SECONDS: f32 = 0.005;

pub struct Fallback {
    /// As long as the latency. A `History` would move all of it now and then, in one callback.
    dry: Ring<Frame>,
    step: f32,
    /// The output less the dry signal when the worker fell behind. The cleaned samples to fade out do not exist, so
    /// their last difference fades in their place.
    difference: Frame,
    /// The share of that difference that is left.
    lingering: f32,
    /// The share of the stand-in in the output.
    share: f32,
}

impl Fallback {
    pub fn new(latency: usize, sample_rate: u32) -> Self {
        let step = 1.0 / (FADE_SECONDS * sample_rate as f32);
        Self {
            dry: Ring::new(latency, Frame::default),
            step,
            difference: [0.0; 2],
            lingering: 0.0,
            share: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.dry.items_mut().fill([0.0; 2]);
        (self.lingering, self.share) = (0.0, 0.0);
    }

    /// Takes one frame of input, and returns the one that is aligned with the output.
    pub fn delay(&mut self, input: Frame) -> Frame {
        std::mem::replace(self.dry.advance(), input)
    }

    pub fn output(&mut self, dry: Frame, cleaned: Option<Frame>) -> Frame {
        let stand_in: Frame = std::array::from_fn(|side| dry[side] + self.lingering * self.difference[side]);
        let Some(cleaned) = cleaned else {
            (self.lingering, self.share) = ((self.lingering - self.step).max(0.0), 1.0);
            return stand_in;
        };
        self.share = (self.share - self.step).max(0.0);
        let output: Frame = std::array::from_fn(|side| cleaned[side] + self.share * (stand_in[side] - cleaned[side]));
        (self.difference, self.lingering) = (std::array::from_fn(|side| output[side] - dry[side]), 1.0);
        output
    }
}
