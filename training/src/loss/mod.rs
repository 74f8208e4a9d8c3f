//! How wrong a stretch of output is. It is judged after overlap-add, as it would be heard.

mod disturbance;
mod envelopes;
mod presence;
pub mod signal;

use std::array::from_fn;

use kalmer_engine::dsp::stft::Framing;
use kalmer_engine::spectral::bands::{BANDS, Bands, EDGES};

use self::signal::{FRAME_LOGITS, NoisyFrame, analysed, band_products, synthesised};
use crate::autodiff::tape::{Tape, Value};
use crate::mixing::{Presence, Target};

/// The exponent on powers: 0.3 on amplitudes, about as loudness grows.
const COMPRESSION: f32 = 0.15;
/// The share of the compressed error that also counts the phase.
const PHASE_SHARE: f32 = 0.3;
/// A bin's power below which nothing is heard, against a voice of power 1.
const INAUDIBLE: f32 = 1e-10;
/// Errors this far below the voice (43 dB) no longer matter.
const NEGLIGIBLE_ERROR: f32 = 5e-5;
/// A stretch's plain error counts against its own size and this many times the error of ideal gains on its mix.
/// Against its own size alone, a bet on all or nothing would pay where the input is ambiguous.
const IDEAL_ERROR_FACTOR: f32 = 4.0;
/// Bands below 62 Hz, which count for little: no voice lies there.
const RUMBLE_BANDS: usize = 2;

/// The weight of each term, against the compressed error's.
#[derive(Clone, Copy, clap::Args)]
pub struct TermWeights {
    /// Weight of the plain squared error
    #[arg(long, default_value_t = 2.5)]
    pub error_weight: f32,
    /// Weight of the term that imitates PESQ
    #[arg(long, default_value_t = 1.5)]
    pub disturbance_weight: f32,
    /// Weight of the term that imitates STOI
    #[arg(long, default_value_t = 2.0)]
    pub envelope_weight: f32,
    /// Weight of telling whether someone speaks and whether music plays
    #[arg(long, default_value_t = 0.3)]
    pub presence_weight: f32,
    /// Weight of shutting the gains on noise alone, and opening them on voice alone [default: 1, or 2.5 with --live]
    #[arg(
        long,
        default_value_t = 1.0,
        default_value_if("live", "true", "2.5"),
        hide_default_value = true
    )]
    pub leakage_weight: f32,
}

/// What is known of a whole mix, against which each stretch of it is judged.
#[derive(Clone, Copy)]
pub struct Levels {
    /// The mean square of the error that ideal gains would leave.
    pub ideal_error: f32,
    /// The voice's mean square from 350 to 3250 Hz.
    pub telephone_power: f32,
}

impl Levels {
    pub fn new(voice: &[f32], noise: &[f32], window: usize) -> Self {
        let tape = Tape::default();
        let [voice, noise] = [voice, noise].map(|samples| {
            let spectra = analysed(&tape.constant(samples.to_vec(), samples.len()), window);
            band_products(&spectra, &spectra)
        });
        let telephone: Bands = from_fn(|band| f32::from((350.0..3250.0).contains(&band_start_hz(band))));
        Self {
            ideal_error: (&voice * &noise / (&voice + &noise + 1e-12)).mean_row_sum().values[0],
            // The floor stands in where there is no voice.
            telephone_power: voice.weigh_columns(&telephone).mean_row_sum().values[0].max(0.1),
        }
    }
}

/// Consecutive frames, and what their output should be.
pub struct Stretch<'a> {
    pub frames: &'a [NoisyFrame<'a>],
    /// One hop fewer than there are frames.
    pub wanted: &'a [f32],
    /// One for each frame.
    pub presences: &'a [Presence],
    /// For each frame, the bands that hold almost nothing but what is wanted.
    pub voice_bands: &'a [[bool; BANDS]],
    pub target: Target,
    pub framing: Framing,
    pub levels: Levels,
    /// The share of the input that Reduction leaves in.
    pub dry_share: f32,
}

/// A loss and its terms.
#[derive(Clone, Copy, Default)]
pub struct Loss {
    pub total: f32,
    pub compressed: f32,
    /// A mean square, against a voice of 1.
    pub error: f32,
    /// In points of opinion score.
    pub disturbance: f32,
    pub decorrelation: f32,
    /// Cross-entropies.
    pub presence: f32,
    pub leakage: f32,
}

