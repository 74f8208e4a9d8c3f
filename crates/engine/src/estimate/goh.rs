//! The speech model as Goh et al. estimate it (section VI-A), once a tick.

use std::array::from_fn;

use super::pitch;
use crate::dsp::fourier::{Fourier, hamming_window};
use crate::dsp::history::{History, Ring};
use crate::dsp::lpc::Autoregression;
use crate::dsp::simd::Simd;
use crate::dsp::{Complex32, TICK, TINY_POWER};
use crate::filters::voiced::{LONGEST_PERIOD, ORDER, SpeechModel};

/// 32 ms.
pub const ANALYSIS_WINDOW: usize = 256;
/// 8 ms.
const VARIANCE_WINDOW: usize = 64;
/// How far the neighbouring spectra lie on each side: 8 and 20 ms.
const SHIFTS: [usize; 2] = [64, 160];
const FARTHEST_SHIFT: usize = SHIFTS[1];
/// Samples of the guide that must be known from the filter's position on (Appendix C).
pub const LEAD: usize = 1 + VARIANCE_WINDOW / 2 + ANALYSIS_WINDOW / 2 + FARTHEST_SHIFT;
/// Ticks by which the models run ahead of the filter, for the variance's window.
const TICKS_AHEAD: usize = VARIANCE_WINDOW / 2 / TICK;
const BINS: usize = ANALYSIS_WINDOW / 2 + 1;

/// Which parts of the paper's estimate are used.
#[derive(Clone, Copy)]
pub struct Options {
    /// Whether the model has its pitch term.
    pub voiced: bool,
    /// Whether the envelope is taken from the least of five spectra. The paper's ideal case does without.
    pub smoothed: bool,
}

impl Options {
    pub const VOICED: Self = Self {
        voiced: true,
        smoothed: true,
    };
    pub const AR_ONLY: Self = Self {
        voiced: false,
        ..Self::VOICED
    };

    /// For a model from the clean speech.
    pub fn ideal(self) -> Self {
        Self {
            smoothed: false,
            ..self
        }
    }
}

/// Follows a signal, and gives its envelope, its pitch and the variance of its excitation.
pub struct GohEstimator {
    options: Options,
    fourier: Fourier,
    window: Box<[f32]>,
    spectra: Ring<[Complex32; BINS]>,
    models: History<SpeechModel>,
    /// The guide's e(n).
    excitations: History,
    /// The squares of its d(n).
    innovations: History,
}

impl GohEstimator {
    pub fn new(options: Options) -> Self {
        Self {
            options,
            fourier: Fourier::new(ANALYSIS_WINDOW),
            window: hamming_window(ANALYSIS_WINDOW),
            spectra: Ring::new(2 * FARTHEST_SHIFT / TICK + 1, || [Complex32::ZERO; BINS]),
            models: History::new(TICKS_AHEAD + 1),
            excitations: History::new(LONGEST_PERIOD + 1),
            innovations: History::new(VARIANCE_WINDOW + TICK),
        }
    }

    pub fn reset(&mut self) {
        self.spectra.items_mut().fill([Complex32::ZERO; BINS]);
        self.models.reset();
        self.excitations.reset();
        self.innovations.reset();
    }

    /// The models of the filter's next tick, which starts [`LEAD`] samples before the end of `guide`.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, guide: &History) -> [SpeechModel; TICK] {
        let envelope = self.envelope(guide);
        let segment = guide.array::<ANALYSIS_WINDOW>(FARTHEST_SHIFT);
        let voicing = if self.options.voiced {
            pitch::by_centre_clipping(simd, &segment)
        } else {
            None
        };
        self.models.push(SpeechModel {
            envelope: envelope.coefficients,
            voicing,
            excitation_variance: 0.0,
        });
        for samples in guide
            .window(LEAD - (TICKS_AHEAD + 1) * TICK, TICK + ORDER)
            .windows(ORDER + 1)
        {
            let excitation = envelope.residual(samples);
            self.excitations.push(excitation);
            let repeated = voicing.map_or(0.0, |voicing| voicing.periodicity * self.excitations.at(voicing.period));
            self.innovations.push((excitation - repeated).powi(2));
        }
        from_fn(|index| {
            let sum: f32 = self.innovations.window(TICK - index, VARIANCE_WINDOW).iter().sum();
            SpeechModel {
                excitation_variance: sum / VARIANCE_WINDOW as f32,
                ..*self.models.at(TICKS_AHEAD)
            }
        })
    }

    fn envelope(&mut self, guide: &History) -> Autoregression<ORDER> {
        self.fourier
            .forward_windowed(guide.window(0, ANALYSIS_WINDOW), &self.window);
        self.spectra.advance().copy_from_slice(&self.fourier.bins);
        let centre = FARTHEST_SHIFT / TICK;
        self.fourier.bins.copy_from_slice(self.spectra.at(centre));
        if self.options.smoothed {
            let neighbours =
                SHIFTS.map(|shift| [centre - shift / TICK, centre + shift / TICK].map(|age| self.spectra.at(age)));
            for (index, bin) in self.fourier.bins.iter_mut().enumerate() {
                // The minimum, not the mean: a peak in one frame alone would be heard as a short tone.
                let own = bin.norm_sqr();
                let least = neighbours
                    .as_flattened()
                    .iter()
                    .fold(own, |least, other| least.min(other[index].norm_sqr()));
                *bin *= (least / (own + TINY_POWER)).sqrt();
            }
        }
        self.fourier.inverse();
        Autoregression::fit(&self.fourier.samples)
    }
}
