//! The default method, in its three forms: a network, and at the `fast` quality the Kalman cascade that guides it.
//!
//! [`WhitenedCascade`] and [`FirstStage`] need only the frames, so in the full mode they run a step earlier in the
//! pipeline than the rest. They take about as long as it does.

mod best;
mod extractor;
mod fast;
mod first_stage;
pub mod iteration;
mod live;
mod loudness;
mod music;
mod separation;
mod whitened;

use std::sync::Arc;

pub use self::extractor::FeatureExtractor;
pub use self::fast::FAR_SIGHTED_ITERATIONS;
pub use self::first_stage::{Encoding, Features, FirstStage};
pub use self::whitened::WhitenedCascade;
use super::Enhancer;
use crate::network::design::Architecture;
use crate::network::weights::Network;
use crate::spectral::projection::CoreSpectrum;
use crate::timing::Timing;

/// What the step before found in one tick.
#[derive(Clone, Copy, Default)]
pub struct Filtered<'a> {
    /// If the tick completed a frame.
    pub encoding: Option<&'a Encoding>,
    /// See [`WhitenedCascade::tick`].
    pub removed: &'a [CoreSpectrum],
}

/// The form that goes with `network`.
pub fn build(timing: &Timing, network: Arc<Network>) -> Box<dyn Enhancer> {
    match network.design.architecture {
        Architecture::Fast => Box::new(fast::FastStudio::new(timing, network)),
        Architecture::Best => Box::new(best::BestStudio::new(timing, network)),
        Architecture::Live => Box::new(live::LiveStudio::new(timing, network)),
    }
}
