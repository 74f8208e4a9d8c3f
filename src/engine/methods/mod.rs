//! The methods, behind one interface.

mod fast;
mod framed;
mod george;
mod gibson;
mod goh;
pub mod narrowband;
mod shen;
pub mod studio;
#[cfg(test)]
mod tests;
mod wideband;

use self::narrowband::Narrowband;
use super::controls::{Controls, Method};
use super::timing::Timing;
use crate::dsp::history::History;
use crate::dsp::{CORE_HOP, Complex32};
use crate::estimate::goh::Options;
use crate::spectral::classical::{Gains, Rule};
use crate::spectral::frame::Frame;

/// A frame whose turn has come to be cleaned.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub frame: &'a Frame,
    /// Core samples of input since the frame's end.
    pub age: usize,
}

impl Moment<'_> {
    /// Frames that have been analysed since this one.
    pub fn frame_age(&self) -> usize {
        self.age / CORE_HOP
    }
}

/// One method on one channel.
pub trait Enhancer: Send {
    fn reset(&mut self);

    /// Takes in the newest frame, just before the tick that completed it.
    fn analyse(&mut self, _frame: &Frame, _controls: &Controls) {}

    /// Runs `iterations` on the tick that `input` has just completed.
    fn tick(&mut self, _input: &History, _iterations: usize) {}

    /// The least [`Moment::age`] at which a frame can be estimated.
    fn wait(&self, _iterations: usize) -> usize {
        0
    }

    /// Writes the spectrum of the speech in a frame.
    fn estimate(&mut self, moment: Moment, controls: &Controls, speech: &mut [Complex32]);
}

pub fn build(method: Method, timing: &Timing) -> Box<dyn Enhancer> {
    let iterations = timing.max_iterations;
    let narrowband = match method {
        Method::Studio => return Box::new(studio::Studio::new(timing)),
        Method::Subtraction => return Box::new(Gains::new(Rule::Subtraction, timing.bins())),
        Method::Mmse => return Box::new(Gains::new(Rule::Amplitude, timing.bins())),
        Method::Voiced | Method::Ar => Narrowband::goh(
            Options {
                voiced: method == Method::Voiced,
                smoothed: true,
            },
            iterations,
        ),
        Method::Scalar | Method::Vector => Narrowband::gibson(method == Method::Vector, iterations),
        Method::Robust => Narrowband::george(true),
        Method::Fast => Narrowband::fast(),
        Method::Hinf => Narrowband::shen(shen::GAMMA, iterations),
    };
    Box::new(wideband::Wideband::new(narrowband, timing))
}
