//! How wrong a chunk's output is: its compressed error, the logarithm of its plain error, and how disturbing it is.

use kalmer::internals::bands::{BANDS, EDGES};
use kalmer::internals::network::{Activations, GROUPS, OUTPUTS};
use kalmer::internals::opinion::PARTS;

use crate::example::Step;
use crate::perception;
use crate::target::{SILENCE, dot};

/// The exponent on powers: 0.3 on amplitudes, about as loudness grows.
const COMPRESSION: f32 = 0.15;
/// The share of the compressed error that also counts the phase.
const PHASE_SHARE: f32 = 0.3;
/// How much more noise that is left counts than speech that is lost.
const EXCESS_WEIGHT: f32 = 0.5;
/// The weight of the plain error.
const PLAIN_WEIGHT: f32 = 1.0;
const DISTURBANCE_WEIGHT: f32 = 3.2;
/// Errors this far below the speech (34 dB) no longer matter.
const NEGLIGIBLE_ERROR: f32 = 4e-4;
/// A chunk's plain error counts against its own size by this share, and otherwise against what is usual for its mix.
/// Against its own size alone, a bet on all or nothing would pay where the input is ambiguous.
const OWN_SHARE: f32 = 0.3;
/// A usual error, against that of ideal gains.
const USUAL_FACTOR: f32 = 3.0;
/// What the default Reduction of 30 dB leaves of the input.
const DRY_SHARE: f32 = 0.0316;

pub type OutputGradient = [f32; GROUPS * OUTPUTS];

#[derive(Clone, Copy, Default)]
pub struct Loss {
    pub total: f32,
    /// The mean of a frame.
    pub compressed: f32,
    /// The mean of a frame, against speech of energy 1.
    pub plain: f32,
}

/// What the gradient needs of one band's error.
#[derive(Clone, Copy, Default)]
struct Trace {
    verdict: [f32; PARTS],
    echoes: [f32; PARTS],
    /// Of the compressed error.
    slopes: [f32; 2],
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

/// The weights of the parts in what is heard.
fn heard(verdict: [f32; PARTS]) -> [f32; PARTS] {
    let mut weights = Activations::part_weights(verdict).map(|weight| (1.0 - DRY_SHARE) * weight);
    weights[0] += DRY_SHARE;
    weights
}

/// Turns slopes against [`heard`] into slopes against the network's output.
fn unheard([gain, detail, revision, tilt]: [f32; PARTS], slopes: [f32; PARTS]) -> [f32; PARTS] {
    let (bend, reach) = (gain * (1.0 - gain), |say: f32| 2.0 - 0.5 * say * say);
    [
        bend * dot(slopes, [1.0, detail, revision, (1.0 - 2.0 * gain) * tilt]),
        slopes[1] * gain * reach(detail),
        slopes[2] * gain * reach(revision),
        slopes[3] * bend * reach(tilt),
    ]
    .map(|slope| (1.0 - DRY_SHARE) * slope)
}

/// The loss of a chunk, and its gradient against each frame's output.
pub fn evaluate(steps: &[Step], frames: &[Activations], least_error: f32) -> (Loss, Vec<OutputGradient>) {
    let (mut loss, share) = (Loss::default(), 1.0 / steps.len() as f32);
    let mut energies = vec![[0.0; BANDS]; steps.len()];
    let mut traces = vec![[Trace::default(); BANDS]; steps.len()];
    for (time, (step, frame)) in steps.iter().zip(frames).enumerate() {
        for (band, target) in step.targets.iter().enumerate() {
            let verdict = frame.verdict(band, 0.0);
            let weights = heard(verdict);
            let echoes = target.echoes(weights);
            let (energy, overlap) = (dot(echoes, weights).max(0.0), dot(target.overlaps, weights));
            let width = (EDGES[band + 1] - EDGES[band]) as f32;
            let (error, slopes) = compressed_error(energy / width, overlap / width, target.speech / width);
            loss.compressed += share * band_weight(band, width) * error;
            loss.plain += share * (energy - 2.0 * overlap + target.speech);
            energies[time][band] = energy;
            let slopes = slopes.map(|slope| slope * band_weight(band, width) / width);
            traces[time][band] = Trace {
                verdict,
                echoes,
                slopes,
            };
        }
    }
    let wanted: Vec<_> = steps
        .iter()
        .map(|step| step.targets.map(|target| target.speech))
        .collect();
    let (disturbance, disturbance_slopes) = perception::evaluate(&energies, &wanted);
    // The root and the logarithm give quiet backgrounds as much say as loud ones.
    let root = (loss.compressed + 0.02).sqrt();
    let plain = OWN_SHARE * loss.plain + USUAL_FACTOR * (least_error + NEGLIGIBLE_ERROR);
    loss.total = root + PLAIN_WEIGHT / OWN_SHARE * plain.ln() + DISTURBANCE_WEIGHT * disturbance;

    let (by_compressed, by_plain) = (0.5 * share / root, share * PLAIN_WEIGHT / plain);
    let mut gradients = vec![[0.0; GROUPS * OUTPUTS]; steps.len()];
    for (time, (step, gradient)) in steps.iter().zip(&mut gradients).enumerate() {
        for (band, target) in step.targets.iter().enumerate() {
            let Trace {
                verdict,
                echoes,
                slopes,
            } = traces[time][band];
            let by_energy = by_compressed * slopes[0] + by_plain + DISTURBANCE_WEIGHT * disturbance_slopes[time][band];
            let by_overlap = by_compressed * slopes[1] - 2.0 * by_plain;
            let by_weights =
                std::array::from_fn(|part| 2.0 * by_energy * echoes[part] + by_overlap * target.overlaps[part]);
            for (part, slope) in unheard(verdict, by_weights).into_iter().enumerate() {
                gradient[Activations::output_index(band, part)] = slope;
            }
        }
    }
    (loss, gradients)
}
