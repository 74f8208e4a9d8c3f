//! The speech model of `studio`: Goh's, estimated so that iterating does not wear the voice away.
//!
//! The input is whitened, so the noise has unit variance. The constants were found by coordinate search on training
//! mixes, for what the cascade adds to a network that runs without it.

use std::array::from_fn;

use super::pitch::{self, Pitch};
use crate::dsp::fourier::{Fourier, sine_window};
use crate::dsp::history::History;
use crate::dsp::lpc::Autoregression;
use crate::dsp::simd::Simd;
use crate::filters::predictor::Predictor;
use crate::filters::smoother::MAX_REACH;
use crate::filters::voiced::LONGEST_PERIOD;

/// Samples for which one model holds (4 ms).
pub const MODEL_HOP: usize = 32;
const ORDER: usize = 12;
const WINDOW: usize = 256;
/// How much of what the last iteration removed is given back to the envelope. It stands in for the filter's own
/// uncertainty, without which each iteration would suppress more than the last.
const RESTORED_SHARE: f32 = 3.5;
/// The envelope's floor, against the noise.
const SPECTRAL_FLOOR: f32 = 0.012;
/// Samples that are compared with the period before them (12 ms), short enough to follow a gliding pitch.
const PITCH_WINDOW: usize = 96;
/// The least correlation of voiced speech, and its rise up to the longest period. The smoother's cost grows with the
/// square of the period, and a weak pitch term does not repay it.
const VOICING_THRESHOLD: f32 = 0.38;
const VOICING_THRESHOLD_RISE: f32 = 0.27;
/// Taps that place the period between samples.
const PITCH_TAPS: usize = 4;
const FAR_TAPS: usize = ORDER + PITCH_TAPS;
/// How much weaker high harmonics repeat than low ones.
const PITCH_DAMPING: f32 = 0.15;
/// A bell about 1 ms wide, so that the variance follows the glottal pulses. It sums to 1.
const PULSE: [f32; 15] = [
    0.009, 0.018, 0.034, 0.055, 0.082, 0.108, 0.127, 0.134, 0.127, 0.108, 0.082, 0.055, 0.034, 0.018, 0.009,
];
/// The excitation variance that is allowed even in a pause, so that the filter can follow an onset.
const VARIANCE_FLOOR: f32 = 0.05;
/// The share of the envelope's prediction error that is taken as steady, and not as following the pulses.
const STEADY_SHARE: f32 = 0.15;
/// How fast that share falls with what the pitch term leaves unexplained.
const APERIODIC_EXPONENT: f32 = 0.7;
/// Noise in the guide hides some of the periodicity, so the measured correlation is raised by this factor.
const PERIODICITY_GAIN: f32 = 1.25;
/// Below 1, so that a voice that has stopped dies away.
const HIGHEST_PERIODICITY: f32 = 0.984;
/// The weights, in the evidence of excitation, of the guide's own residual and of the noisy signal's. The first alone is
/// too small, having been smoothed.
const GUIDE_RESIDUAL_WEIGHT: f32 = 0.25;
const NOISY_RESIDUAL_WEIGHT: f32 = 0.1;
/// A lag window that widens each resonance by about 30 Hz, so that none locks on to one harmonic.
const LAG_WINDOW: f32 = 5e-5;

/// The envelope and the pitch term for [`MODEL_HOP`] samples.
#[derive(Clone, Copy, Default)]
pub struct Model {
    envelope: Autoregression<ORDER>,
    /// The envelope's inverse filter, one period back.
    far: [f32; FAR_TAPS],
    /// `None` for unvoiced speech and silence.
    far_lag: Option<usize>,
    /// The part of the excitation variance that does not follow the pulses.
    steady_variance: f32,
}

/// How far back the first of the pitch term's taps reads, if the pitch is that of a voice.
#[inline(always)]
fn far_lag(pitch: &Pitch) -> Option<usize> {
    let threshold = VOICING_THRESHOLD + VOICING_THRESHOLD_RISE / LONGEST_PERIOD as f32 * pitch.period;
    (pitch.correlation > threshold).then(|| pitch.period as usize - 1)
}

/// How far back the last of them reads.
const fn far_reach(far_lag: usize) -> usize {
    far_lag + FAR_TAPS - 1
}

