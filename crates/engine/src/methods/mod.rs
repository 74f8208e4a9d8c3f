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
use self::studio::Filtered;
use crate::analysis::{Channel, DelayedFrame};
use crate::controls::{Controls, Method};
use crate::estimate::goh::Options;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::classical::{Gains, Rule};
use crate::spectral::parts::Parts;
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

    /// Writes the voice in a frame to `parts`, which are cleared. Only `studio` also finds a room and music.
    fn estimate(&mut self, delayed: DelayedFrame, controls: &Controls, parts: &mut Parts) -> Activity;
}

pub fn build(method: Method, timing: &Timing, network: &Arc<Network>) -> Box<dyn Enhancer> {
    let iterations = timing.max_iterations;
    let narrowband = match method {
        Method::Studio => return studio::build(timing, network.clone()),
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
