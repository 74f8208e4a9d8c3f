//! One channel's way back from spectra to samples.

use super::run::Estimate;
use super::shaping::VoiceGains;
use crate::controls::Method;
use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Synthesis;
use crate::dsp::{Complex32, offset};
use crate::spectral::bands::spread;
use crate::spectral::events::keep_events;
use crate::spectral::parts::Parts;
use crate::timing::Timing;

/// The gain of Reduction (12 dB) from which only room tone is left of the noise. Towards 0 dB, ever more of each event is.
const ROOM_TONE_ONLY_GAIN: f32 = 0.25;

/// A signal that is made by overlap-add.
pub struct Stem {
    synthesis: Synthesis,
    pub samples: History,
}

impl Stem {
    pub fn new(timing: &Timing) -> Self {
        Self {
            synthesis: Synthesis::new(timing.framing),
            samples: History::new(timing.samples_kept()),
        }
    }

    pub fn reset(&mut self) {
        self.synthesis.reset();
        self.samples.reset();
    }

    #[inline(always)]
    pub fn add(&mut self, spectrum: impl IntoIterator<Item = Complex32>) {
        self.samples.extend(self.synthesis.add(spectrum));
    }

    fn add_silence(&mut self) {
        self.samples.extend(self.synthesis.add_silence());
    }
}

/// The two signals that are blended with a channel's input. They stay apart, since Reduction limits only the first.
pub struct Output {
    arch: Arch,
    /// The voice, and any music that is kept.
    pub cleaned: Stem,
    /// What Repair, Dereverb, Level, Tone and Breaths take away.
    pub excess: Stem,
    /// Of the frame that was added last: all that it keeps, the rest, the events in that rest, and its excess.
    pub kept: Box<[Complex32]>,
    noise: Box<[Complex32]>,
    events: Box<[Complex32]>,
    taken: Box<[Complex32]>,
    leakage: Box<[Complex32]>,
}

impl Output {
    pub fn new(timing: &Timing) -> Self {
        let [kept, noise, events, taken] = [(); 4].map(|()| vec![Complex32::ZERO; timing.bins()].into());
        Self {
            arch: Arch::new(),
            cleaned: Stem::new(timing),
            excess: Stem::new(timing),
            kept,
            noise,
            events,
            taken,
            leakage: offset::leakage(timing.framing),
        }
    }

    pub fn reset(&mut self) {
        self.cleaned.reset();
        self.excess.reset();
    }

    /// Adds a frame, whose `parts` may be shared with other channels.
    pub fn add_frame(&mut self, estimate: &Estimate, parts: &Parts, gains: &VoiceGains) {
        vectorized!(self.arch, |_simd| {
            self.add_cleaned(estimate, parts);
            self.add_excess(estimate, parts, gains);
        });
    }

    #[inline(always)]
    fn add_cleaned(&mut self, estimate: &Estimate, parts: &Parts) {
        self.kept.copy_from_slice(&parts.voice);
        for (kept, music) in self.kept.iter_mut().zip(&parts.music) {
            *kept += music;
        }
        let heard = estimate.noisy.iter().zip(&estimate.tones);
        for ((noise, kept), (noisy, tone)) in self.noise.iter_mut().zip(&self.kept).zip(heard) {
            *noise = noisy + tone - kept;
        }
        let noise_gain = estimate.controls.noise_gain();
        // The papers' methods stay as the papers have them.
        if estimate.controls.method != Method::Studio || noise_gain == 1.0 {
            return self.cleaned.add(self.kept.iter().copied());
        }
        self.events.copy_from_slice(&self.noise);
        keep_events(&mut self.events, &estimate.steady_powers, &estimate.tones);
        let depth = ((1.0 - noise_gain) / (1.0 - ROOM_TONE_ONLY_GAIN)).min(1.0);
        for (noise, event) in self.noise.iter_mut().zip(&self.events) {
            *noise -= event * depth;
        }
        // An offset is no room tone, and goes with the events.
        if estimate.flaws.offset != 0.0 {
            for (event, leakage) in self.events.iter_mut().zip(&self.leakage) {
                *event += leakage * estimate.flaws.offset;
            }
        }
        // The blend takes `1 − noise_gain` of this stem, so that this cancels the events in the input's share.
        let factor = depth * noise_gain / (1.0 - noise_gain);
        let spectrum = self
            .kept
            .iter()
            .zip(&self.events)
            .map(|(kept, event)| kept - event * factor);
        self.cleaned.add(spectrum);
    }

    #[inline(always)]
    fn add_excess(&mut self, estimate: &Estimate, parts: &Parts, gains: &VoiceGains) {
        let errors = &estimate.flaws.errors;
        if gains.bands.is_none() && parts.room.is_empty() && errors.is_empty() {
            return self.excess.add_silence();
        }
        let taken = &mut *self.taken;
        taken.fill(Complex32::ZERO);
        taken[..parts.room.len()].copy_from_slice(&parts.room);
        if let Some(bands) = &gains.bands {
            spread(bands, taken.len(), |bin, gain| {
                taken[bin] = parts.voice[bin] * (1.0 - gain) + taken[bin] * gain;
            });
        }
        // What Reduction leaves of the noise goes down with a loud voice, and never up with a quiet one.
        let noise_gain = estimate.controls.noise_gain();
        let lowered = (1.0 - gains.level).max(0.0) * noise_gain;
        for ((taken, kept), noise) in taken.iter_mut().zip(&mut self.kept).zip(&self.noise) {
            *taken += noise * lowered;
            *kept -= *taken;
        }
        // The blend leaves this much of the input, and so of its errors.
        for (taken, error) in taken.iter_mut().zip(errors) {
            *taken += error * noise_gain;
        }
        self.excess.add(taken.iter().copied());
    }
}
