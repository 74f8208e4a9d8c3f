//! The methods, behind one interface.

pub mod cascade;
mod fast;
mod framed;
pub mod george;
pub mod gibson;
mod goh;
pub mod narrowband;
pub mod reference;
mod shen;
pub mod studio;
#[cfg(test)]
mod tests;
mod wideband;

use std::sync::Arc;

use self::george::Tuning;
use self::gibson::Gibson;
use self::narrowband::Narrowband;
use self::studio::{Filtered, LiveStudio, Studio};
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::{Controls, Method, Mode};
use crate::dsp::Complex32;
use crate::estimate::goh::Options;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::classical::{Gains, Rule};
use crate::spectral::shares::Shares;
use crate::timing::Timing;

/// One method on one channel.
pub trait Enhancer: Send {
    fn reset(&mut self);

    /// Runs `iterations` on the tick that `channel` has just ended. Only `studio` reads what was `filtered` in it.
    fn tick(&mut self, _channel: &Channel, _controls: &Controls, _iterations: usize, _filtered: Filtered) {}

    /// Ticks from a frame's end until it can be estimated: the method's look-ahead.
    fn wait_ticks(&self, _iterations: usize) -> usize {
        0
    }

    /// Writes the spectrum of the speech in a frame. Only `studio` also finds a room and music.
    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, speech: &mut [Complex32]) -> (Shares, Activity);
}

pub fn build(method: Method, timing: &Timing, network: &Arc<Network>) -> Box<dyn Enhancer> {
    let iterations = timing.max_iterations;
    let narrowband = match method {
        Method::Studio if timing.mode == Mode::Live => return Box::new(LiveStudio::new(timing, network.clone())),
        Method::Studio => return Box::new(Studio::new(timing, network.clone())),
        Method::Subtraction => return Box::new(Gains::new(Rule::Subtraction, timing.bins())),
        Method::Mmse => return Box::new(Gains::new(Rule::Amplitude, timing.bins())),
        Method::Voiced => Narrowband::goh(Options::VOICED, iterations),
        Method::Ar => Narrowband::goh(Options::AR_ONLY, iterations),
        Method::Scalar => Narrowband::gibson(Gibson::SCALAR, iterations),
        Method::Vector => Narrowband::gibson(Gibson::VECTOR, iterations),
        Method::Robust => Narrowband::george(Tuning::Robustness),
        Method::Fast => Narrowband::fast(),
        Method::Hinf => Narrowband::shen(shen::GAMMA, iterations),
    };
    Box::new(wideband::Wideband::new(narrowband, timing))
}
