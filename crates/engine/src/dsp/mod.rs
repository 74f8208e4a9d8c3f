//! Signal-processing parts that know nothing of speech or noise.

pub mod decimator;
pub mod fourier;
pub mod history;
pub mod lpc;
pub mod matrix;
pub mod offset;
pub mod simd;
pub mod stft;

pub use num_complex::Complex32;

/// The rate at which the papers' constants hold, in Hz.
pub const CORE_RATE: u32 = 8000;
/// Core samples between two spectra (16 ms). A frame is two hops long.
pub const CORE_HOP: usize = 128;
/// Bins of a spectrum that lie in the core band.
pub const CORE_BINS: usize = CORE_HOP + 1;
/// 94 Hz. Levels are measured from here up, so that DC and rumble do not count.
pub const LOWEST_VOICE_BIN: usize = 3;
/// Core samples that the filters take at a time (2 ms).
pub const TICK: usize = 16;
/// Ticks in a core hop.
pub const TICKS_PER_HOP: usize = CORE_HOP / TICK;
/// Ticks in a frame (32 ms), in either mode.
pub const TICKS_PER_WINDOW: usize = 2 * TICKS_PER_HOP;
/// A power far below any signal (-260 dBFS), which keeps ratios finite.
pub const TINY_POWER: f32 = 1e-26;

/// One tick of core samples.
pub type Tick = [f32; TICK];

/// The factor for a gain in dB.
#[inline]
pub fn amplitude(decibels: f32) -> f32 {
    10.0_f32.powf(decibels / 20.0)
}

/// The sum of the powers of some bins.
#[inline(always)]
pub(crate) fn total_power(bins: &[Complex32]) -> f32 {
    let parts = bytemuck::cast_slice(bins);
    simd::sum_of(parts, parts, |left, right| left * right)
}

#[inline]
pub(crate) fn mean(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len();
    values.sum::<f32>() / count as f32
}
