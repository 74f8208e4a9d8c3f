//! A noise spectrum that follows the input, weighted by the probability that speech is absent (after Gerkmann and
//! Hendriks).
//!
//! That rule alone never follows a noise that jumps up, so the quietest recent moment also sets a floor. Two things
//! would mislead it: a held note, which has no quiet moment, and a dropout, which is all quiet. Each has a detector.

use super::dropout::DropoutMemory;
use super::held_note::HeldNoteDetector;
use crate::dsp::simd::sigmoid;
use crate::dsp::stft::Framing;
use crate::dsp::{CORE_BINS, TINY_POWER};

/// The signal-to-noise ratio that speech is taken to have where it is present (15 dB).
const SPEECH_RATIO: f32 = 31.6;
/// The time that is simply averaged at the start, when there is nothing to compare with.
const OPENING_SECONDS: f32 = 0.09;
/// The time in which the estimate moves most of the way to the input, at normal speed.
const MEMORY_SECONDS: f32 = 0.32;
/// The same for the smoothed power, among which the quietest moment is sought.
const SMOOTHING_SECONDS: f32 = 0.053;
/// Each half of the search for the quietest moment, at normal speed.
const SEARCH_SECONDS: f32 = 0.512;
/// Any faster, and half a search would fit inside one syllable and take it for the quietest moment.
const MAX_SEARCH_SPEED: f32 = 2.0;
/// From the quietest smoothed power of a noise to somewhat below its mean.
const MINIMUM_BIAS: f32 = 1.5;
/// The most by which the estimate may exceed the smoothed power.
const CEILING_RATIO: f32 = 6.0;
/// An input this far (30 dB) below a settled estimate is another scene, or the end of a fault.
const COLLAPSE_RATIO: f32 = 1e-3;
/// 60 dB: more than a voice stays above any real noise.
const STALE_RATIO: f32 = 1e6;

fn core_power(powers: &[f32]) -> f32 {
    powers[..CORE_BINS].iter().sum()
}

/// The noise of one channel.
pub struct Tracker {
    /// From one frame to the next.
    hop_seconds: f32,
    noise: Box<[f32]>,
    smoothed: Box<[f32]>,
    /// The lowest smoothed power in this half of the search, and in the half before.
    minima: [Box<[f32]>; 2],
    searched_seconds: f32,
    /// Since the last start.
    heard_seconds: f32,
    has_just_started: bool,
    dropout: DropoutMemory,
    held_note: HeldNoteDetector,
}

impl Tracker {
    pub fn new(framing: Framing) -> Self {
        let zeros = || vec![0.0; framing.bins()].into_boxed_slice();
        Self {
            hop_seconds: framing.hop_seconds(),
            noise: zeros(),
            smoothed: zeros(),
            minima: [zeros(), zeros()],
            searched_seconds: 0.0,
            heard_seconds: 0.0,
            has_just_started: false,
            dropout: DropoutMemory::new(framing.bins()),
            held_note: HeldNoteDetector::default(),
        }
    }

    pub fn reset(&mut self) {
        self.restart();
        self.dropout.reset();
    }

    pub fn noise(&self) -> &[f32] {
        &self.noise
    }

    /// Whether the last frame was the first of a new start.
    pub fn has_just_started(&self) -> bool {
        self.has_just_started
    }

    /// Passes over a frame that is partly silent. Until a whole one has been heard, it is the best guess.
    pub fn skip(&mut self, powers: &[f32]) {
        self.has_just_started = false;
        if self.heard_seconds == 0.0 {
            for (noise, power) in self.noise.iter_mut().zip(powers) {
                *noise = 2.0 * power;
            }
        }
    }

