//! Finds 50 or 60 Hz hum by how its harmonics' phases advance from frame to frame.

use std::f32::consts::TAU;

use crate::dsp::history::Ring;
use crate::dsp::stft::Framing;
use crate::dsp::{CORE_HOP, Complex32, TINY_POWER};

const MAINS_HZ: [f32; 2] = [50.0, 60.0];
/// Harmonics of each that are watched.
const HARMONICS: usize = 48;
/// Windows over which a harmonic's coherence is averaged.
const MEMORY_WINDOWS: f32 = 6.0;
/// The coherence of a steady harmonic. That of noise has a standard deviation of 0.14.
const LEAST_COHERENCE: f32 = 0.65;
const LEAST_STEADY_HARMONICS: usize = 3;
/// A frame further above the noise than this (6 dB) holds the voice, which may sing a multiple of the mains.
const MOST_POWER_RATIO: f32 = 4.0;
/// Bins on each side of a tone that are its own, and the factor by which a bin further away must exceed its leakage.
const MAIN_LOBE_BINS: usize = 1;
const LEAKAGE_MARGIN: f32 = 30.0;

/// The share of a tone's power that the sine window leaks to a bin at this distance.
fn leakage(distance_bins: usize) -> f32 {
    (4.0 * (distance_bins * distance_bins) as f32 - 1.0).powi(-2)
}

/// One multiple of a mains frequency.
struct Harmonic {
    bin: usize,
    /// Undoes the turn of its phase between the frames that are compared.
    turn: Complex32,
    /// The mean of what is left of that turn: 1 for a steady tone at exactly its frequency.
    coherence: Complex32,
}

impl Harmonic {
    fn is_steady(&self) -> bool {
        self.coherence.re > LEAST_COHERENCE
    }
}

/// Watches the harmonics of both mains frequencies.
pub struct MainsDetector {
    harmonics: [[Harmonic; HARMONICS]; MAINS_HZ.len()],
    /// Unit phasors of the recent frames, back to one that shares no sample with the newest; zero under the voice.
    phasors: Ring<[Complex32; CORE_HOP]>,
    rate: f32,
    /// The time between the frames that are compared.
    lag_seconds: f32,
}

impl MainsDetector {
    pub fn new(sample_rate: u32, framing: Framing) -> Self {
        let lag_frames = framing.window.div_ceil(framing.hop);
        let harmonic = |hertz: f32| {
            let cycles_per_sample = hertz / sample_rate as f32;
            Harmonic {
                bin: (cycles_per_sample * framing.window as f32).round() as usize,
                turn: Complex32::cis(-TAU * cycles_per_sample * (lag_frames * framing.hop) as f32),
                coherence: Complex32::ZERO,
            }
        };
        Self {
            harmonics: MAINS_HZ.map(|mains| std::array::from_fn(|index| harmonic((index + 1) as f32 * mains))),
            phasors: Ring::new(lag_frames, || [Complex32::ZERO; CORE_HOP]),
            rate: framing.hop as f32 / framing.window as f32 / MEMORY_WINDOWS,
            lag_seconds: (lag_frames * framing.hop) as f32 / sample_rate as f32,
        }
    }

    pub fn reset(&mut self) {
        self.phasors.items_mut().fill([Complex32::ZERO; CORE_HOP]);
        for harmonic in self.harmonics.as_flattened_mut() {
            harmonic.coherence = Complex32::ZERO;
        }
    }

    /// Takes in a frame, and returns the mains frequency in Hz if its hum is part of the noise.
    /// The `tones` that have been taken out of it may be some of the harmonics.
    #[inline(always)]
    pub fn update(&mut self, spectrum: &[Complex32], tones: &[Complex32], noise: &[f32]) -> Option<f32> {
        let mut phasors = [Complex32::ZERO; CORE_HOP];
        let ratios = spectrum[..CORE_HOP]
            .iter()
            .zip(noise)
            .map(|(bin, noise)| bin.norm_sqr() / noise);
        if ratios.sum::<f32>() < MOST_POWER_RATIO * CORE_HOP as f32 {
            let spectrum: [Complex32; CORE_HOP] = std::array::from_fn(|bin| spectrum[bin] + tones[bin]);
            // The leakage of one strong tone is as steady as the tone, and would pass for many harmonics.
            let powers: [f32; CORE_HOP] = std::array::from_fn(|bin| spectrum[bin].norm_sqr());
            let peak_power = powers.iter().copied().fold(0.0, f32::max);
            let peak = powers.iter().position(|&power| power == peak_power).unwrap_or(0);
            for (bin, phasor) in phasors.iter_mut().enumerate() {
                let distance = bin.abs_diff(peak);
                if distance <= MAIN_LOBE_BINS || powers[bin] > LEAKAGE_MARGIN * leakage(distance) * peak_power {
                    *phasor = spectrum[bin] / (powers[bin] + TINY_POWER).sqrt();
                }
            }
        }
        let earlier = std::mem::replace(self.phasors.advance(), phasors);
        let [fifty, sixty] = self.harmonics.each_mut().map(|harmonics| {
            for harmonic in harmonics.iter_mut() {
                let advance = phasors[harmonic.bin] * earlier[harmonic.bin].conj() * harmonic.turn;
                harmonic.coherence += self.rate * advance.norm_sqr() * (advance - harmonic.coherence);
            }
            harmonics.iter().filter(|harmonic| harmonic.is_steady()).count()
        });
        // The two share every multiple of 300 Hz, so one has to lead clearly.
        (fifty.abs_diff(sixty) >= LEAST_STEADY_HARMONICS).then(|| self.frequency(usize::from(sixty > fifty)))
    }

    /// The exact frequency of one of the mains: each harmonic's turn is off in proportion to its number.
    fn frequency(&self, mains: usize) -> f32 {
        let mut weighted_turns = 0.0;
        let mut weights = 0.0;
        for (number, harmonic) in (1_u8..)
            .zip(&self.harmonics[mains])
            .filter(|(_, harmonic)| harmonic.is_steady())
        {
            weighted_turns += f32::from(number) * harmonic.coherence.arg();
            weights += f32::from(number).powi(2);
        }
        MAINS_HZ[mains] + weighted_turns / weights / (TAU * self.lag_seconds)
    }
}