impl Model {
    #[inline(always)]
    fn new(envelope: Autoregression<ORDER>, pitch: &Pitch) -> Self {
        let mut model = Self {
            envelope,
            far_lag: far_lag(pitch),
            steady_variance: STEADY_SHARE * envelope.variance + VARIANCE_FLOOR,
            ..Self::default()
        };
        if model.far_lag.is_some() {
            let periodicity = (PERIODICITY_GAIN * pitch.correlation * pitch.growth.sqrt()).min(HIGHEST_PERIODICITY);
            for (tap, weight) in fractional_delay(pitch.period.fract()).into_iter().enumerate() {
                model.far[tap] += periodicity * weight;
                for (far, coefficient) in model.far[tap + 1..].iter_mut().zip(envelope.coefficients) {
                    *far -= periodicity * weight * coefficient;
                }
            }
            model.steady_variance =
                STEADY_SHARE * envelope.variance * (1.0 - periodicity * periodicity).powf(APERIODIC_EXPONENT)
                    + VARIANCE_FLOOR;
        }
        model
    }

    /// The predictor, without its pitch term if that reads further back than `reach`.
    #[inline(always)]
    pub fn predictor(&self, reach: usize) -> Predictor<'_> {
        let far_lag = self.far_lag.filter(|&lag| far_reach(lag) <= reach);
        let far = if far_lag.is_some() { &self.far[..] } else { &[] };
        Predictor {
            near: &self.envelope.coefficients,
            far,
            far_lag: far_lag.unwrap_or(0),
        }
    }

    /// The prediction errors of the last [`MODEL_HOP`] samples.
    #[inline(always)]
    fn residuals(&self, signal: &[f32]) -> [f32; MODEL_HOP] {
        let start = signal.len() - MODEL_HOP;
        let mut residuals = [0.0; MODEL_HOP];
        residuals.copy_from_slice(&signal[start..]);
        let predictor = self.predictor(MAX_REACH);
        for (weights, first_lag) in [(predictor.near, 1), (predictor.far, predictor.far_lag)] {
            for (index, weight) in weights.iter().enumerate() {
                let past = &signal[start - first_lag - index..][..MODEL_HOP];
                for (residual, sample) in residuals.iter_mut().zip(past) {
                    *residual -= weight * sample;
                }
            }
        }
        residuals
    }
}

/// Cubic Lagrange weights for the delays −1 to 2, plus some of their second difference as a gentle low-pass.
fn fractional_delay(fraction: f32) -> [f32; PITCH_TAPS] {
    let [a, b, c, d] = [fraction + 1.0, fraction, fraction - 1.0, fraction - 2.0];
    let lagrange = [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0];
    let second_difference = [-c, 3.0 * b - 2.0, 1.0 - 3.0 * b, b];
    from_fn(|tap| lagrange[tap] + PITCH_DAMPING * second_difference[tap])
}

/// Follows the last iteration's output and the noisy signal, and gives a model every [`MODEL_HOP`] samples.
pub struct RefinedEstimator {
    /// The age of the last sample that the newest model covers.
    model_age_samples: usize,
    /// The current model, and the next, which is made early for the pulses that straddle the two.
    models: [Model; 2],
    /// Whether the next model keeps the last one's envelope. That changes more slowly than the pitch, so every other does.
    keeps_envelope: bool,
    /// The search needs less of the future than the envelope does, so it runs this many models ahead of the newest.
    /// That tells the filter in time which covariances to keep.
    pitches_ahead: usize,
    pitches: History<Pitch>,
    /// For each sample, the evidence of excitation.
    excitations: History,
    fourier: Fourier,
    window: Box<[f32]>,
}

impl RefinedEstimator {
    /// `lead` is how many samples of input are known from the filter's position on.
    pub fn new(lead: usize, pitches_ahead: usize) -> Self {
        // Scaled so that the inverse transform of the powers is the autocorrelation.
        let scale = 2.0_f32.sqrt() / WINDOW as f32;
        Self {
            model_age_samples: lead - 2 * MODEL_HOP,
            models: Default::default(),
            keeps_envelope: false,
            pitches_ahead,
            pitches: History::new(pitches_ahead + 2),
            excitations: History::new(3 * MODEL_HOP),
            fourier: Fourier::new(WINDOW),
            window: sine_window(WINDOW).iter().map(|weight| weight * scale).collect(),
        }
    }

