//! A Kalman iteration's estimate of a frame, split into what a gain could give and the rest.

use super::bands::{CORE_BANDS, EDGES};
use super::frame::Frame;
use crate::dsp::{CORE_HOP, Complex32, TINY_POWER};

/// The bins below 4 kHz of a spectrum.
pub type CoreSpectrum = [Complex32; CORE_HOP];

/// An estimate, as a multiple of the noisy spectrum in each band and a residual.
#[derive(Clone)]
pub struct BandProjection {
    pub gain: [f32; CORE_BANDS],
    /// What no gain could give: a change of phase, and of detail within a band.
    pub residual: CoreSpectrum,
}

impl BandProjection {
    pub const ZERO: Self = Self {
        gain: [0.0; CORE_BANDS],
        residual: [Complex32::ZERO; CORE_HOP],
    };

    pub fn new(frame: &Frame, estimate: &CoreSpectrum) -> Self {
        let mut projection = Self::ZERO;
        for band in 0..CORE_BANDS {
            let bins = EDGES[band]..EDGES[band + 1];
            let overlap: f32 = bins
                .clone()
                .map(|bin| (estimate[bin] * frame.spectrum[bin].conj()).re)
                .sum();
            let gain = overlap / (frame.powers[bins.clone()].iter().sum::<f32>() + TINY_POWER);
            projection.gain[band] = gain;
            for bin in bins {
                projection.residual[bin] = estimate[bin] - frame.spectrum[bin] * gain;
            }
        }
        projection
    }
}
