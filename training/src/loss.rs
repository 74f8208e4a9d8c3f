//! How wrong a chunk's output is: its compressed error, the logarithm of its plain error, and how disturbing it is.

use kalmer::internals::bands::{BANDS, EDGES};
use kalmer::internals::network::{Activations, GROUP_BANDS, GROUPS, OUTPUTS};

use crate::example::Step;
use crate::perception;

/// The exponent on powers: 0.3 on amplitudes, about as loudness grows.
const COMPRESSION: f32 = 0.15;
/// The share of the compressed error that also counts the phase.
const PHASE_SHARE: f32 = 0.3;
/// Power in a bin that is taken as silence, about 60 dB below the speech.
const SILENCE: f32 = 1e-8;
/// How much more noise that is left counts than speech that is lost.
const EXCESS_WEIGHT: f32 = 0.5;
/// The weight of the plain error.
const PLAIN_WEIGHT: f32 = 1.0;
const DISTURBANCE_WEIGHT: f32 = 1.6;
/// Errors this far below the speech (34 dB) no longer matter.
const NEGLIGIBLE_ERROR: f32 = 4e-4;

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
    /// The output's energy, and its inner product with the speech.
    fn products(&self, (gain, detail): (f32, f32)) -> (f32, f32) {
        (
            gain * gain * (self.noisy + detail * detail * self.detail),
            gain * (self.speech_noisy + detail * self.speech_detail),
        )
    }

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

/// How much a band counts in the compressed error. The lowest bins cannot be heard, and those above 8 kHz hardly.
fn band_weight(band: usize, width: f32) -> f32 {
    match (band, width) {
        (0..2, _) => 0.3,
        (_, ..=6.0) => width.sqrt().min(1.8),
        _ => 0.8,
    }
}

/// The loss of a chunk, and its gradient against each frame's output.
pub fn evaluate(steps: &[Step], frames: &[Activations], least_error: f32) -> (Loss, Vec<OutputGradient>) {
    let (mut loss, share) = (Loss::default(), 1.0 / steps.len() as f32);
    let mut energies = vec![[0.0; BANDS]; steps.len()];
    let mut compressed_slopes = vec![[[0.0; 2]; BANDS]; steps.len()];
    for (time, (step, frame)) in steps.iter().zip(frames).enumerate() {
        for (band, target) in step.targets.iter().enumerate() {
            let (energy, overlap) = target.products(frame.verdict(band));
            let width = (EDGES[band + 1] - EDGES[band]) as f32;
            let (error, slopes) = compressed_error(energy / width, overlap / width, target.speech / width);
            loss.compressed += share * band_weight(band, width) * error;
            loss.plain += share * (energy - 2.0 * overlap + target.speech);
            energies[time][band] = energy;
            compressed_slopes[time][band] = slopes.map(|slope| slope * band_weight(band, width) / width);
        }
    }
    let wanted: Vec<_> = steps.iter().map(|step| step.targets.map(|target| target.speech)).collect();
    let (disturbance, disturbance_slopes) = perception::evaluate(&energies, &wanted);
    // The root and the logarithm give quiet backgrounds as much say as loud ones.
    let (root, plain) = ((loss.compressed + 0.02).sqrt(), loss.plain + least_error + NEGLIGIBLE_ERROR);
    loss.total = root + PLAIN_WEIGHT * plain.ln() + DISTURBANCE_WEIGHT * disturbance;

    let (by_compressed, by_plain) = (0.5 * share / root, share * PLAIN_WEIGHT / plain);
    let mut gradients = vec![[0.0; GROUPS * OUTPUTS]; steps.len()];
    for (time, ((step, frame), gradient)) in steps.iter().zip(frames).zip(&mut gradients).enumerate() {
        for (band, target) in step.targets.iter().enumerate() {
            let ((gain, detail), slopes) = (frame.verdict(band), compressed_slopes[time][band]);
            let (energy, overlap) = target.products((gain, detail));
            let by_energy = by_compressed * slopes[0] + by_plain + DISTURBANCE_WEIGHT * disturbance_slopes[time][band];
            let by_overlap = by_compressed * slopes[1] - 2.0 * by_plain;
            let by_detail =
                gain * (by_energy * 2.0 * gain * detail * target.detail + by_overlap * target.speech_detail);
            let index = Activations::output_index(band);
            gradient[index] = (by_energy * 2.0 * energy + by_overlap * overlap) * (1.0 - gain);
            gradient[index + GROUP_BANDS] = by_detail * (2.0 - 0.5 * detail * detail);
        }
    }
    (loss, gradients)
}
