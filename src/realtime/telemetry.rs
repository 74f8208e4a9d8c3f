//! What the audio side tells the editor, through atomics alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use atomic_float::AtomicF32;

use crate::Denoiser;
use crate::dsp::CORE_HOP;

/// Points of each spectrum, evenly spaced in log frequency.
pub const POINTS: usize = 160;
pub const LOWEST_HERTZ: f32 = 40.0;
pub const HIGHEST_HERTZ: f32 = 20_000.0;

pub struct Telemetry {
    /// Set by the editor. Nothing below but the count is kept up while it is clear.
    watched: AtomicBool,
    /// Blocks in which the dry signal stood in. The callback counts, the editor clears.
    pub late_blocks: AtomicU32,
    /// The highest sample of the aligned input and of the output. The callback raises, the editor takes.
    pub peaks: [AtomicF32; 2],
    /// Their sums of squares, likewise.
    pub energies: [AtomicF32; 2],
    /// The power of the input, the cleaned signal and the noise estimate, where a full-scale sine is 1. From the worker.
    pub spectra: [[AtomicF32; 3]; POINTS],
    /// Seconds behind the profile, or zero. From the worker and the store.
    pub profile_seconds: AtomicF32,
    /// Set at activation.
    pub latency_seconds: AtomicF32,
    pub max_iterations: AtomicU32,
}

impl Default for Telemetry {
    fn default() -> Self {
        Self {
            watched: Default::default(),
            late_blocks: Default::default(),
            peaks: Default::default(),
            energies: Default::default(),
            spectra: std::array::from_fn(|_| Default::default()),
            profile_seconds: Default::default(),
            latency_seconds: Default::default(),
            max_iterations: Default::default(),
        }
    }
}

impl Telemetry {
    pub fn is_watched(&self) -> bool {
        self.watched.load(Relaxed)
    }

    pub fn set_watched(&self, watched: bool) {
        self.watched.store(watched, Relaxed);
    }

    pub(super) fn survey(&self, denoiser: &Denoiser) {
        let hertz = |point: f32| LOWEST_HERTZ * (HIGHEST_HERTZ / LOWEST_HERTZ).powf(point / (POINTS - 1) as f32);
        let full_scale = CORE_HOP as f32 * (2.0 / std::f32::consts::PI).powi(2);
        for (point, spectra) in self.spectra.iter().enumerate() {
            let powers = denoiser.survey(hertz(point as f32 - 0.5), hertz(point as f32 + 0.5));
            spectra
                .iter()
                .zip(powers)
                .for_each(|(spectrum, power)| spectrum.store(power / full_scale, Relaxed));
        }
        self.profile_seconds
            .store(denoiser.profile_seconds().unwrap_or(0.0), Relaxed);
    }
}
