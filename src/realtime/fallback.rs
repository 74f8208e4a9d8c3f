//! The aligned dry signal that stands in while the worker is late, with a fade at each end.

use std::array::from_fn;

use super::Samples;
use kalmer_engine::dsp::history::Ring;

const FADE_SECONDS: f32 = 0.005;

/// A delay line, and the state of the fades between it and the cleaned signal.
pub struct Fallback {
    /// As long as the latency. A `History` would move all of it now and then, in one callback.
    dry: Ring<Samples>,
    /// How far a fade moves in one sample.
    step: f32,
    /// The output less the dry signal when the worker fell behind. The cleaned samples to fade out do not exist, so
    /// their last difference fades in their place.
    difference: Samples,
    /// The share of that difference that is left.
    difference_share: f32,
    /// The share of the stand-in in the output.
    stand_in_share: f32,
}

impl Fallback {
    pub fn new(latency: usize, sample_rate: u32) -> Self {
        Self {
            dry: Ring::new(latency, Samples::default),
            step: 1.0 / (FADE_SECONDS * sample_rate as f32),
            difference: Samples::default(),
            difference_share: 0.0,
            stand_in_share: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.dry.items_mut().fill(Samples::default());
        self.difference_share = 0.0;
        self.stand_in_share = 0.0;
    }

    /// Takes one instant of input, and returns the one that is aligned with the output.
    pub fn delay(&mut self, input: Samples) -> Samples {
        std::mem::replace(self.dry.advance(), input)
    }

    pub fn output(&mut self, dry: Samples, cleaned: Option<Samples>) -> Samples {
        let stand_in: Samples = from_fn(|channel| dry[channel] + self.difference_share * self.difference[channel]);
        let Some(cleaned) = cleaned else {
            self.difference_share = (self.difference_share - self.step).max(0.0);
            self.stand_in_share = 1.0;
            return stand_in;
        };
        self.stand_in_share = (self.stand_in_share - self.step).max(0.0);
        let output: Samples =
            from_fn(|channel| cleaned[channel] + self.stand_in_share * (stand_in[channel] - cleaned[channel]));
        self.difference = from_fn(|channel| output[channel] - dry[channel]);
        self.difference_share = 1.0;
        output
    }
}
