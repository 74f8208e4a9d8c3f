//! One channel's way back from spectra to samples.

use super::run::Estimate;
use crate::controls::Method;
use crate::dsp::Complex32;
use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Synthesis;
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
    fn new(timing: &Timing) -> Self {
        Self {
            synthesis: Synthesis::new(timing.framing),
            samples: History::new(timing.samples_kept()),
        }
    }

    fn reset(&mut self) {
        self.synthesis.reset();
        self.samples.reset();
    }

    #[inline(always)]
    fn add(&mut self, spectrum: impl IntoIterator<Item = Complex32>) {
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
    /// What Dereverb and Level take away.
    pub excess: Stem,
    /// Of the frame that was added last: all that it keeps, the rest, and the events in that rest.
    pub kept: Box<[Complex32]>,
    noise: Box<[Complex32]>,
    events: Box<[Complex32]>,
}

impl Output {
    pub fn new(timing: &Timing) -> Self {
        let [kept, noise, events] = [(); 3].map(|()| vec![Complex32::ZERO; timing.bins()].into());
        Self {
            arch: Arch::new(),
            cleaned: Stem::new(timing),
            excess: Stem::new(timing),
            kept,
            noise,
            events,
        }
    }

    pub fn reset(&mut self) {
        self.cleaned.reset();
        self.excess.reset();
    }

    /// Adds a frame, whose `parts` may be shared with other channels. `gain` is that of Level.
    pub fn add_frame(&mut self, estimate: &Estimate, parts: &Parts, gain: f32) {
        vectorized!(self.arch, |_simd| {
            self.add_cleaned(estimate, parts);
            self.add_excess(estimate, parts, gain);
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
    fn add_excess(&mut self, estimate: &Estimate, parts: &Parts, gain: f32) {
        if gain == 1.0 && parts.room.is_empty() {
            return self.excess.add_silence();
        }
        let excess = &mut self.events;
        // What Reduction leaves of the noise goes down with a loud voice, and never up with a quiet one.
        let lowered = (1.0 - gain).max(0.0) * estimate.controls.noise_gain();
        for ((excess, voice), noise) in excess.iter_mut().zip(&parts.voice).zip(&self.noise) {
            *excess = voice * (1.0 - gain) + noise * lowered;
        }
        for (excess, room) in excess.iter_mut().zip(&parts.room) {
            *excess += room * gain;
        }
        for (kept, excess) in self.kept.iter_mut().zip(&**excess) {
            *kept -= excess;
        }
        self.excess.add(excess.iter().copied());
    }
}
