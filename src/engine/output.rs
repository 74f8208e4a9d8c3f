//! One channel's way back from spectra to samples.

use super::strip::Estimate;
use super::timing::Timing;
use crate::dsp::Complex32;
use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Synthesis;
use crate::spectral::shares::Shares;

/// A signal that is made by overlap-add.
pub struct Stem {
    /// Of the frame that was added last.
    pub spectrum: Box<[Complex32]>,
    synthesis: Synthesis,
    pub samples: History,
}

impl Stem {
    fn new(timing: &Timing) -> Self {
        Self {
            spectrum: vec![Complex32::ZERO; timing.bins()].into(),
            synthesis: Synthesis::new(timing.framing),
            samples: History::new(timing.samples_kept()),
        }
    }

    fn reset(&mut self) {
        self.synthesis.reset();
        self.samples.reset();
    }

    fn add_spectrum(&mut self) {
        self.samples.extend(self.synthesis.add(self.spectrum.iter().copied()));
    }

    fn add_silence(&mut self) {
        self.spectrum.fill(Complex32::ZERO);
        self.samples.extend(self.synthesis.add_silence());
    }
}

/// The two signals that are blended with a channel's input. They stay apart, since Reduction limits only the first.
pub struct Output {
    arch: Arch,
    /// The voice, and any music that is kept.
    pub cleaned: Stem,
    /// What Dereverb takes from the voice.
    pub reverberation: Stem,
}

impl Output {
    pub fn new(timing: &Timing) -> Self {
        Self {
            arch: Arch::new(),
            cleaned: Stem::new(timing),
            reverberation: Stem::new(timing),
        }
    }

    pub fn reset(&mut self) {
        self.cleaned.reset();
        self.reverberation.reset();
    }

    /// Adds the frame whose voice has been written to the spectrum of `cleaned`.
    pub fn add_frame(&mut self, estimate: &Estimate, shares: &Shares) {
        let voice = &mut self.cleaned.spectrum;
        let has_reverberation = vectorized!(self.arch, |_simd| {
            let has_reverberation = shares.write_reverberation(voice, &mut self.reverberation.spectrum);
            shares.add_music(&estimate.noisy, &estimate.tones, voice);
            has_reverberation
        });
        self.cleaned.add_spectrum();
        if has_reverberation {
            self.reverberation.add_spectrum();
        } else {
            self.reverberation.add_silence();
        }
    }
}
