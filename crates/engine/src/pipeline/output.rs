//! One channel's way back from spectra to samples.

use super::run::Estimate;
use crate::dsp::Complex32;
use crate::dsp::history::History;
use crate::dsp::simd::{Arch, vectorized};
use crate::dsp::stft::Synthesis;
use crate::spectral::bands::spread;
use crate::spectral::shares::Shares;
use crate::timing::Timing;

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
    /// What Dereverb and Level take away.
    pub excess: Stem,
}

impl Output {
    pub fn new(timing: &Timing) -> Self {
        Self {
            arch: Arch::new(),
            cleaned: Stem::new(timing),
            excess: Stem::new(timing),
        }
    }

    pub fn reset(&mut self) {
        self.cleaned.reset();
        self.excess.reset();
    }

    /// Adds the frame whose voice has been written to the spectrum of `cleaned`. `gain` is that of Level.
    pub fn add_frame(&mut self, estimate: &Estimate, shares: &Shares, gain: f32) {
        let Estimate {
            noisy, tones, controls, ..
        } = estimate;
        let cleaned = &mut self.cleaned.spectrum;
        let excess = &mut self.excess.spectrum;
        let has_excess = gain != 1.0 || shares.removed_reverberation != Shares::NONE.removed_reverberation;
        vectorized!(self.arch, |_simd| {
            if has_excess {
                spread(&shares.removed_reverberation, cleaned.len(), |bin, share| {
                    excess[bin] = cleaned[bin] * (1.0 - gain * (1.0 - share));
                });
            }
            shares.add_music(noisy, tones, cleaned);
            // What Reduction leaves of the noise goes down with a loud voice, and never up with a quiet one.
            if gain < 1.0 {
                let lowered = (1.0 - gain) * controls.noise_gain();
                for (((excess, cleaned), noisy), tone) in excess.iter_mut().zip(&**cleaned).zip(noisy).zip(tones) {
                    *excess += (noisy + tone - cleaned) * lowered;
                }
            }
        });
        self.cleaned.add_spectrum();
        if has_excess {
            self.excess.add_spectrum();
        } else {
            self.excess.add_silence();
        }
    }
}
