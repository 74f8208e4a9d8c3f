//! Predicts steady tones of any pitch, such as an interface's whistle, and subtracts them from the spectrum.
//!
//! In each bin, a steady tone turns by the same angle from frame to frame. A Kalman filter follows its phase and that
//! angle, and coasts while the voice covers the bin. No singer holds a phase for as long as the filter asks.

use std::f32::consts::TAU;

use crate::dsp::{CORE_HOP, Complex32, LOWEST_VOICE_BIN, TINY_POWER, total_power};

/// Bins that are watched (up to 16 kHz).
const MOST_BINS: usize = 512;
/// Bins on each side over which the prediction's error is averaged, as the measure of what covers a tone.
const NEIGHBOURS: usize = 2;
/// How far a tone's frequency may wander in a second: in Hz, and against itself.
const WANDER_HZ: f32 = 0.03;
const RELATIVE_WANDER: f32 = 4e-5;
/// The variance of the first guess of the turn, in square radians.
const FIRST_TURN_VARIANCE: f32 = 0.05;
/// No frame shows a phase better than this, as an inverse variance. It keeps the filter well conditioned.
const MOST_INFORMATION: f32 = 300.0;
/// Seconds of clear evidence at which subtraction starts, below which it ends, and that are remembered.
const LOCK_SECONDS: f32 = 0.6;
const UNLOCK_SECONDS: f32 = 0.3;
const MOST_SECONDS: f32 = 1.5;
/// The least that one frame's evidence counts, where clear evidence counts 1.
const LEAST_EVIDENCE: f32 = -4.0;
/// What each frame loses of it, so that a covered tone is given up after some seconds.
const EVIDENCE_LEAK: f32 = 0.15;
/// A subtraction that would raise a bin's power by more than this would play back a tone that has stopped.
const MOST_RISE: f32 = 4.0;
/// A tone is taken up only in a pause, since a held note may be steady too. A pause is within 6 dB of the noise, or
/// 13 dB below the loudest recent frame.
const PAUSE_OVER_NOISE: f32 = 4.0;
const PAUSE_UNDER_PEAK: f32 = 0.05;
/// The fall of that peak, as the natural logarithm of its power in a second (1.3 dB).
const PEAK_FALL: f32 = 0.3;

/// A value for each bin. The filters' state is kept so, and not bin by bin, so that they run in vectors.
type Bins = [f32; MOST_BINS];

/// The Kalman filters of all bins.
struct Filters {
    /// The real and imaginary parts of the tone in the last frame.
    tone: [Bins; 2],
    /// Those of the unit phasor by which it turns in a hop.
    turn: [Bins; 2],
    /// The covariance of the errors in phase and in turn, in square radians.
    phase_variance: Bins,
    covariance: Bins,
    turn_variance: Bins,
    evidence_seconds: Bins,
    /// 1 while the tone is subtracted, and otherwise 0.
    lock: Bins,
}

impl Filters {
    const UNHEARD: Self = Self {
        tone: [[0.0; MOST_BINS]; 2],
        turn: [[0.0; MOST_BINS]; 2],
        phase_variance: [0.0; MOST_BINS],
        covariance: [0.0; MOST_BINS],
        turn_variance: [0.0; MOST_BINS],
        evidence_seconds: [0.0; MOST_BINS],
        lock: [0.0; MOST_BINS],
    };
}

#[inline(always)]
fn get([real, imaginary]: &[Bins; 2], bin: usize) -> Complex32 {
    Complex32::new(real[bin], imaginary[bin])
}

#[inline(always)]
fn set([real, imaginary]: &mut [Bins; 2], bin: usize, value: Complex32) {
    (real[bin], imaginary[bin]) = (value.re, value.im);
}

#[inline(always)]
fn unit(value: Complex32) -> Complex32 {
    value * (value.norm_sqr() + f32::MIN_POSITIVE).sqrt().recip()
}

/// Takes the steady tones out of one channel's frames.
pub struct ToneCanceller {
    hop_seconds: f32,
    /// The growth of each bin's turn variance in a hop.
    turn_changes: Box<Bins>,
    filters: Box<Filters>,
    /// The power of the loudest recent frame.
    peak: f32,
}

impl ToneCanceller {
    pub fn new(hop_seconds: f32, spacing_hz: f32) -> Self {
        let turn_change = |bin: usize| {
            let wander_hz = WANDER_HZ + RELATIVE_WANDER * bin as f32 * spacing_hz;
            (TAU * wander_hz * hop_seconds).powi(2) * hop_seconds
        };
        Self {
            hop_seconds,
            turn_changes: Box::new(std::array::from_fn(turn_change)),
            filters: Box::new(Filters::UNHEARD),
            peak: 0.0,
        }
    }

    pub fn reset(&mut self) {
        *self.filters = Filters::UNHEARD;
        self.peak = 0.0;
    }

    /// Passes over a frame that is partly silent. The tones go on turning behind the gap.
    pub fn skip(&mut self) {
        for bin in 0..MOST_BINS {
            let predicted = get(&self.filters.tone, bin) * get(&self.filters.turn, bin);
            set(&mut self.filters.tone, bin, predicted);
        }
    }

