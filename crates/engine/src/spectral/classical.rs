//! The textbook spectral gains.

use super::frame::Frame;
use crate::dsp::Complex32;

/// The gain of least squared error, from the a-priori signal-to-noise ratio.
fn wiener_gain(prior: f32) -> f32 {
    prior / (1.0 + prior)
}

/// The MMSE short-time spectral amplitude gain of Ephraim and Malah, without speech-presence uncertainty.
fn amplitude_gain(prior: f32, posterior: f32) -> f32 {
    let wiener = wiener_gain(prior);
    let argument = wiener * posterior;
    if argument > 30.0 {
        return wiener + 0.25 / posterior;
    }
    // Their Bessel form is Kummer's M(-1/2, 1, -v) = exp(-v) M(3/2, 1, v), whose series has no cancellation.
    let mut term = 1.0_f32;
    let mut sum = 1.0;
    let mut index = 0.0;
    while term > 1e-6 * sum {
        index += 1.0;
        term *= (index + 0.5) * argument / (index * index);
        sum += term;
    }
    0.5 * (std::f32::consts::PI * argument).sqrt() / posterior.max(1e-6) * (-argument).exp() * sum
}

/// How a gain follows from the signal-to-noise ratios.
#[derive(Clone, Copy)]
pub enum Rule {
    Subtraction,
    Wiener,
    Amplitude,
}

/// Applies a rule frame after frame, with the decision-directed estimate of the a-priori ratio.
pub struct Gains {
    rule: Rule,
    /// The last frame's output power over its noise.
    previous: Box<[f32]>,
}

impl Gains {
    /// How far the a-priori ratio leans on the last frame's output.
    const MEMORY: f32 = 0.96;
    /// -25 dB. Lower ratios leave isolated peaks of noise, which are heard as tones.
    const LOWEST_PRIOR: f32 = 0.003;
    /// Keeps the ratios finite where the noise is digital silence.
    const HIGHEST_POSTERIOR: f32 = 1e8;

    pub fn new(rule: Rule, bins: usize) -> Self {
        Self {
            rule,
            previous: vec![0.0; bins].into(),
        }
    }

    pub fn reset(&mut self) {
        self.previous.fill(0.0);
    }

    pub fn apply(&mut self, frame: &Frame, speech: &mut [Complex32]) {
        for (bin, (speech, previous)) in speech.iter_mut().zip(&mut self.previous).enumerate() {
            let posterior = (frame.powers[bin] / frame.noise.pauses[bin]).min(Self::HIGHEST_POSTERIOR);
            let excess = (posterior - 1.0).max(0.0);
            let prior = (excess + Self::MEMORY * (*previous - excess)).max(Self::LOWEST_PRIOR);
            let gain = match self.rule {
                // Goh et al., eq. 46.
                Rule::Subtraction => (excess / posterior.max(1.0)).sqrt(),
                Rule::Wiener => wiener_gain(prior),
                Rule::Amplitude => amplitude_gain(prior, posterior),
            };
            *previous = gain * gain * posterior;
            *speech = frame.spectrum[bin] * gain;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amplitude_gain_is_the_posterior_mean_by_integration() {
        for (prior, posterior) in [(0.1, 0.5), (1.0, 2.0), (3.0, 10.0), (20.0, 40.0)] {
            // With unit noise, the speech is Gaussian about the Wiener estimate; average its magnitude.
            let variance: f64 = prior / (1.0 + prior);
            let mean = variance * f64::sqrt(posterior);
            let grid = || (-300..=300).map(|step| f64::from(step) * 0.02 * variance.sqrt());
            let points = grid().flat_map(|x| grid().map(move |y| (x, y, (-(x * x + y * y) / variance).exp())));
            let (sum, total) = points.fold((0.0, 0.0), |(s, t), (x, y, p)| (s + p * (mean + x).hypot(y), t + p));
            let found = f64::from(amplitude_gain(prior as f32, posterior as f32));
            assert!((found - sum / total / posterior.sqrt()).abs() < 1e-3);
        }
    }
}
