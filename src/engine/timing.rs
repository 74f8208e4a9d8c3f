//! How host samples, core samples and frames line up, and the latency that follows.
//!
//! A hop is 128 core samples and a whole number of host ticks. So the core runs at exactly 8 kHz when the host's rate
//! is a multiple of 500 Hz, and otherwise a little faster: 8018 Hz at 44.1 kHz.

use super::cascade::LOOK_AHEAD;
use super::controls::MAX_ITERATIONS;
use super::error::SetupError;
use crate::dsp::{CORE_HOP, CORE_RATE, TICK, TICKS_PER_HOP, decimator};

#[derive(Clone, Copy)]
pub struct Timing {
    pub sample_rate: u32,
    pub max_iterations: u8,
    /// Host samples in a tick.
    pub tick: usize,
    /// Host samples in a hop.
    pub hop: usize,
}

impl Timing {
    /// One iteration at the core's own rate.
    #[cfg(feature = "cli")]
    pub const CORE: Self = Self {
        sample_rate: CORE_RATE,
        max_iterations: 1,
        tick: TICK,
        hop: CORE_HOP,
    };

    pub fn new(sample_rate: u32, max_iterations: u8) -> Result<Self, SetupError> {
        if !(CORE_RATE..=192_000).contains(&sample_rate) {
            return Err(SetupError::SampleRate(sample_rate));
        }
        if !(1..=MAX_ITERATIONS).contains(&max_iterations) {
            return Err(SetupError::Iterations(max_iterations));
        }
        let tick = sample_rate as usize * TICK / CORE_RATE as usize;
        Ok(Self {
            sample_rate,
            max_iterations,
            tick,
            hop: tick * TICKS_PER_HOP,
        })
    }

    pub fn bins(&self) -> usize {
        self.hop + 1
    }

    /// Hz from one bin to the next.
    pub fn bin_spacing(&self) -> f32 {
        self.sample_rate as f32 / (2 * self.hop) as f32
    }

    fn look_ahead(&self) -> usize {
        usize::from(self.max_iterations) * LOOK_AHEAD
    }

    /// The most ticks from the end of a frame until the last iteration has covered it.
    pub fn wait_ticks(&self) -> usize {
        (self.look_ahead() + decimator::DELAY).div_ceil(TICK)
    }

    /// The most ticks from a frame's first sample until it is cleaned.
    pub fn life_ticks(&self) -> usize {
        2 * TICKS_PER_HOP + self.wait_ticks()
    }

    /// Frames that are kept: those that wait, and the last that was cleaned.
    pub fn frames_kept(&self) -> usize {
        self.wait_ticks().div_ceil(TICKS_PER_HOP) + 1
    }

    /// Host samples from input to output: the cascade's look-ahead, plus a fixed 36 ms for one frame, the decimator
    /// and the wait for a whole tick.
    pub fn latency(&self) -> usize {
        let look_ahead = (self.look_ahead() * self.sample_rate as usize).div_ceil(CORE_RATE as usize);
        look_ahead + 2 * self.hop + (decimator::DELAY + TICK) * self.hop / CORE_HOP
    }
}
