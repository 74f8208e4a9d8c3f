//! What happens to sound on its way into a file. What is wanted of it undergoes the same. A voice has an RMS near 1.

use fastrand::Rng;
use kalmer_engine::dsp::Complex32;

use super::signal::{mean_square, random_response, roll_off, to_samples};
use super::synthetic::swell;
use super::tracks::Tracks;
use crate::corpus::screening::{peak, quantile};
use crate::corpus::spectrogram::Spectrogram;
use crate::random::Draw;

/// Samples (1 ms) over which a gate or a compressor measures the level.
const LEVEL_STEP: usize = 32;

/// Conditions in their order, each with its probability.
pub type Chain = &'static [(fn(&mut Tracks, &mut Rng), f32)];

/// For a whole take.
pub const RECORDER: Chain = &[
    (low_cut, 0.35),
    (small_microphone, 0.14),
    (overdrive, 0.04),
    (compress, 0.08),
    (code, 0.05),
    (gate, 0.03),
    (move_fader, 0.05),
    (drop_out, 0.06),
];
/// A call, a radio link or an old tape.
pub const POOR_LINE: Chain = &[
    (compress, 0.3),
    (overdrive, 0.35),
    (roughen, 0.15),
    (code, 0.45),
    (narrow_band, 0.9),
    (gate, 0.15),
    (fade_in_and_out, 0.1),
    (drop_out, 0.12),
];

pub fn apply(chain: Chain, tracks: &mut Tracks, random: &mut Rng) {
    for &(condition, probability) in chain {
        if random.chance(probability) {
            condition(tracks, random);
        }
    }
}

/// Anything from a microphone's own limit to the steep filter of a recorder or an equaliser.
fn low_cut(tracks: &mut Tracks, random: &mut Rng) {
    let corner_hz = random.log_uniform(12.0..150.0);
    let order = random.pick(&[(1.0, 1.0), (2.0, 3.0), (4.0, 3.0), (8.0, 2.0), (16.0, 1.0)]);
    tracks.filter(|hertz| roll_off(corner_hz / hertz, order));
}

/// A laptop, a headset, or a file that was once at a lower rate.
fn small_microphone(tracks: &mut Tracks, random: &mut Rng) {
    let depth_db = random.uniform(0.0..5.0);
    let resonances = random_response(random, depth_db, 16);
    let low_cut_hz = random.log_uniform(50.0..400.0);
    let high_cut_hz = random.pick(&[(3600.0, 1.0), (5500.0, 0.5), (7600.0, 4.0), (11_000.0, 1.5), (1e6, 2.0)]);
    tracks.filter(|hertz| resonances(hertz) + roll_off(low_cut_hz / hertz, 2.0) + roll_off(hertz / high_cut_hz, 40.0));
}

fn narrow_band(tracks: &mut Tracks, random: &mut Rng) {
    let depth_db = random.uniform(0.0..7.0);
    let resonances = random_response(random, depth_db, 12);
    let [low_hz, high_hz] = [100.0..600.0, 2200.0..9000.0].map(|hertz| random.log_uniform(hertz));
    let [low_order, high_order] = [1.0..8.0, 2.0..30.0].map(|orders| random.log_uniform(orders));
    tracks.filter(|hertz| {
        resonances(hertz) + roll_off(low_hz / hertz, low_order) + roll_off(hertz / high_hz, high_order)
    });
}

/// A converter clips hard, and an amplifier softly.
fn overdrive(tracks: &mut Tracks, random: &mut Rng) {
    let sum = tracks.sum();
    let ceiling = peak(&sum) * random.gain(-30.0..-2.0) + 1e-12;
    let is_hard = random.chance(0.6);
    let gain = |sample: &f32| match (sample / ceiling).abs() {
        size if is_hard => size.max(1.0).recip(),
        size => (1.0 + size * size).sqrt().recip(),
    };
    tracks.modulate(&sum.iter().map(gain).collect::<Vec<_>>());
}

/// Noise that follows the signal, as that of a coarse quantiser or a worn tape does.
fn roughen(tracks: &mut Tracks, random: &mut Rng) {
    let depth = random.gain(-22.0..-4.0);
    let gains: Vec<f32> = (0..tracks.length())
        .map(|_| 1.0 + depth * random.uniform(-1.7..1.7))
        .collect();
    tracks.modulate(&gains);
}

fn fade_in_and_out(tracks: &mut Tracks, random: &mut Rng) {
    let [depth_db, seconds] = [2.0..8.0, 0.1..2.0].map(|range| random.log_uniform(range));
    tracks.modulate(&swell(vec![1.0; tracks.length()], depth_db, seconds, random));
}