    pub fn reset(&mut self) {
        self.models = Default::default();
        self.keeps_envelope = false;
        self.pitches.reset();
        self.excitations.reset();
    }

    /// The model for the filter's next [`MODEL_HOP`] samples.
    pub fn model(&self) -> &Model {
        &self.models[0]
    }

    /// How far back the filter must keep its covariances, when it is `position` samples into the current model.
    #[inline(always)]
    pub fn coming_reach(&self, position: usize) -> usize {
        let reach = |(index, pitch): (usize, &Pitch)| {
            let wait = (index * MODEL_HOP).saturating_sub(position);
            far_lag(pitch).map_or(0, far_reach).saturating_sub(wait)
        };
        self.pitches
            .window(0, self.pitches_ahead + 2)
            .iter()
            .enumerate()
            .map(reach)
            .max()
            .unwrap_or(0)
    }

    /// Makes one more model, and returns the excitation variances that go with [`Self::model`].
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, guide: &History, noisy: &History) -> [f32; MODEL_HOP] {
        let centre = self.model_age_samples + MODEL_HOP / 2;
        let envelope = if self.keeps_envelope {
            self.models[1].envelope
        } else {
            self.envelope(guide, noisy, centre.saturating_sub(WINDOW / 2))
        };
        self.keeps_envelope = !self.keeps_envelope;
        let pitch_age = centre - PITCH_WINDOW / 2 - self.pitches_ahead * MODEL_HOP;
        let periods = guide.window(pitch_age, PITCH_WINDOW + LONGEST_PERIOD + 1);
        self.pitches
            .push(pitch::by_cross_correlation::<S, PITCH_WINDOW>(simd, periods));
        let model = Model::new(envelope, self.pitches.at(self.pitches_ahead));
        let mut excitations = model.residuals(guide.window(self.model_age_samples, MODEL_HOP + MAX_REACH));
        let noisy_residuals = model.residuals(noisy.window(self.model_age_samples, MODEL_HOP + MAX_REACH));
        for (own, noisy) in excitations.iter_mut().zip(noisy_residuals) {
            *own *= GUIDE_RESIDUAL_WEIGHT * *own + NOISY_RESIDUAL_WEIGHT * noisy;
        }
        self.excitations.extend(&excitations);
        self.models = [self.models[1], model];

        let around = self
            .excitations
            .window(MODEL_HOP - PULSE.len() / 2, MODEL_HOP + PULSE.len() - 1);
        let mut variances = [0.0; MODEL_HOP];
        for (index, weight) in PULSE.iter().enumerate() {
            for (sum, value) in variances.iter_mut().zip(&around[index..][..MODEL_HOP]) {
                *sum += weight * value;
            }
        }
        let steady = self.model().steady_variance;
        for variance in variances.iter_mut() {
            *variance = variance.max(0.0) + steady;
        }
        variances
    }

    #[inline(always)]
    fn envelope(&mut self, guide: &History, noisy: &History, age: usize) -> Autoregression<ORDER> {
        let mut powers = [0.0; WINDOW / 2 + 1];
        self.fourier.forward_windowed(noisy.window(age, WINDOW), &self.window);
        for (power, bin) in powers.iter_mut().zip(&self.fourier.bins) {
            *power = bin.norm_sqr();
        }
        self.fourier.forward_windowed(guide.window(age, WINDOW), &self.window);
        for (power, bin) in powers.iter_mut().zip(&self.fourier.bins) {
            let removed = ((*power * bin.norm_sqr()).sqrt() - bin.norm_sqr()).max(0.0);
            *power = bin.norm_sqr() + RESTORED_SHARE * removed + SPECTRAL_FLOOR / WINDOW as f32;
        }
        let lags = self.fourier.autocorrelation(powers);
        let lags: [f32; ORDER + 1] = from_fn(|lag| lags[lag] / (1.0 + LAG_WINDOW * (lag * lag) as f32));
        Autoregression::from_autocorrelation(&lags)
    }
}