    /// Moves the tones from `spectrum` to `tones`, given the noise's power in each bin of the frame before.
    #[inline(always)]
    pub fn cancel(&mut self, spectrum: &mut [Complex32], noise: &[f32], tones: &mut [Complex32]) {
        let mut heard = [[0.0; MOST_BINS]; 2];
        for (bin, &value) in spectrum.iter().take(MOST_BINS).enumerate() {
            set(&mut heard, bin, value);
        }
        let is_pause = self.is_pause(spectrum, noise);
        let found = self.update(&heard, spectrum.len().min(MOST_BINS), is_pause);
        for (bin, (value, tone)) in spectrum.iter_mut().zip(tones).take(MOST_BINS).enumerate() {
            *tone = get(&found, bin);
            *value -= *tone;
        }
    }

    #[inline(always)]
    fn is_pause(&mut self, spectrum: &[Complex32], noise: &[f32]) -> bool {
        let bins = LOWEST_VOICE_BIN..CORE_HOP;
        let power = total_power(&spectrum[bins.clone()]);
        self.peak = power.max(self.peak * (1.0 - PEAK_FALL * self.hop_seconds));
        // Tones that are already subtracted are missing from the noise.
        let locked_power = |bin: usize| self.filters.lock[bin] * get(&self.filters.tone, bin).norm_sqr();
        let noise_power: f32 = bins.map(|bin| noise[bin] + locked_power(bin)).sum();
        power < PAUSE_OVER_NOISE * noise_power || power < PAUSE_UNDER_PEAK * self.peak
    }

    /// One Kalman step in each bin. Returns what is to be subtracted.
    #[inline(always)]
    fn update(&mut self, heard: &[Bins; 2], bins: usize, is_pause: bool) -> [Bins; 2] {
        let filters = &mut *self.filters;
        let mut errors = [0.0; MOST_BINS + 2 * NEIGHBOURS];
        for bin in 0..bins {
            let predicted = get(&filters.tone, bin) * get(&filters.turn, bin);
            errors[NEIGHBOURS + bin] = (get(heard, bin) - predicted).norm_sqr();
        }
        let lock_seconds = if is_pause { LOCK_SECONDS } else { f32::INFINITY };
        let mut found = [[0.0; MOST_BINS]; 2];
        for bin in 0..bins {
            let value = get(heard, bin);
            let last = get(&filters.tone, bin);
            let turn = get(&filters.turn, bin);
            let predicted = last * turn;
            let error = value - predicted;
            let around: f32 = errors[bin..][..2 * NEIGHBOURS + 1].iter().sum();
            let precision = (around / (2 * NEIGHBOURS + 1) as f32 + TINY_POWER).recip();

            // The log-likelihood ratio of the tone against none.
            let evidence =
                ((value.norm_sqr() - error.norm_sqr()) * precision - EVIDENCE_LEAK).clamp(LEAST_EVIDENCE, 1.0);
            let seconds = (filters.evidence_seconds[bin] + evidence * self.hop_seconds).min(MOST_SECONDS);
            let least_seconds = if filters.lock[bin] > 0.0 {
                UNLOCK_SECONDS
            } else {
                lock_seconds
            };
            filters.lock[bin] = f32::from(seconds > least_seconds);
            let is_sounding = error.norm_sqr() < MOST_RISE * value.norm_sqr();
            set(
                &mut found,
                bin,
                predicted * (filters.lock[bin] * f32::from(is_sounding)),
            );

            let information = (2.0 * predicted.norm_sqr() * precision).min(MOST_INFORMATION);
            let covariance = filters.covariance[bin] + filters.turn_variance[bin];
            let phase_variance = filters.phase_variance[bin] + filters.covariance[bin] + covariance;
            let remainder = (1.0 + information * phase_variance).recip();
            let turn_gain = covariance * remainder * information;
            let phase_error = (error * predicted.conj()).im / (predicted.norm_sqr() + TINY_POWER);
            let turn_variance = (filters.turn_variance[bin] - covariance * turn_gain).max(0.0) + self.turn_changes[bin];

            // Where the evidence has run out, the filter starts again from this frame and the last.
            let restarts = seconds <= 0.0;
            let either = |fresh: f32, updated: f32| if restarts { fresh } else { updated };
            let tone = predicted + error * either(1.0, 1.0 - remainder);
            let fresh_turn = value * last.conj() * (value.norm_sqr() + TINY_POWER).recip();
            let new_turn = turn * Complex32::new(1.0, turn_gain * phase_error);
            let turn = Complex32::new(either(fresh_turn.re, new_turn.re), either(fresh_turn.im, new_turn.im));
            set(&mut filters.tone, bin, tone);
            set(&mut filters.turn, bin, unit(turn));
            filters.phase_variance[bin] = either(FIRST_TURN_VARIANCE, phase_variance * remainder);
            filters.covariance[bin] = either(0.0, covariance * remainder);
            filters.turn_variance[bin] = either(FIRST_TURN_VARIANCE, turn_variance);
            filters.evidence_seconds[bin] = seconds.max(0.0);
        }
        found
    }
}