/// Applies a gain that is worked out from the mean square of each millisecond.
fn ride_gain(tracks: &mut Tracks, mut next_gain: impl FnMut(f32) -> f32) {
    let mut gains: Vec<f32> = Vec::new();
    for samples in tracks.sum().chunks(LEVEL_STEP) {
        let gain = next_gain(mean_square(samples));
        let from = gains.last().copied().unwrap_or(gain);
        gains.extend((1..=LEVEL_STEP).map(|offset| from + (gain - from) * offset as f32 / LEVEL_STEP as f32));
    }
    tracks.modulate(&gains);
}

/// A compressor or an automatic gain control, which lifts the noise in every pause.
fn compress(tracks: &mut Tracks, random: &mut Rng) {
    let threshold = random.gain(-20.0..0.0).powi(2);
    let exponent = -0.5 * random.uniform(0.3..0.85);
    let release = 0.001 / random.log_uniform(0.05..1.0);
    let mut envelope = threshold;
    ride_gain(tracks, |power| {
        envelope += if power > envelope { 0.1 } else { release } * (power - envelope);
        envelope.max(threshold).powf(exponent)
    });
}

/// A noise gate that opens for the loud parts.
fn gate(tracks: &mut Tracks, random: &mut Rng) {
    let powers = tracks.sum().chunks(to_samples(0.05)).map(mean_square).collect();
    let threshold = quantile(powers, 0.15) * random.log_uniform(2.0..8.0) + 1e-3;
    let closed_gain = if random.bool() { 0.0 } else { random.gain(-60.0..-15.0) };
    let hold_ms = random.u32(30..400);
    let release = 1.0 / random.log_uniform(5.0..150.0);
    let mut envelope = 0.0;
    let mut quiet_ms = 0;
    let mut gain = 1.0_f32;
    ride_gain(tracks, |power| {
        envelope += 0.2 * (power - envelope);
        quiet_ms = if envelope > threshold { 0 } else { quiet_ms + 1 };
        gain = (gain + if quiet_ms < hold_ms { 0.3 } else { -release }).clamp(closed_gain, 1.0);
        gain
    });
}

/// Imitates a codec at a low bit rate. Each band is quantised against its own level, which leaves holes. A speech
/// codec also keeps ever less of the phase as the frequency rises.
fn code(tracks: &mut Tracks, random: &mut Rng) {
    const BAND_BINS: usize = 16;
    let hop = random.pick(&[(320, 1.0), (512, 1.0)]);
    let coarseness = random.log_uniform(0.15..1.1);
    let radians_per_band = if random.bool() { random.uniform(0.1..0.8) } else { 0.0 };
    let mut factors = Spectrogram::new(&tracks.sum(), hop).frames;
    for (band, bins) in factors
        .iter_mut()
        .flat_map(|frame| frame.chunks_mut(BAND_BINS).enumerate())
    {
        let power: f32 = bins.iter().map(Complex32::norm_sqr).sum();
        let step = coarseness * (0.3 + 0.15 * band as f32).min(2.0) * (power / BAND_BINS as f32).sqrt() + 1e-12;
        let most_turn = (radians_per_band * band as f32).min(2.0);
        for bin in bins {
            let steps = bin.norm_sqr().sqrt() / step + 1e-6;
            *bin = Complex32::from_polar(steps.round() / steps, most_turn * random.uniform(-1.0..1.0));
        }
    }
    for track in tracks.sounding_mut() {
        let mut spectrogram = Spectrogram::new(track, hop);
        for (bin, factor) in spectrogram.frames.iter_mut().flatten().zip(factors.iter().flatten()) {
            *bin *= factor;
        }
        *track = spectrogram.samples();
    }
}

/// A fader moves, or another take begins.
fn move_fader(tracks: &mut Tracks, random: &mut Rng) {
    let moment = random.usize(..tracks.length());
    let part = if random.bool() {
        0..moment
    } else {
        moment..tracks.length()
    };
    tracks.scale(part, random.gain(-30.0..0.0));
}

/// Edits and lost packets.
fn drop_out(tracks: &mut Tracks, random: &mut Rng) {
    let gain = if random.chance(0.7) {
        0.0
    } else {
        random.gain(-70.0..-25.0)
    };
    for _ in 0..random.usize(1..5) {
        let start = random.usize(..tracks.length());
        let end = start + to_samples(random.log_uniform(0.02..0.5));
        tracks.scale(start..end.min(tracks.length()), gain);
    }
}
