//! What each control does to the sound of the default method.

use kalmer::{Controls, Denoiser, Method, NoiseSource, Profile, ProfileError};
use kalmer_engine::synthetic::in_room;

use crate::support::signals::*;

const RATE: u32 = 16_000;
const SECOND: usize = RATE as usize;

#[test]
fn a_clean_voice_is_left_alone() {
    let voice = sum(&voice(48_000, 144_000, 0.08, 4), &hiss(144_000, 1e-5, 1));
    assert!(snr(&voice, &clean(48_000, 1, Controls::default(), &voice)) > 20.0);
}

#[test]
fn reduction_is_how_far_noise_falls() {
    let noise = hiss(2 * SECOND, 0.05, 1);
    for reduction in [6.0, 12.0, 24.0] {
        let output = clean(RATE, 1, controls(|controls| controls.reduction = reduction), &noise);
        let fall = level(&noise) - level(&output[SECOND..SECOND * 19 / 10]);
        assert!(
            (reduction - 1.5..reduction + 0.2).contains(&fall),
            "{fall} for {reduction} dB"
        );
    }
}

#[test]
fn faint_hiss_goes_down_evenly() {
    let sentence = |seed| [voice(RATE, 2 * SECOND, 0.08, seed), vec![0.0; SECOND]].concat();
    let words: Vec<f32> = (1..=3).flat_map(sentence).collect();
    let noise = hiss(words.len(), 0.001, 1);
    let output = clean(RATE, 1, Controls::default(), &sum(&words, &noise));
    for sentence in output.chunks(3 * SECOND) {
        let fall = level(&noise) - level(&sentence[SECOND * 23 / 10..SECOND * 29 / 10]);
        assert!(fall > 22.0, "{fall} dB");
    }
}

#[test]
fn a_steady_tone_goes_from_under_the_words() {
    for (seed, hertz) in [(1, 1000.0), (2, 2730.0), (3, 6100.0)] {
        let words = voice(RATE, 8 * SECOND, 0.08, seed);
        let whistle = tone(RATE, words.len(), hertz, 0.01);
        let noisy = sum(&sum(&words, &whistle), &hiss(words.len(), 0.0005, seed));
        let output = clean(RATE, 1, Controls::default(), &noisy);
        let along_whistle = |samples: &[f32]| -> f32 {
            let pairs = samples.iter().zip(&whistle).skip(4 * SECOND);
            pairs.map(|(sample, whistle)| sample * whistle).sum()
        };
        let left = (along_whistle(&output) - along_whistle(&words)) / along_whistle(&whistle);
        assert!(left.abs() < 0.25, "{left} of it is left at {hertz} Hz");
    }
}

#[test]
fn dereverb_dries_a_voice_whatever_the_reduction() {
    for seed in 1..=3 {
        let dry = [voice(RATE, 3 * SECOND, 0.08, seed), vec![0.0; SECOND]].concat();
        let wet = sum(&in_room(&dry, RATE, 0.8, 0.8, seed), &hiss(dry.len(), 1e-4, seed));
        let [kept, half, dried] = [0.0, 0.5, 1.0].map(|dereverb| {
            let controls = controls(|controls| {
                controls.reduction = 0.0;
                controls.dereverb = dereverb;
            });
            clean(RATE, 1, controls, &wet)
        });
        assert!(kept == wet);
        let tail = |samples: &[f32]| level(&samples[3 * SECOND + SECOND / 10..]);
        let tails = [tail(&kept), tail(&half), tail(&dried)];
        assert!(tails[0] > tails[1] + 2.0, "{tails:?}");
        assert!(tails[1] > tails[2], "{tails:?}");
        assert!(snr(&dry, &dried) > snr(&dry, &wet) + 1.0);
    }
}

#[test]
fn level_evens_out_two_speakers_and_leaves_pauses_alone() {
    for seed in 1..=3 {
        let turn = |index: u64| {
            let level = if index.is_multiple_of(2) { 0.12 } else { 0.02 };
            [voice(RATE, 4 * SECOND, level, 10 * seed + index), vec![0.0; SECOND / 2]].concat()
        };
        let words: Vec<f32> = (0..4).flat_map(turn).collect();
        let noise = hiss(words.len(), 0.0005, seed);
        let output = clean(
            RATE,
            1,
            controls(|controls| controls.level = true),
            &sum(&words, &noise),
        );
        let turns: Vec<&[f32]> = output.chunks(9 * SECOND / 2).collect();
        for pair in turns.windows(2) {
            let difference = level(pair[0]) - level(pair[1]);
            assert!(difference.abs() < 4.0, "{difference} dB with seed {seed}");
            assert!(level(&pair[1][17 * SECOND / 4..]) < level(&noise) - 6.0);
        }
    }
}

