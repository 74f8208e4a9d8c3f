//! What the cascade made of a frame, and the spectra from which the output is put together.

use std::array::from_fn;

use super::bands::{BANDS, Bands, CORE_BANDS, EDGES};
use super::frame::Frame;
use crate::dsp::{CORE_HOP, Complex32, TINY_POWER};

/// Spectra that the network weighs in each band. See [`Opinions::parts`].
pub const PARTS: usize = 4;

/// An estimate, as a multiple of the noisy spectrum in each band and a remainder.
pub struct Opinion {
    /// The multiple.
    pub share: Bands,
    /// What no gain could give: a change of phase, and of detail within a band.
    pub detail: [Complex32; CORE_HOP],
}

impl Opinion {
    const NONE: Self = Self {
        share: [0.0; BANDS],
        detail: [Complex32::ZERO; CORE_HOP],
    };

    fn new(frame: &Frame, estimate: &[Complex32; CORE_HOP]) -> Self {
        let mut opinion = Self::NONE;
        for band in 0..CORE_BANDS {
            let bins = EDGES[band]..EDGES[band + 1];
            let overlap: f32 = bins
                .clone()
                .map(|bin| (estimate[bin] * frame.spectrum[bin].conj()).re)
                .sum();
            let share = overlap / (frame.powers[bins.clone()].iter().sum::<f32>() + TINY_POWER);
            bins.for_each(|bin| opinion.detail[bin] = estimate[bin] - frame.spectrum[bin] * share);
            opinion.share[band] = share;
        }
        opinion
    }
}

pub struct Opinions {
    /// The last iteration's estimate.
    pub last: Opinion,
    /// How that differs from the first iteration's. Their errors differ, so the two together beat either.
    pub revision: Opinion,
}

impl Opinions {
    pub const NONE: Self = Self {
        last: Opinion::NONE,
        revision: Opinion::NONE,
    };

    pub fn new(frame: &Frame, first: &[Complex32; CORE_HOP], last: &[Complex32; CORE_HOP]) -> Self {
        Self {
            last: Opinion::new(frame, last),
            revision: Opinion::new(frame, &from_fn(|bin| last[bin] - first[bin])),
        }
    }

    /// One bin of the noisy spectrum, of the two details, and of the noisy frame under a tilt in time, with which a
    /// gain can rise or fall inside the frame.
    #[inline(always)]
    pub fn parts(&self, noisy: &[Complex32], bin: usize) -> [Complex32; PARTS] {
        let detail = |opinion: &Opinion| opinion.detail.get(bin).copied().unwrap_or_default();
        let across = if bin > 0 && bin + 1 < noisy.len() {
            noisy[bin + 1] - noisy[bin - 1]
        } else {
            Complex32::ZERO
        };
        [
            noisy[bin],
            detail(&self.last),
            detail(&self.revision),
            Complex32::new(-across.im, across.re),
        ]
    }
}
