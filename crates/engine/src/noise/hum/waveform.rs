//! Kalman filters for a periodic sound: one for each harmonic, one for the level, and one for phase and frequency.
//!
//! Each is told how much the prediction left over near each harmonic. So they learn quickly in a pause, and under the
//! voice only from the harmonics that it leaves free.

use std::f32::consts::TAU;

use crate::dsp::{Complex32, TINY_POWER};

/// Up to 12 kHz at 50 Hz.
const MAX_HARMONICS: usize = 240;
/// Harmonics on each side over which the leftover power is averaged.
const NEIGHBOURS: usize = 3;
/// How much a harmonic may change in one period, as a variance: against its own power, and against the noise under it.
const SHAPE_CHANGE: f32 = 1e-5;
const FLOOR_CHANGE: f32 = 1e-4;
/// The same for the level, which a gate or a compressor can move quickly.
const LEVEL_CHANGE: f32 = 1e-3;
/// The same for the frequency, against itself. The mains wander by about 0.002 Hz in a second.
const FREQUENCY_CHANGE: f32 = 3e-11;
/// The variance of the frequency at the start, against itself (0.05 Hz).
const INITIAL_FREQUENCY_VARIANCE: f32 = 1e-6;
/// A harmonic is subtracted as far as its power exceeds this many times its uncertainty.
const CAUTION: f32 = 1.5;
/// Standard deviations by which a period's hum must stand out to count as seen.
const LEAST_EVIDENCE: f32 = 4.0;

/// What is known of one harmonic.
#[derive(Clone, Copy, Default)]
struct Harmonic {
    amplitude: Complex32,
    variance: f32,
    /// The power that is left over near it in a pause.
    floor: f32,
}

impl Harmonic {
    /// The amplitude, less what may be error.
    fn trusted(&self) -> Complex32 {
        self.amplitude * (1.0 - CAUTION * self.variance / (self.amplitude.norm_sqr() + TINY_POWER)).max(0.0)
    }
}

/// The covariance of the errors in phase and in frequency, both in periods.
#[derive(Clone, Copy, Default)]
struct ClockCovariance {
    phase: f32,
    cross: f32,
    frequency: f32,
}

impl ClockCovariance {
    /// One Kalman step. `score` is the measured error of phase times `information`, its inverse variance.
    /// Returns the corrections of phase and of frequency.
    fn update(&mut self, score: f32, information: f32) -> [f32; 2] {
        let phase = self.phase + 2.0 * self.cross + self.frequency;
        let cross = self.cross + self.frequency;
        let remainder = (1.0 + information * phase).recip();
        *self = Self {
            phase: phase * remainder,
            cross: cross * remainder,
            frequency: (self.frequency - cross * cross * information * remainder).max(0.0) + FREQUENCY_CHANGE,
        };
        [self.phase * score, self.cross * score]
    }
}

/// What one period showed.
pub struct Correction {
    /// To be added, in periods.
    pub phase: f32,
    /// To be added, as a share of the frequency.
    pub frequency: f32,
    /// Whether the hum was clearly there.
    pub is_confirmed: bool,
}

/// The estimate of one period of the hum.
pub struct WaveformFilter {
    /// From the fundamental up.
    harmonics: Box<[Harmonic; MAX_HARMONICS]>,
    count: usize,
    level: f32,
    clock: ClockCovariance,
    is_first_period: bool,
}

impl Default for WaveformFilter {
    fn default() -> Self {
        Self {
            harmonics: Box::new([Harmonic::default(); MAX_HARMONICS]),
            count: 0,
            level: 1.0,
            clock: ClockCovariance::default(),
            is_first_period: true,
        }
    }
}

impl WaveformFilter {
    /// Starts afresh, with as many harmonics as the sample rate can hold.
    pub fn start(&mut self, harmonics: usize) {
        self.harmonics.fill(Harmonic::default());
        self.count = harmonics.min(MAX_HARMONICS);
        self.level = 1.0;
        self.clock = ClockCovariance {
            frequency: INITIAL_FREQUENCY_VARIANCE,
            ..ClockCovariance::default()
        };
        self.is_first_period = true;
    }

