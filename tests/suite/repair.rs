//! Repair, Tone and Breaths.

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

const RATE: u32 = 48_000;
const SECOND: usize = RATE as usize;

fn take(seconds: usize, seed: u64) -> Vec<f32> {
    sum(
        &voice(RATE, seconds * SECOND, 0.1, seed),
        &hiss(seconds * SECOND, 3e-4, seed),
    )
}

fn repaired(rate: u32, input: &[f32]) -> Vec<f32> {
    clean(
        rate,
        1,
        controls(|controls| (controls.repair, controls.reduction) = (true, 0.0)),
        input,
    )
}

fn toned(input: &[f32]) -> Vec<f32> {
    clean(RATE, 1, controls(|controls| controls.tone = 1.0), input)
}

#[test]
fn clipped_peaks_are_redrawn_at_any_level_rate_and_polarity() {
    for (rate, [lowest, highest], gain) in [
        (48_000, [-0.15, 0.15], 1.0),
        (44_100, [-9.0, 0.12], 0.05),
        (16_000, [-0.12, 0.2], 4.0),
    ] {
        let whole = voice(rate, 2 * rate as usize, 0.1, 1);
        let clipped: Vec<f32> = whole
            .iter()
            .map(|sample| gain * sample.clamp(lowest, highest))
            .collect();
        let whole = scaled(&whole, gain);
        let gained = snr(&whole, &repaired(rate, &clipped)) - snr(&whole, &clipped);
        assert!(gained > 5.0, "{gained} dB at {rate} Hz");
    }
}

#[test]
fn clipping_is_reported_also_after_a_codec_and_an_integer_file_is_lowered_to_hold_the_peaks() {
    let folder = Folder::new();
    let clipped: Vec<f32> = take(3, 1)
        .iter()
        .map(|sample| (6.0 * sample).clamp(-1.0, 1.0))
        .collect();
    folder.write("in.wav", RATE, 1, &clipped);
    let count = clipped.iter().filter(|sample| sample.abs() == 1.0).count() as f64;
    folder.ffmpeg("-i in.wav -af volume=0.5 -ar 44100 -b:a 192k in.mp3");
    // After a codec the count is an estimate.
    for (name, shares) in [("in.wav", 0.95..1.05), ("in.mp3", 0.5..2.0)] {
        let found = folder.report(&format!("{name} -o out.wav"))["input_clipped_samples"]
            .as_f64()
            .unwrap();
        assert!(shares.contains(&(found / count)), "{found} of {count} in {name}");
    }
    assert!(
        String::from_utf8(folder.succeed("denoise in.wav -o said.wav").stderr)
            .unwrap()
            .contains("--repair")
    );
    let report = folder.report("in.wav -o out.flac --repair");
    assert!(warnings(&report).contains("lowered by"), "{report}");
    assert_eq!(report["clipped_samples"], 0);
}

#[test]
fn clicks_within_words_go_and_words_without_any_stay() {
    for seed in 1..=3 {
        let words = take(3, seed);
        assert!(snr(&words, &repaired(RATE, &words)) > 40.0);
        let in_vowels = (0..words.len() - SECOND / 10)
            .step_by(SECOND / 10)
            .filter(|&start| level(&words[start..][..960]) > -22.0);
        let mut clicks = vec![0.0; words.len()];
        for start in in_vowels {
            let ring = tone(RATE, 48, 5000.0, 0.1);
            (0..48).for_each(|time| clicks[start + 480 + time] = ring[time] * (-(time as f32) / 12.0).exp());
        }
        let left = sum(&repaired(RATE, &sum(&words, &clicks)), &scaled(&words, -1.0));
        assert!(
            level(&left) < level(&clicks) - 6.0,
            "{} for {} dB",
            level(&left),
            level(&clicks)
        );
    }
}

#[test]
fn input_that_is_all_clipped_or_all_clicks_stays_bounded() {
    let square: Vec<f32> = tone(RATE, SECOND, 130.0, 8.0)
        .iter()
        .map(|sample| sample.clamp(-1.0, 1.0))
        .collect();
    let crackle: Vec<f32> = (0..SECOND).map(|time| f32::from(time % 1100 == 0)).collect();
    let noise: Vec<f32> = hiss(SECOND, 3.0, 1)
        .iter()
        .map(|sample| sample.clamp(-1.0, 1.0))
        .collect();
    for input in [square, crackle, noise, vec![1.0; SECOND]] {
        assert!(repaired(RATE, &input).iter().all(|sample| sample.abs() < 12.0));
    }
}

#[test]
fn tone_brings_two_microphones_nearer_by_at_most_9_db_and_lifts_no_empty_band() {
    let words = take(8, 1);
    let late = |samples: &[f32], band| band_level(RATE, &samples[4 * SECOND..], band);
    let tilt = |samples: &[f32]| late(samples, 100.0..400.0) - late(samples, 700.0..1500.0);
    let [boomy, thin] = [2.0, 0.5].map(|bass| {
        filtered(RATE, &words, |hertz| {
            1.0 + (bass - 1.0) / (1.0 + (hertz / 500.0).powi(4))
        })
    });
    assert!((tilt(&toned(&boomy)) - tilt(&toned(&thin))).abs() < 0.5 * (tilt(&boomy) - tilt(&thin)));

    let telephone = sum(
        &filtered(RATE, &words, |hertz| (hertz < 3400.0).into()),
        &hiss(words.len(), 1e-5, 2),
    );
    let (plain, toned) = (clean(RATE, 1, controls(|_| ()), &telephone), toned(&telephone));
    assert!(late(&toned, 6000.0..16_000.0) < late(&plain, 6000.0..16_000.0) + 1.0);
    for lowest in [125.0, 250.0, 500.0, 1000.0, 2000.0] {
        assert!((late(&toned, lowest..2.0 * lowest) - late(&plain, lowest..2.0 * lowest)).abs() < 9.1);
    }
}

#[test]
fn tone_takes_most_of_a_harsh_s_back() {
    let words = take(8, 2);
    let hiss_level = |samples: &[f32]| band_level(RATE, &samples[4 * SECOND..], 5000.0..9000.0);
    let [bright, harsh] = [12.0, 30.0].map(|gain| {
        hiss_level(&toned(&filtered(
            RATE,
            &words,
            |hertz| if hertz > 4500.0 { gain } else { 1.0 },
        )))
    });
    assert!(harsh < bright + 4.0, "{harsh} for {bright} dB");
}

#[test]
fn breaths_leaves_the_words_and_the_room_tone_alone() {
    let words = [take(3, 1), hiss(SECOND, 3e-4, 5), take(2, 2)].concat();
    let [plain, ducked] =
        [0.0, 20.0].map(|breaths| clean(RATE, 1, controls(|controls| controls.breaths = breaths), &words));
    assert!(snr(&plain, &ducked) > 30.0);
    let pause = 7 * SECOND / 2..4 * SECOND;
    assert!((level(&plain[pause.clone()]) - level(&ducked[pause])).abs() < 3.0);
}