    /// Takes in a frame's powers. `speed` is 1 at normal speed.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], speed: f32) {
        let has_come_back = self.bridge_dropout(powers);
        if self.heard_seconds > 2.0 * SEARCH_SECONDS && core_power(powers) < COLLAPSE_RATIO * core_power(&self.noise) {
            self.restart();
        }
        self.has_just_started = self.heard_seconds == 0.0 || has_come_back;
        if self.heard_seconds < OPENING_SECONDS {
            self.average(powers);
        } else {
            let holds_note = self.held_note.update(powers, &self.noise, self.hop_seconds);
            self.search(speed.min(MAX_SEARCH_SPEED), holds_note);
            // Under a note, the noise is taken to stay as it was.
            self.follow(powers, if holds_note { 0.0 } else { speed });
        }
        self.heard_seconds += self.hop_seconds;
    }

    fn restart(&mut self) {
        self.noise.fill(0.0);
        for minimum in &mut self.minima {
            minimum.fill(0.0);
        }
        self.searched_seconds = 0.0;
        self.heard_seconds = 0.0;
        self.held_note.reset();
    }

    /// Returns whether the old noise has come back after so deep a dropout that the last frames say nothing.
    #[inline(always)]
    fn bridge_dropout(&mut self, powers: &[f32]) -> bool {
        let is_settled = self.heard_seconds >= OPENING_SECONDS;
        let Some(old_noise) = self.dropout.update(powers, &self.noise, is_settled, self.hop_seconds) else {
            return false;
        };
        let was_deep = core_power(&self.noise) < COLLAPSE_RATIO * core_power(old_noise);
        self.heard_seconds = self.heard_seconds.max(OPENING_SECONDS);
        for ((noise, smoothed), old) in self.noise.iter_mut().zip(&mut self.smoothed).zip(old_noise) {
            *noise = noise.max(*old);
            *smoothed = smoothed.max(*old);
        }
        was_deep
    }

    fn average(&mut self, powers: &[f32]) {
        let weight = self.hop_seconds / (self.heard_seconds + self.hop_seconds);
        for (noise, power) in self.noise.iter_mut().zip(powers) {
            *noise = (1.0 - weight) * *noise + weight * power;
        }
        self.smoothed.copy_from_slice(&self.noise);
    }

    /// Moves the search for the quietest moment on.
    #[inline(always)]
    fn search(&mut self, speed: f32, holds_note: bool) {
        // An estimate far below the quietest recent moment is plainly stale, so the search hurries.
        let is_stale = STALE_RATIO * core_power(&self.noise) < core_power(&self.minima[0]);
        self.searched_seconds += self.hop_seconds * if is_stale { 2.0 * speed } else { speed };
        if self.searched_seconds >= SEARCH_SECONDS {
            self.searched_seconds = 0.0;
            self.minima.swap(0, 1);
            self.minima[0].copy_from_slice(&self.smoothed);
        }
        if holds_note {
            for (minimum, noise) in self.minima[0].iter_mut().zip(&self.noise) {
                *minimum = minimum.min(noise / MINIMUM_BIAS);
            }
        }
    }

    #[inline(always)]
    fn follow(&mut self, powers: &[f32], speed: f32) {
        let rate = speed * self.hop_seconds / MEMORY_SECONDS;
        let smoothing_rate = self.hop_seconds / SMOOTHING_SECONDS;
        let prior_odds = (1.0 + SPEECH_RATIO).ln();
        let [current, earlier] = &mut self.minima;
        let estimates = self.noise.iter_mut().zip(&mut self.smoothed);
        let minima = current.iter_mut().zip(earlier.iter());
        for (((noise, smoothed), (current, &earlier)), &power) in estimates.zip(minima).zip(powers) {
            let absence = sigmoid(prior_odds - power / (*noise + TINY_POWER) * (SPEECH_RATIO / (1.0 + SPEECH_RATIO)));
            *noise += rate * absence * (power.min(SPEECH_RATIO * *noise) - *noise);
            *smoothed += smoothing_rate * (power - *smoothed);
            *current = current.min(*smoothed);
            // Noise cannot stay far above the input, and what never falls below a level is noise at that level.
            *noise = noise
                .min(CEILING_RATIO * *smoothed)
                .max(MINIMUM_BIAS * current.min(earlier));
        }
    }
}
