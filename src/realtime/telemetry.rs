//! What the audio side tells the editor, through atomics alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use atomic_float::AtomicF32;

use crate::Denoiser;
use kalmer_engine::denoiser::hosting::{BandPowers, Hosted};
use kalmer_engine::dsp::CORE_HOP;

/// Points of each spectrum, evenly spaced in log frequency.
pub const POINTS: usize = 160;
pub const LOWEST_HZ: f32 = 40.0;
pub const HIGHEST_HZ: f32 = 20_000.0;

/// How loud some samples were.
#[derive(Clone, Copy, Default)]
pub struct Level {
    pub peak: f32,
    /// Their sum of squares.
    pub energy: f32,
}

impl Level {
    pub fn add(&mut self, samples: &[f32]) {
        for sample in samples {
            self.peak = self.peak.max(sample.abs());
            self.energy += sample * sample;
        }
    }
}

/// A [`Level`] that the callback adds to and the editor takes.
#[derive(Default)]
pub struct SharedLevel {
    peak: AtomicF32,
    energy: AtomicF32,
}

impl SharedLevel {
    pub fn add(&self, level: Level) {
        self.peak.fetch_max(level.peak, Relaxed);
        self.energy.fetch_add(level.energy, Relaxed);
    }

    pub fn take(&self) -> Level {
        Level {
            peak: self.peak.swap(0.0, Relaxed),
            energy: self.energy.swap(0.0, Relaxed),
        }
    }
}

/// [`BandPowers`] where a full-scale sine is 1. Whoever runs the engine writes them.
#[derive(Default)]
pub struct SharedPowers {
    input: AtomicF32,
    output: AtomicF32,
    noise: AtomicF32,
}

impl SharedPowers {
    pub fn get(&self) -> BandPowers {
        BandPowers {
            input: self.input.load(Relaxed),
            output: self.output.load(Relaxed),
            noise: self.noise.load(Relaxed),
        }
    }
}

/// The meters and spectra of one instance.
pub struct Telemetry {
    /// Set by the editor. Only the count below is kept up while it is clear.
    is_watched: AtomicBool,
    /// Blocks in which the dry signal stood in. The callback counts, and the editor clears.
    pub late_blocks: AtomicU32,
    /// Aligned with the output.
    pub input_level: SharedLevel,
    pub output_level: SharedLevel,
    pub spectra: [SharedPowers; POINTS],
    /// Where each point's band starts, and where the last one ends, in Hz.
    edges: [f32; POINTS + 1],
}

impl Default for Telemetry {
    fn default() -> Self {
        let edge = |point| LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ).powf((point as f32 - 0.5) / (POINTS - 1) as f32);
        Self {
            is_watched: Default::default(),
            late_blocks: Default::default(),
            input_level: Default::default(),
            output_level: Default::default(),
            spectra: std::array::from_fn(|_| Default::default()),
            edges: std::array::from_fn(edge),
        }
    }
}

impl Telemetry {
    pub fn is_watched(&self) -> bool {
        self.is_watched.load(Relaxed)
    }

    pub fn set_watched(&self, is_watched: bool) {
        self.is_watched.store(is_watched, Relaxed);
    }

    pub(super) fn renew_spectra(&self, denoiser: &Denoiser) {
        let full_scale = CORE_HOP as f32 * (2.0 / std::f32::consts::PI).powi(2);
        for (shared, &[low_hz, high_hz]) in self.spectra.iter().zip(self.edges.array_windows()) {
            let powers = denoiser.display_powers(low_hz, high_hz);
            shared.input.store(powers.input / full_scale, Relaxed);
            shared.output.store(powers.output / full_scale, Relaxed);
            shared.noise.store(powers.noise / full_scale, Relaxed);
        }
    }
}