#[test]
fn rumble_is_removed_behind_any_low_cut_filter() {
    for (corner_hz, order) in [(40.0_f32, 2), (60.0, 4), (80.0, 4), (60.0, 8), (120.0, 8)] {
        let low_cut = |hertz: f32| (1.0 + (corner_hz / hertz).powi(2 * order)).sqrt().recip();
        let roar = |hertz: f32| 100.0 / (hertz + 25.0);
        let noise = filtered(RATE, &hiss(2 * SECOND, 0.1, 1), |hertz| roar(hertz) * low_cut(hertz));
        let output = clean(RATE, 1, Controls::default(), &noise);
        let fall = level(&noise) - level(&output[SECOND / 2..]);
        assert!(fall > 20.0, "{fall} dB with a cut of order {order} at {corner_hz} Hz");
    }
}

#[test]
fn noise_offset_moves_the_line_between_noise_and_voice() {
    // At 0 dB, where much of the voice is near that line.
    let noisy = sum(&voice(RATE, 2 * SECOND, 0.05, 1), &hiss(2 * SECOND, 0.05, 2));
    let [low, middle, high] =
        [-12.0, 0.0, 12.0].map(|offset| clean(RATE, 1, controls(|controls| controls.noise_offset = offset), &noisy));
    assert!(level(&low) > level(&middle));
    assert!(level(&middle) > level(&high) + 1.0);
    assert!(snr(&middle, &low) < 20.0);
    assert!(snr(&middle, &high) < 20.0);
}

/// The network would hide a wrong estimate of the noise, but this filter goes by it alone.
fn tracker_alone(speed: f32) -> Controls {
    controls(|controls| {
        controls.method = Method::Voiced;
        controls.adapt_speed = speed;
    })
}

#[test]
fn a_fast_tracker_catches_a_jump_in_the_noise_sooner() {
    for seed in 1..=3 {
        let voice = voice(RATE, 5 * SECOND, 0.08, seed);
        let noise = [hiss(2 * SECOND, 0.003, seed), hiss(3 * SECOND, 0.05, seed + 1)].concat();
        let noisy = sum(&voice, &noise);
        let after = 2 * SECOND + SECOND / 3..4 * SECOND;
        let [slow, fast] = [0.0, 1.0].map(|speed| {
            let output = clean(RATE, 1, tracker_alone(speed), &noisy);
            snr(&voice[after.clone()], &output[after.clone()])
        });
        assert!(fast > slow + 2.0, "{fast} and {slow} dB with seed {seed}");
    }
}

#[test]
fn the_fastest_tracker_does_not_take_syllables_for_noise() {
    for seed in 1..=3 {
        let voice = voice(RATE, 5 * SECOND, 0.08, seed);
        let noisy = sum(&voice, &hiss(5 * SECOND, 0.02, 2));
        let [normal, fast] = [0.5, 1.0].map(|speed| {
            let output = clean(RATE, 1, tracker_alone(speed), &noisy);
            snr(&voice[SECOND..], &output[SECOND..])
        });
        assert!(fast > normal - 2.0, "{fast} and {normal} dB with seed {seed}");
    }
}

fn learn(noise: &[f32]) -> Profile {
    let mut denoiser = Denoiser::new(RATE, 1, 3).unwrap();
    denoiser.set_controls(controls(|controls| controls.learn = true));
    denoiser.process(&mut noise.to_vec());
    denoiser.profile().unwrap()
}

/// A vowel that is sung at 150 Hz, with a little vibrato.
fn held_note(length: usize) -> Vec<f32> {
    let formant = |hertz: f32, centre: f32, width: f32| 1.0 / (1.0 + ((hertz - centre) / width).powi(2));
    let amplitude = |hertz: f32| 0.05 * (formant(hertz, 600.0, 250.0) + 0.3 * formant(hertz, 1200.0, 200.0));
    let mut phase = 0.0;
    let sample = |time: usize| {
        phase += std::f32::consts::TAU * (150.0 + 1.5 * (time as f32 / 500.0).sin()) / RATE as f32;
        (1..25)
            .map(|harmonic| amplitude(150.0 * harmonic as f32) * (phase * harmonic as f32).sin())
            .sum()
    };
    (0..length).map(sample).collect()
}

#[test]
fn a_held_note_keeps_its_level_with_a_profile_and_without() {
    let voice = [voice(RATE, SECOND, 0.06, 1), held_note(5 * SECOND)].concat();
    let noisy = sum(&voice, &hiss(voice.len(), 0.01, 1));
    for (profile, most_lost_db) in [(Some(learn(&hiss(SECOND, 0.01, 2))), 1.0), (None, 2.0)] {
        let mut denoiser = Denoiser::new(RATE, 1, 3).unwrap();
        denoiser.set_profile(profile);
        let output = finish(&mut denoiser, &noisy);
        for start in (SECOND..voice.len()).step_by(SECOND) {
            let lost = level(&voice[start..][..SECOND]) - level(&output[start..][..SECOND]);
            assert!(
                lost.abs() < most_lost_db,
                "{lost} dB from sample {start}, for a limit of {most_lost_db}"
            );
        }
    }
}

