//! What a plugin's engine is built with.

use std::fmt;

use kalmer_engine::denoiser::config::BEST_ITERATIONS;

use crate::{Mode, Quality};

/// The parameters that set the latency and the network, and so count only from the next activation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Setup {
    pub mode: Mode,
    /// Where one of these two is ignored, it has a fixed value.
    pub quality: Quality,
    pub max_iterations: u8,
}

impl fmt::Display for Setup {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::LIVE => write!(formatter, "the live mode"),
            Self::BEST => write!(formatter, "the best quality"),
            _ => write!(
                formatter,
                "the fast quality with Max iterations {}",
                self.max_iterations
            ),
        }
    }
}

impl Setup {
    pub const LIVE: Self = Self {
        mode: Mode::Live,
        quality: Quality::Fast,
        max_iterations: 1,
    };
    pub const BEST: Self = Self {
        mode: Mode::Full,
        quality: Quality::Best,
        max_iterations: BEST_ITERATIONS,
    };
    const LIVE_CODE: u8 = u8::MAX;
    const BEST_CODE: u8 = u8::MAX - 1;

    pub fn fast(max_iterations: u8) -> Self {
        Self {
            mode: Mode::Full,
            quality: Quality::Fast,
            max_iterations,
        }
    }

    /// A number other than zero, which an atomic can hold.
    pub fn code(self) -> u8 {
        match self {
            Self::LIVE => Self::LIVE_CODE,
            Self::BEST => Self::BEST_CODE,
            _ => self.max_iterations,
        }
    }

    pub fn from_code(code: u8) -> Option<Self> {
        match code {
            0 => None,
            Self::LIVE_CODE => Some(Self::LIVE),
            Self::BEST_CODE => Some(Self::BEST),
            max_iterations => Some(Self::fast(max_iterations)),
        }
    }
}