impl Loss {
    /// Adds `share` of another loss, term by term.
    pub fn add(&mut self, other: &Self, share: f32) {
        self.total += share * other.total;
        self.compressed += share * other.compressed;
        self.error += share * other.error;
        self.disturbance += share * other.disturbance;
        self.decorrelation += share * other.decorrelation;
        self.presence += share * other.presence;
        self.leakage += share * other.leakage;
    }
}

fn band_start_hz(band: usize) -> f32 {
    (EDGES[band] as f32 - 0.5) * 31.25
}

fn band_bins(band: usize) -> f32 {
    (EDGES[band + 1] - EDGES[band]) as f32
}

/// The squared error of spectra whose magnitudes are compressed (after Braun and Tashev), from their energies and
/// their inner products in each band.
fn compressed_error<'t, 'a>(found: &Value<'t, 'a>, wanted: &Value<'t, 'a>, shared: &Value<'t, 'a>) -> Value<'t, 'a> {
    let per_bin: Bands = from_fn(|band| band_bins(band).recip());
    let [found, wanted, shared] = [found, wanted, shared].map(|energies| energies.weigh_columns(&per_bin) + INAUDIBLE);
    let found_size = found.powf(COMPRESSION);
    let wanted_size = wanted.powf(COMPRESSION);
    let cosine = shared * (found * wanted).powf(-0.5);
    let phase_error = &found_size * &wanted_size * (cosine - 1.0) * (-2.0 * PHASE_SHARE);
    let importance: Bands = from_fn(|band| match band {
        0..RUMBLE_BANDS => 0.5,
        _ if band_start_hz(band) < 7900.0 => band_bins(band).sqrt().min(2.0),
        _ => 1.2,
    });
    ((found_size - wanted_size).square() + phase_error)
        .weigh_columns(&importance)
        .mean_row_sum()
}

/// The mean square of a signal, given its energy in each band of each frame.
fn audible_power<'t, 'a>(energies: &Value<'t, 'a>) -> Value<'t, 'a> {
    let weights: Bands = from_fn(|band| if band < RUMBLE_BANDS { 0.1 } else { 1.0 });
    energies.weigh_columns(&weights).mean_row_sum()
}

/// [`Loss::error`], for an output that was made elsewhere.
#[cfg(test)]
pub fn squared_error(output: &[f32], voice: &[f32], window: usize) -> f32 {
    let tape = Tape::default();
    let [output, voice] = [output, voice].map(|samples| tape.constant(samples.to_vec(), samples.len()));
    let spectra = analysed(&(output - voice), window);
    audible_power(&band_products(&spectra, &spectra)).values[0]
}

/// The loss of a stretch, and its gradient against the logits.
pub fn evaluate(logits: &[f32], stretch: &Stretch, weights: TermWeights) -> (Loss, Vec<f32>) {
    let tape = Tape::default();
    let logits = tape.variable(logits.to_vec(), FRAME_LOGITS);
    let output = signal::output(&logits, stretch.frames, stretch.target, stretch.dry_share);
    let output = synthesised(&output, stretch.framing);
    let voice = tape.constant(stretch.wanted.to_vec(), stretch.wanted.len());
    let [output, voice] = [output, voice].map(|signal| analysed(&signal, stretch.framing.window));
    let found = band_products(&output, &output);
    let wanted = band_products(&voice, &voice);
    let shared = band_products(&output, &voice);

    let compressed = (compressed_error(&found, &wanted, &shared) + 0.02).powf(0.5);
    let error = audible_power(&(&found + &wanted - shared * 2.0));
    let usual_error = IDEAL_ERROR_FACTOR * (stretch.levels.ideal_error + NEGLIGIBLE_ERROR);
    let disturbance = disturbance::disturbance(&found, &wanted, stretch.levels.telephone_power);
    let decorrelation = envelopes::decorrelation(&found, &wanted);
    let presence = presence::cross_entropy(&logits, stretch.presences);
    let leakage = presence::leakage(&logits, stretch.presences, stretch.voice_bands);
    let total = (&error / usual_error + 1.0).ln() * weights.error_weight
        + &disturbance * weights.disturbance_weight
        + &decorrelation * weights.envelope_weight
        + &presence * weights.presence_weight
        + &leakage * weights.leakage_weight
        + &compressed;
    let loss = Loss {
        total: total.values[0],
        compressed: compressed.values[0],
        error: error.values[0],
        disturbance: disturbance.values[0],
        decorrelation: decorrelation.values[0],
        presence: presence.values[0],
        leakage: leakage.values[0],
    };
    (loss, tape.gradient(&total))
}