    /// Writes the Fourier coefficients of the next period.
    pub fn predict(&self, coefficients: &mut [Complex32]) {
        for (coefficient, harmonic) in coefficients[1..].iter_mut().zip(&self.harmonics[..self.count]) {
            *coefficient = harmonic.trusted() * self.level;
        }
    }

    /// Takes in the transform of what the prediction left of one period. `scale` turns that into Fourier coefficients.
    pub fn update(&mut self, transform: &[Complex32], scale: f32) -> Correction {
        let harmonics = &mut self.harmonics[..self.count];
        let mut observed = [Complex32::ZERO; MAX_HARMONICS];
        let mut leftovers = [0.0; MAX_HARMONICS];
        for (index, harmonic) in harmonics.iter().enumerate() {
            observed[index] = transform[index + 1] * scale + harmonic.trusted() * self.level;
            leftovers[index] = (observed[index] - harmonic.amplitude * self.level).norm_sqr();
        }
        let mut noises = [0.0; MAX_HARMONICS];
        for (index, harmonic) in harmonics.iter().enumerate() {
            let near = &leftovers[index.saturating_sub(NEIGHBOURS)..harmonics.len().min(index + NEIGHBOURS + 1)];
            noises[index] = (near.iter().sum::<f32>() / near.len() as f32).max(harmonic.floor) + TINY_POWER;
        }
        if std::mem::take(&mut self.is_first_period) {
            for ((harmonic, amplitude), variance) in harmonics.iter_mut().zip(observed).zip(noises) {
                *harmonic = Harmonic {
                    amplitude,
                    variance,
                    floor: 0.0,
                };
            }
        }

        // A shift in time turns each harmonic in proportion to its number, and a change of level scales all alike.
        let mut level_score = 0.0_f32;
        let mut level_information = 0.0_f32;
        let mut phase_score = 0.0;
        let mut phase_information = 0.0;
        for (index, harmonic) in harmonics.iter().enumerate() {
            let trusted = harmonic.trusted();
            let precision = 2.0 / (noises[index] + harmonic.variance);
            let error = (observed[index] - harmonic.amplitude * self.level) * trusted.conj() * precision;
            let turn = TAU * (index + 1) as f32 * self.level;
            level_score += error.re;
            level_information += trusted.norm_sqr() * precision;
            phase_score += turn * error.im;
            phase_information += turn * turn * trusted.norm_sqr() * precision;
        }
        let measured_level = self.level + level_score / (level_information + TINY_POWER);
        let level_variance = LEVEL_CHANGE * (1.0 + level_score.powi(2) / (level_information + 1.0)).min(100.0);
        self.level = (self.level + level_score / (level_information + level_variance.recip())).clamp(0.0, 4.0);
        let [phase, frequency] = self.clock.update(phase_score, phase_information);

        for (index, harmonic) in harmonics.iter_mut().enumerate() {
            let turned = Complex32::new(self.level, self.level * TAU * (index + 1) as f32 * phase);
            let gain = harmonic.variance * self.level / (harmonic.variance * self.level * self.level + noises[index]);
            harmonic.amplitude += (observed[index] - harmonic.amplitude * turned) * gain;
            harmonic.floor = follow_floor(harmonic.floor, leftovers[index], noises[index]);
            harmonic.variance *= 1.0 - gain * self.level;
            harmonic.variance += SHAPE_CHANGE * harmonic.amplitude.norm_sqr() + FLOOR_CHANGE * harmonic.floor;
        }
        Correction {
            // The limits only matter if the filter has locked on to something that is no hum.
            phase: (phase + 0.5 * frequency).clamp(-0.02, 0.02),
            frequency: frequency.clamp(-0.003, 0.003),
            is_confirmed: measured_level > 0.3 && measured_level * level_information.sqrt() > LEAST_EVIDENCE,
        }
    }
}

/// Falls quickly to what is `leftover`, and rises by at most 2 dB a second. It starts from `noise`.
fn follow_floor(floor: f32, leftover: f32, noise: f32) -> f32 {
    if floor == 0.0 {
        0.1 * noise
    } else {
        (floor + 0.1 * (leftover - floor)).min(1.01 * floor)
    }
}
