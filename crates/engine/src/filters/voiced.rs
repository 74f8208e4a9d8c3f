//! The voiced/unvoiced speech model of Goh et al., fed to the smoother.

use super::block::{BLOCK, Block};
use super::predictor::{Predictor, Taps};
use super::smoother::Smoother;
use crate::dsp::history::History;
use crate::dsp::simd::Simd;

/// The paper's q.
pub const ORDER: usize = 10;
/// The period of 50 Hz, in core samples: the paper's p.
pub const LONGEST_PERIOD: usize = 160;
/// Future samples that the smoother sees: the paper's τ.
pub const SMOOTHING_LAG: usize = 100;

/// The pitch term: how far back the excitation repeats, in core samples, and how much of it does.
#[derive(Clone, Copy, Debug)]
pub struct Voicing {
    /// More than [`ORDER`].
    pub period: usize,
    pub periodicity: f32,
}

/// The speech model at one instant (eq. 3 and 4).
#[derive(Clone, Copy, Debug, Default)]
pub struct SpeechModel {
    pub envelope: [f32; ORDER],
    /// `None` for unvoiced speech and silence.
    pub voicing: Option<Voicing>,
    pub excitation_variance: f32,
}

/// The smoother, with the past envelopes that the pitch term needs.
pub struct VoicedSmoother {
    smoother: Smoother,
    taps: Taps,
    envelopes: History<[f32; ORDER]>,
    reach: usize,
}

impl VoicedSmoother {
    /// No model may have a period above `longest_period`, which is zero for the AR-only smoother.
    pub fn new(longest_period: usize) -> Self {
        Self {
            smoother: Smoother::new(SMOOTHING_LAG),
            taps: Taps::default(),
            envelopes: History::new(LONGEST_PERIOD + 1),
            reach: longest_period + ORDER,
        }
    }

    pub fn reset(&mut self) {
        self.smoother.reset();
        self.envelopes.reset();
    }

    /// Observes a block of noisy samples, and returns the estimates of the speech [`SMOOTHING_LAG`] samples before each.
    #[inline(always)]
    pub fn filter<S: Simd>(
        &mut self,
        simd: S,
        models: &[SpeechModel; BLOCK],
        noisy: &Block,
        noise_variance: f32,
    ) -> Block {
        let mut fars = [[0.0; ORDER + 1]; BLOCK];
        for (far, model) in fars.iter_mut().zip(models) {
            self.envelopes.push(model.envelope);
            if let Some(Voicing { period, periodicity }) = model.voicing {
                // Eq. 4, with the excitation one period back written in the speech and envelope of that time (eq. 3).
                far[0] = periodicity;
                for (far, weight) in far[1..].iter_mut().zip(self.envelopes.at(period)) {
                    *far = -periodicity * weight;
                }
            }
        }
        self.taps.set(&std::array::from_fn(|step| {
            let (far, far_lag) = models[step]
                .voicing
                .map_or((&[][..], 0), |voicing| (&fars[step], voicing.period));
            Predictor {
                near: &models[step].envelope,
                far,
                far_lag,
            }
        }));
        let variances = std::array::from_fn(|step| models[step].excitation_variance);
        self.smoother
            .filter(simd, &self.taps, noisy, &variances, noise_variance, self.reach)
    }
}
