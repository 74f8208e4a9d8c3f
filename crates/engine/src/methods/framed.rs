//! Iterations that fit one model to each frame: the form of every paper but Goh's.

use crate::dsp::Tick;
use crate::dsp::history::History;
use crate::methods::cascade::Iteration;
use crate::noise::whitening::NoiseProcess;
use crate::timing::LOOK_AHEAD;

/// A filter that keeps one model for a whole frame.
pub trait FrameFilter: Send {
    /// Samples in a frame.
    const FRAME: usize;
    /// Samples by which the output trails the frame.
    const LAG: usize = 0;

    fn reset(&mut self);

    /// Replaces a frame of noisy samples with the speech. `guide` ends where the frame does.
    fn filter(&mut self, guide: &History, noise: &NoiseProcess, samples: &mut [f32]);
}

/// Collects frames for a filter, and holds its output back to the common look-ahead.
pub struct Framed<F> {
    filter: F,
    guide: History,
    frame: Box<[f32]>,
    filled: usize,
    output: History,
}

impl<F: FrameFilter> Framed<F> {
    pub fn new(filter: F) -> Self {
        let guide = History::new(LOOK_AHEAD);
        let output = History::new(LOOK_AHEAD + 1);
        Self {
            filter,
            guide,
            frame: vec![0.0; F::FRAME].into(),
            filled: 0,
            output,
        }
    }
}

impl<F: FrameFilter> Iteration for Framed<F> {
    type Noise = NoiseProcess;

    fn reset(&mut self) {
        self.filter.reset();
        self.guide.reset();
        self.output.reset();
        self.filled = 0;
    }

    fn run(&mut self, guide: &Tick, noisy: &Tick, noise: &NoiseProcess) -> Tick {
        std::array::from_fn(|index| {
            self.guide.push(guide[index]);
            self.frame[self.filled] = noisy[index];
            self.filled = (self.filled + 1) % F::FRAME;
            if self.filled == 0 {
                self.filter.filter(&self.guide, noise, &mut self.frame);
                self.output.extend(&self.frame);
            }
            *self.output.at(LOOK_AHEAD - F::LAG - self.filled)
        })
    }
}
