//! Finds breaths in the pauses of recorded speech, by their level and their shape.
//!
//! A breath inside a sentence has words on both sides to vouch for it. Mixes also put these before the first word,
//! where the network must know a breath by its sound alone.

use std::ops::Range;

use super::spectrogram::Spectrogram;

/// Frames (16 ms each) of a pause that still belong to the word before it, and to the word after.
const DECAY_FRAMES: usize = 6;
const ONSET_FRAMES: usize = 2;
/// A breath lasts from 0.2 to 0.8 s, with its rise and fall.
const LEAST_FRAMES: usize = 12;
const MOST_FRAMES: usize = 50;
/// Powers against the loud speech: a pause stays 17 dB below it, and a breath is no more than 42 dB below.
const PAUSE_RATIO: f32 = 0.02;
const FAINTEST_RATIO: f32 = 6e-5;
/// A breath's level is the one that it holds for this many frames.
const SUSTAINED_FRAMES: usize = 10;
/// A frame this far above that level is a click.
const CLICK_RATIO: f32 = 8.0;
/// Both ends lie below this share of that level. Those of a background noise or a word's echo do not.
const END_RATIO: f32 = 0.5;
/// A frame's power is measured from here up.
const HIGHEST_RUMBLE_HZ: f32 = 100.0;
/// Where a breath has at least [`LEAST_MIDDLE_SHARE`] of its power, in Hz.
const MIDDLE_BAND_HZ: Range<f32> = 500.0..4000.0;
const LEAST_MIDDLE_SHARE: f32 = 0.4;

/// The powers of one frame.
struct FramePower {
    total: f32,
    middle: f32,
}

/// The samples of each breath.
pub fn find(speech: &[f32], rate: u32) -> Vec<Range<usize>> {
    let spectrogram = Spectrogram::of_voice(speech, rate);
    let bin_at = |hertz: f32| (hertz / spectrogram.bin_hz(rate)) as usize;
    let measure = |powers: Vec<f32>| FramePower {
        total: powers[bin_at(HIGHEST_RUMBLE_HZ)..].iter().sum(),
        middle: powers[bin_at(MIDDLE_BAND_HZ.start)..bin_at(MIDDLE_BAND_HZ.end)]
            .iter()
            .sum(),
    };
    let frames: Vec<FramePower> = spectrogram.powers().into_iter().map(measure).collect();
    let loud = loudest_first(&frames)[frames.len() / 10];
    let is_pause = |frame: &FramePower| frame.total < PAUSE_RATIO * loud;

    let mut breaths = Vec::new();
    let mut run_end = 0;
    for run in frames.chunk_by(|left, right| is_pause(left) == is_pause(right)) {
        run_end += run.len();
        let length = run.len().saturating_sub(DECAY_FRAMES + ONSET_FRAMES).min(MOST_FRAMES);
        if !is_pause(&run[0]) || length < LEAST_FRAMES || run_end == frames.len() {
            continue;
        }
        let end = run_end - ONSET_FRAMES;
        if is_breath(&frames[end - length..end], loud) {
            breaths.push((end - length) * spectrogram.hop..end * spectrogram.hop);
        }
    }
    breaths
}

fn loudest_first(frames: &[FramePower]) -> Vec<f32> {
    let mut totals: Vec<f32> = frames.iter().map(|frame| frame.total).collect();
    totals.sort_by(|left, right| right.total_cmp(left));
    totals
}

fn is_breath(frames: &[FramePower], loud: f32) -> bool {
    let totals = loudest_first(frames);
    let level = totals[SUSTAINED_FRAMES - 1];
    let middle: f32 = frames.iter().map(|frame| frame.middle).sum();
    let dips = |end: &[FramePower]| end.iter().any(|frame| frame.total < END_RATIO * level);

    let is_audible = level > FAINTEST_RATIO * loud;
    let is_smooth = totals[0] < CLICK_RATIO * level;
    let is_airy = middle > LEAST_MIDDLE_SHARE * totals.iter().sum::<f32>();
    let rises_and_falls = dips(&frames[..2]) && dips(&frames[frames.len() - 2..]);
    is_audible && is_smooth && is_airy && rises_and_falls
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use super::*;
    use crate::random::{Draw, seeded};

    #[test]
    fn a_faint_swell_between_words_is_a_breath_but_silence_a_click_and_steady_hiss_are_not() {
        const RATE: usize = 16_000;
        let random = &mut seeded(1);
        let mut breaths_in_pause = |envelope: fn(f32) -> f32| {
            let level = |index: usize| match index / RATE {
                1 => envelope(index as f32 / RATE as f32 - 1.0),
                _ => 1.0,
            };
            let speech: Vec<f32> = (0..3 * RATE).map(|index| level(index) * random.gaussian()).collect();
            find(&speech, RATE as u32)
        };
        let found = breaths_in_pause(|seconds| 0.04 * (PI * (seconds - 0.5) / 0.4).sin().max(0.0) * seconds.round());
        assert_eq!(found.len(), 1);
        assert!(found[0].start < 3 * RATE / 2, "{found:?}");
        assert!((19 * RATE / 10..2 * RATE).contains(&found[0].end), "{found:?}");
        assert!(breaths_in_pause(|_| 1e-4).is_empty(), "silence");
        assert!(breaths_in_pause(|_| 0.04).is_empty(), "hiss");
        let click = |seconds: f32| 0.1 * (-40.0 * (seconds - 0.6).abs()).exp();
        assert!(breaths_in_pause(click).is_empty(), "a click");
    }
}
