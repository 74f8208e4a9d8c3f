//! Judges whether a recording is fit to train on, and trims and cleans those that are.

use std::ops::Range;

use super::decoding::Audio;
use super::index::Kind;
use super::spectrogram::Spectrogram;

/// A voice with more noise of its own than this would teach the network to leave noise in.
const LEAST_SPEECH_TO_FLOOR_DB: f32 = 30.0;
const LEAST_BANDWIDTH_HZ: f32 = 5000.0;
/// The largest share of samples that may lie at the peak.
const MOST_CLIPPED_SHARE: f32 = 3e-4;
/// Bins below this hold rumble and no voice.
const LOWEST_VOICE_HZ: f32 = 90.0;
/// Frames (0.2 s) that are kept before the first word and after the last. Beyond them lie the recorder's clicks.
const MARGIN_FRAMES: usize = 13;
/// From the tenth percentile of a noise's smoothed power to somewhat above its mean.
const FLOOR_FACTOR: f32 = 3.5;
/// The recording's own noise is lowered until it is this far below the voice.
const WANTED_SPEECH_TO_FLOOR_DB: f32 = 62.0;

/// A recording that has passed.
pub struct Screened {
    pub samples: Vec<f32>,
    pub speech_to_floor_db: f32,
    pub bandwidth_hz: f32,
    pub decay_db: f32,
}

pub fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let index = (share * (values.len() - 1) as f32) as usize;
    *values.select_nth_unstable_by(index, f32::total_cmp).1
}

pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// Returns the recording as it is to be stored, or why it is left out.
pub fn screen(kind: Kind, audio: &Audio) -> Result<Screened, &'static str> {
    let audible = |sample: &f32| sample.abs() > 1e-5;
    let first = audio.samples.iter().position(audible).ok_or("silent")?;
    let last = audio.samples.iter().rposition(audible).ok_or("silent")?;
    let samples = &audio.samples[first..=last];
    if kind.is_voice() {
        return screen_voice(kind, samples, audio.rate);
    }
    Ok(Screened {
        samples: samples.to_vec(),
        speech_to_floor_db: 0.0,
        bandwidth_hz: audio.rate as f32 / 2.0,
        decay_db: 0.0,
    })
}

fn screen_voice(kind: Kind, samples: &[f32], rate: u32) -> Result<Screened, &'static str> {
    let ceiling = 0.98 * peak(samples);
    let clipped = samples.iter().filter(|sample| sample.abs() > ceiling).count();
    // Most real shouts clip, and a held note reaches its peak in every period.
    if kind == Kind::Speech && clipped as f32 > MOST_CLIPPED_SHARE * samples.len() as f32 {
        return Err("clipped");
    }
    let mut spectrogram = Spectrogram::of_voice(samples, rate);
    let bin_hz = spectrogram.bin_hz(rate);
    let powers = spectrogram.powers();
    let lowest_bin = (LOWEST_VOICE_HZ / bin_hz).ceil() as usize;
    let totals: Vec<f32> = powers.iter().map(|frame| frame[lowest_bin..].iter().sum()).collect();
    let loud = quantile(totals.clone(), 0.9);
    let spoken = spoken_frames(&totals, loud).ok_or("too short")?;
    // The loud tenth of speech lies about 4 dB above its mean.
    let speech_to_floor_db = 10.0 * (0.4 * loud / (quantile(totals, 0.08) + 1e-9 * loud)).log10();
    let bandwidth_hz = bandwidth_bins(&powers[spoken.clone()]) as f32 * bin_hz;
    // A sung note has no pause in which its floor could be measured.
    if kind != Kind::Sung {
        if speech_to_floor_db < LEAST_SPEECH_TO_FLOOR_DB {
            return Err("noisy");
        }
        if kind == Kind::Speech && bandwidth_hz < LEAST_BANDWIDTH_HZ {
            return Err("narrow");
        }
        lower_floor(
            &mut spectrogram,
            &powers,
            speech_to_floor_db - WANTED_SPEECH_TO_FLOOR_DB,
        );
    }
    let kept = spoken.start * spectrogram.hop..samples.len().min(spoken.end * spectrogram.hop);
    Ok(Screened {
        samples: spectrogram.samples()[kept].to_vec(),
        speech_to_floor_db,
        bandwidth_hz,
        decay_db: decay_db(&powers, bin_hz),
    })
}

