//! The papers' measures of an estimate against the clean speech.

use kalmer_engine::dsp::fourier::sine_window;
use kalmer_engine::dsp::lpc::Autoregression;

/// 30 ms at the core rate.
const FRAME: usize = 240;
const ORDER: usize = 10;

pub fn energy(samples: impl IntoIterator<Item = f32>) -> f64 {
    samples.into_iter().map(|sample| f64::from(sample).powi(2)).sum::<f64>() + 1e-20
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// In dB.
pub fn snr(clean: &[f32], estimate: &[f32]) -> f64 {
    let errors = clean.iter().zip(estimate).map(|(clean, estimate)| estimate - clean);
    10.0 * (energy(clean.iter().copied()) / energy(errors)).log10()
}

/// The mean over frames of the SNR, held within −10 and 35 dB.
pub fn segmental_snr(clean: &[f32], estimate: &[f32]) -> f64 {
    let frames = clean.chunks_exact(FRAME).zip(estimate.chunks_exact(FRAME));
    let ratios_db: Vec<f64> = frames
        .map(|(clean, estimate)| snr(clean, estimate).clamp(-10.0, 35.0))
        .collect();
    mean(&ratios_db)
}

/// How much worse the estimate's envelope predicts the clean speech than its own does, as a natural logarithm: the mean
/// of the best 95 % of frames, each capped at 2.
pub fn log_likelihood_ratio(clean: &[f32], estimate: &[f32]) -> f64 {
    let window = sine_window(FRAME);
    let windowed = |frame: &[f32]| -> Vec<f32> {
        frame
            .iter()
            .zip(&window)
            .map(|(sample, weight)| sample * weight * weight)
            .collect()
    };
    let ratio = |(clean, estimate): (&[f32], &[f32])| {
        let padded = [&[0.0; ORDER][..], &windowed(clean), &[0.0; ORDER]].concat();
        let error = |frame: &[f32]| {
            let model = Autoregression::<ORDER>::fit(&windowed(frame));
            energy(padded.windows(ORDER + 1).map(|samples| model.residual(samples)))
        };
        (error(estimate) / error(clean)).ln().clamp(0.0, 2.0)
    };
    let mut ratios: Vec<f64> = clean
        .windows(FRAME)
        .zip(estimate.windows(FRAME))
        .step_by(FRAME / 4)
        .map(ratio)
        .collect();
    ratios.sort_by(f64::total_cmp);
    mean(&ratios[..(ratios.len() * 95).div_ceil(100)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use kalmer_engine::synthetic::hiss;

    #[test]
    fn known_distortions_get_their_known_scores() {
        let clean = hiss(8000, 1.0, 1);
        let quieter: Vec<f32> = clean.iter().map(|sample| 0.9 * sample).collect();
        assert!((snr(&clean, &quieter) - 20.0).abs() < 1e-3);
        assert!((segmental_snr(&clean, &quieter) - 20.0).abs() < 1e-3);
        assert!(log_likelihood_ratio(&clean, &quieter) < 1e-4);
        // The predictor of a pole at 0.8 leaves 1 + 0.8² of white noise.
        let dull: Vec<f32> = clean
            .iter()
            .scan(0.0, |last, sample| Some(std::mem::replace(last, 0.8 * *last + sample)))
            .collect();
        assert!((log_likelihood_ratio(&clean, &dull) - 1.64_f64.ln()).abs() < 0.1);
    }
}
