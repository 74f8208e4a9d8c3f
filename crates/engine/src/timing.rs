//! How host samples, core samples and frames line up, and the latency that follows.
//!
//! The engine moves in ticks of 16 core samples and a whole number of host samples. So the core runs at exactly 8 kHz
//! when the host's rate is a multiple of 500 Hz, and otherwise a little faster: 8018 Hz at 44.1 kHz. A frame is always
//! 16 ticks long. The mode sets the hop and the look-ahead, and everything else follows from those.

use crate::controls::{MAX_ITERATIONS, Mode};
use crate::dsp::stft::Framing;
use crate::dsp::{CORE_RATE, TICK, TICKS_PER_HOP, TICKS_PER_WINDOW, decimator};
use crate::error::{MAX_RATE, SetupError};

/// Future samples that one iteration needs (Goh et al., Appendix C).
pub const LOOK_AHEAD: usize = 421;
/// 8 ms. Overlap-add takes two hops of the live mode's 20 ms.
const LIVE_TICKS_PER_HOP: usize = 4;
/// The other 4 ms. They let the work on one frame be spread over several of the host's blocks.
const LIVE_WAIT_TICKS: usize = 2;
/// The longest run of a stream, in ticks.
const RUN_TICKS: usize = 8;

/// The lengths that one engine works with.
#[derive(Clone, Copy)]
pub struct Timing {
    pub sample_rate: u32,
    pub mode: Mode,
    /// Iterations of the cascade that there is time for; none in the live mode.
    pub max_iterations: u8,
    /// Host samples in a tick.
    pub tick: usize,
    pub ticks_per_hop: usize,
    /// In host samples.
    pub framing: Framing,
    /// The most host samples that pass through the pipeline together.
    pub longest_run: usize,
}

impl Timing {
    /// One iteration at the core's own rate.
    pub const CORE: Self = Self {
        sample_rate: CORE_RATE,
        mode: Mode::Full,
        max_iterations: 1,
        tick: TICK,
        ticks_per_hop: TICKS_PER_HOP,
        framing: Framing::CORE,
        longest_run: TICK,
    };

    pub fn new(sample_rate: u32, mode: Mode, max_iterations: u8) -> Result<Self, SetupError> {
        if !(CORE_RATE..=MAX_RATE).contains(&sample_rate) {
            return Err(SetupError::SampleRate(sample_rate));
        }
        if !(1..=MAX_ITERATIONS).contains(&max_iterations) {
            return Err(SetupError::Iterations(max_iterations));
        }
        let (ticks_per_hop, max_iterations) = match mode {
            Mode::Full => (TICKS_PER_HOP, max_iterations),
            Mode::Live => (LIVE_TICKS_PER_HOP, 0),
        };
        let tick = sample_rate as usize * TICK / CORE_RATE as usize;
        Ok(Self {
            sample_rate,
            mode,
            max_iterations,
            tick,
            ticks_per_hop,
            longest_run: RUN_TICKS * tick,
            framing: Framing {
                window: tick * TICKS_PER_WINDOW,
                hop: tick * ticks_per_hop,
            },
        })
    }

    pub fn with_run_ticks(self, ticks: usize) -> Self {
        Self {
            longest_run: ticks * self.tick,
            ..self
        }
    }

    /// The most frames that one run completes.
    pub fn frames_per_run(&self) -> usize {
        self.longest_run.div_ceil(self.framing.hop)
    }

    pub fn bins(&self) -> usize {
        self.framing.bins()
    }

    /// Hz from one bin to the next.
    pub fn bin_spacing_hz(&self) -> f32 {
        self.sample_rate as f32 / self.framing.window as f32
    }

    /// In core samples.
    fn look_ahead(&self) -> usize {
        usize::from(self.max_iterations) * LOOK_AHEAD
    }

    /// The most ticks from the end of a frame until it can be cleaned.
    pub fn wait_ticks(&self) -> usize {
        match self.mode {
            Mode::Full => (self.look_ahead() + decimator::DELAY).div_ceil(TICK),
            Mode::Live => LIVE_WAIT_TICKS,
        }
    }

    /// The most ticks from the first output sample that a frame has a share in until that frame is cleaned.
    pub fn life_ticks(&self) -> usize {
        2 * self.ticks_per_hop + self.wait_ticks()
    }

    /// Frames that are kept: those that wait, and the last that was cleaned.
    pub fn frames_kept(&self) -> usize {
        self.wait_ticks().div_ceil(self.ticks_per_hop) + 1
    }

    /// Host samples of each signal that are kept until they have gone out.
    pub fn samples_kept(&self) -> usize {
        self.latency() + self.longest_run
    }

    /// Host samples from input to output. Overlap-add takes two hops. The full mode adds the cascade's look-ahead,
    /// and 4 ms for the decimator and the wait for a whole tick. The live mode adds its wait.
    pub fn latency(&self) -> usize {
        let look_ahead = (self.look_ahead() * self.sample_rate as usize).div_ceil(CORE_RATE as usize);
        let wait = match self.mode {
            Mode::Full => (decimator::DELAY + TICK) * self.tick / TICK,
            Mode::Live => LIVE_WAIT_TICKS * self.tick,
        };
        2 * self.framing.hop + look_ahead + wait
    }
}