/// From the first sound that lasts longer than a click to the last, with a margin.
fn spoken_frames(totals: &[f32], loud: f32) -> Option<Range<usize>> {
    const SUSTAINED_FRAMES: usize = 6;
    let is_sustained = |frames: &[f32]| frames.iter().all(|&total| total > 0.005 * loud);
    let first = totals.windows(SUSTAINED_FRAMES).position(is_sustained)?;
    let last = totals.windows(SUSTAINED_FRAMES).rposition(is_sustained)?;
    Some(first.saturating_sub(MARGIN_FRAMES)..totals.len().min(last + SUSTAINED_FRAMES + MARGIN_FRAMES))
}

/// The highest bin whose mean power is within 25 dB of the median from 3 to 6 kHz (roughly, as bins are near 30 Hz).
fn bandwidth_bins(powers: &[Vec<f32>]) -> usize {
    let sums: Vec<f32> = (0..powers[0].len())
        .map(|bin| powers.iter().map(|frame| frame[bin]).sum())
        .collect();
    let strongest = sums.iter().fold(0.0, |most, &sum| sum.max(most));
    let treble = quantile(sums[sums.len().min(200) / 2..sums.len().min(200)].to_vec(), 0.5);
    let threshold = (3e-3 * treble).max(3e-7 * strongest);
    sums.windows(8)
        .rposition(|bins| bins.iter().all(|&sum| sum > threshold))
        .map_or(0, |bin| bin + 7)
}

/// The steepest falls of level from the loud frames, as a mean over three bands.
fn decay_db(powers: &[Vec<f32>], bin_hz: f32) -> f32 {
    const BANDS_HZ: [Range<f32>; 3] = [400.0..1000.0, 1000.0..2000.0, 2000.0..4000.0];
    const FALL_FRAMES: usize = 5;
    let band_fall = |hertz: Range<f32>| {
        let bins = (hertz.start / bin_hz) as usize..(hertz.end / bin_hz) as usize;
        let level = |frame: &Vec<f32>| 10.0 * (frame[bins.clone()].iter().sum::<f32>() + 1e-20).log10();
        let levels: Vec<f32> = powers.iter().map(level).collect();
        let least_loud = quantile(levels.clone(), 0.9) - 20.0;
        let from_loud = levels.windows(FALL_FRAMES + 1).filter(|levels| levels[0] > least_loud);
        let falls = from_loud.map(|levels| levels[0] - levels[FALL_FRAMES]);
        quantile(falls.chain([0.0]).collect(), 0.93)
    };
    BANDS_HZ.map(band_fall).iter().sum::<f32>() / BANDS_HZ.len() as f32
}

/// A gentle Wiener filter against the recording's steady noise, whose gain stays above `least_gain_db`.
fn lower_floor(spectrogram: &mut Spectrogram, powers: &[Vec<f32>], least_gain_db: f32) {
    if least_gain_db >= 0.0 {
        return;
    }
    let least_gain = 10.0_f32.powf(least_gain_db / 20.0);
    let last_bin = powers[0].len() - 1;
    let last_frame = powers.len() - 1;
    for bin in 0..=last_bin {
        let across_bins =
            |frame: &Vec<f32>| 0.5 * frame[bin] + 0.25 * (frame[bin.saturating_sub(1)] + frame[last_bin.min(bin + 1)]);
        let track: Vec<f32> = powers.iter().map(across_bins).collect();
        let across_frames =
            |time: usize| 0.5 * track[time] + 0.25 * (track[time.saturating_sub(1)] + track[last_frame.min(time + 1)]);
        let smoothed: Vec<f32> = (0..track.len()).map(across_frames).collect();
        let floor = FLOOR_FACTOR * quantile(smoothed.clone(), 0.1) + 1e-20;
        for (frame, power) in spectrogram.frames.iter_mut().zip(smoothed) {
            let ratio = (power / floor).min(1e3).powi(2);
            frame[bin] *= (ratio / (1.0 + ratio)).max(least_gain);
        }
    }
}