#[test]
fn words_stay_out_of_a_profile() {
    let noise = hiss(4 * SECOND, 0.005, 2);
    let words = [vec![0.0; SECOND], voice(RATE, 2 * SECOND, 0.08, 1), vec![0.0; SECOND]].concat();
    let (voice, noisy) = (voice(RATE, 2 * SECOND, 0.08, 5), hiss(2 * SECOND, 0.005, 3));
    let [pure, with_words] = [learn(&noise), learn(&sum(&noise, &words))].map(|profile| {
        let mut denoiser = Denoiser::new(RATE, 1, 3).unwrap();
        denoiser.set_profile(Some(profile));
        // It goes by the profile alone.
        denoiser.set_controls(controls(|controls| controls.method = Method::Subtraction));
        snr(&voice, &finish(&mut denoiser, &sum(&voice, &noisy)))
    });
    assert!(with_words > pure - 1.5, "{with_words} for {pure} dB");
}

#[test]
fn the_adaptive_source_ignores_the_profile() {
    let (_, noisy) = noisy_voice(RATE, 1.0);
    let [learned, tracked] = [NoiseSource::Auto, NoiseSource::Adaptive].map(|source| {
        let mut denoiser = Denoiser::new(RATE, 1, 3).unwrap();
        denoiser.set_profile(Some(learn(&hiss(SECOND, 0.01, 2))));
        denoiser.set_controls(controls(|controls| controls.noise = source));
        finish(&mut denoiser, &noisy)
    });
    assert!(tracked == clean(RATE, 1, Controls::default(), &noisy));
    assert!(learned != tracked);
}

#[test]
fn the_noise_stays_down_after_digital_silence_of_any_length() {
    let noise = hiss(3 * SECOND, 0.03, 1);
    let (before, after) = noise.split_at(2 * SECOND);
    for gap in [SECOND / 100, SECOND / 10, SECOND * 2 / 5, 2 * SECOND] {
        let output = clean(RATE, 1, Controls::default(), &[before, &vec![0.0; gap], after].concat());
        let fall = level(after) - level(&output[before.len() + gap..]);
        assert!(fall > 25.0, "{fall} dB after {gap} samples");
    }
}

#[test]
fn a_later_iteration_improves_the_result() {
    let (voice, noisy) = noisy_voice(RATE, 6.0);
    let [one, three, six] = [1, 3, 6].map(|count| {
        snr(
            &voice,
            &clean(RATE, 1, controls(|controls| controls.iterations = count), &noisy),
        )
    });
    assert!(three > one + 0.1, "{one} and {three} dB");
    assert!(six > three - 0.1, "{three} and {six} dB");
}

#[test]
fn a_profile_round_trips_and_damage_is_named() {
    let profile = learn(&hiss(SECOND, 0.01, 2));
    let bytes = profile.to_bytes();
    assert!((profile.seconds() - 1.0).abs() < 0.04);
    assert_eq!(Profile::from_bytes(&bytes), Ok(profile));
    assert_eq!(Profile::from_bytes(b"RIFF"), Err(ProfileError::NotAProfile));
    assert_eq!(
        Profile::from_bytes(&[&bytes[..8], &[2, 0, 0, 0]].concat()),
        Err(ProfileError::NewerVersion(2))
    );
    for index in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[index] ^= 1;
        assert!(Profile::from_bytes(&damaged).is_err(), "byte {index} changed");
        assert!(Profile::from_bytes(&bytes[..index]).is_err(), "cut at byte {index}");
    }
}

/// The fixture is white noise with an RMS of 0.01 at 8 kHz, learned for a second.
#[test]
fn the_first_profile_format_still_opens() {
    let bytes = include_bytes!("../fixtures/profile-1.kalmer");
    let mut denoiser = Denoiser::new(48_000, 1, 3).unwrap();
    denoiser.set_profile(Some(Profile::from_bytes(bytes).unwrap()));
    assert_eq!(denoiser.profile().unwrap().to_bytes(), bytes);
    // At another rate, subtraction keeps a steady tone only if it stands above that noise.
    denoiser.set_controls(controls(|controls| controls.method = Method::Subtraction));
    for (amplitude, kept) in [(0.0005, false), (0.01, true)] {
        let input = tone(48_000, 48_000, 1000.0, amplitude);
        assert_eq!(
            level(&finish(&mut denoiser, &input)[9600..38_400]) > level(&input) - 3.0,
            kept
        );
    }
}
