//! How wrong a chunk's output is: an error between compressed spectra, and the logarithm of the plain error.

use kalmer::internals::bands::EDGES;
use kalmer::internals::network::{Activations, GROUP_BANDS, GROUPS, OUTPUTS};

use crate::example::Step;

/// The exponent on powers: 0.3 on amplitudes, about as loudness grows.
const COMPRESSION: f32 = 0.15;
/// The share of the compressed error that also counts the phase.
const PHASE_SHARE: f32 = 0.3;
/// Power in a bin that is taken as silence, about 60 dB below the speech.
const SILENCE: f32 = 1e-8;
/// How much more noise that is left counts than speech that is lost.
const EXCESS_WEIGHT: f32 = 1.0;
/// The weight of the plain error.
const PLAIN_WEIGHT: f32 = 0.7;
/// Errors this far below the speech (32 dB) no longer matter.
const NEGLIGIBLE_ERROR: f32 = 6e-4;

/// The inner products in one band, from which the error of any output follows.
#[derive(Clone, Copy, Default)]
pub struct Target {
    pub noisy: f32,
    pub detail: f32,
    pub speech: f32,
    pub speech_noisy: f32,
    pub speech_detail: f32,
}

impl Target {
    pub fn least_error(&self) -> f32 {
        (self.speech - self.speech_noisy * self.speech_noisy / (self.noisy + SILENCE)).max(0.0)
    }
}

pub type OutputGradient = [f32; GROUPS * OUTPUTS];

#[derive(Clone, Copy, Default)]
pub struct Loss {
    pub total: f32,
    /// The mean of a frame.
    pub compressed: f32,
    /// The mean of a frame, against speech of energy 1.
    pub plain: f32,
}

/// An error, and its slopes against the output's energy and its inner product with the speech.
fn compressed_error(energy: f32, overlap: f32, speech: f32) -> (f32, [f32; 2]) {
    let (energy, overlap, speech) = (energy + SILENCE, overlap + SILENCE, speech + SILENCE);
    let (found, wanted) = (energy.powf(COMPRESSION), speech.powf(COMPRESSION));
    let norms = energy.sqrt() * speech.sqrt();
    let (cosine, phase_weight) = (overlap / norms, 2.0 * PHASE_SHARE * found * wanted);
    let weight = if found > wanted { 1.0 + EXCESS_WEIGHT } else { 1.0 };
    let error = weight * (found - wanted).powi(2) + phase_weight * (1.0 - cosine);
    let by_log_energy = COMPRESSION * (2.0 * weight * (found - wanted) * found + phase_weight * (1.0 - cosine))
        + 0.5 * phase_weight * cosine;
    (error, [by_log_energy / energy, -phase_weight / norms])
}

/// The loss of a chunk, and its gradient against each frame's output.
pub fn evaluate(steps: &[Step], frames: &[Activations], least_error: f32) -> (Loss, Vec<OutputGradient>) {
    let mut loss = Loss::default();
    let mut gradients = vec![[[0.0; GROUPS * OUTPUTS]; 2]; steps.len()];
    let share = 1.0 / steps.len() as f32;
    for ((step, frame), gradients) in steps.iter().zip(frames).zip(&mut gradients) {
        for (band, target) in step.targets.iter().enumerate() {
            let (gain, detail) = frame.verdict(band);
            let energy = gain * gain * (target.noisy + detail * detail * target.detail);
            let overlap = gain * (target.speech_noisy + detail * target.speech_detail);
            let width = (EDGES[band + 1] - EDGES[band]) as f32;
            // The lowest bins cannot be heard, and those above 8 kHz hardly.
            let weight = if band < 2 {
                0.3
            } else if width > 6.0 {
                0.8
            } else {
                width.sqrt().min(1.8)
            };
            let (error, slopes) = compressed_error(energy / width, overlap / width, target.speech / width);
            loss.compressed += share * weight * error;
            loss.plain += share * (energy - 2.0 * overlap + target.speech);

            let index = Activations::output_index(band);
            for (gradient, [by_energy, by_overlap]) in
                gradients.iter_mut().zip([slopes.map(|slope| slope * weight / width), [1.0, -2.0]])
            {
                let by_detail =
                    by_energy * 2.0 * gain * gain * detail * target.detail + by_overlap * gain * target.speech_detail;
                gradient[index] = (by_energy * 2.0 * energy + by_overlap * overlap) * (1.0 - gain);
                gradient[index + GROUP_BANDS] = by_detail * (2.0 - 0.5 * detail * detail);
            }
        }
    }
    // The root and the logarithm give quiet backgrounds as much say as loud ones.
    let (root, plain) = ((loss.compressed + 0.02).sqrt(), loss.plain + least_error + NEGLIGIBLE_ERROR);
    loss.total = 2.0 * root + PLAIN_WEIGHT * plain.ln();
    let weights = [share / root, share * PLAIN_WEIGHT / plain];
    let combine = |[compressed, plain]: [OutputGradient; 2]| {
        std::array::from_fn(|index| weights[0] * compressed[index] + weights[1] * plain[index])
    };
    (loss, gradients.into_iter().map(combine).collect())
}
