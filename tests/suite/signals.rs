//! Signals that break denoisers.

use kalmer::{Controls, Denoiser, Method};

use crate::support::signals::*;

const RATE: u32 = 16_000;
const SECOND: usize = RATE as usize;
const HOP: usize = 256;

#[test]
fn no_method_diverges_on_silence_dc_a_tone_or_a_square_wave() {
    let square: Vec<f32> = tone(RATE, 2 * SECOND, 220.0, 1.0)
        .iter()
        .map(|sample| sample.signum())
        .collect();
    for &method in Method::ALL {
        let controls = controls(|controls| controls.method = method);
        assert!(clean(RATE, 1, controls, &[0.0; SECOND]) == [0.0; SECOND]);
        for signal in [
            vec![1.0; 2 * SECOND],
            tone(RATE, 2 * SECOND, 1000.0, 1.0),
            square.clone(),
        ] {
            // After faint noise too, where the signal stands 120 dB above the estimate.
            for input in [[&hiss(SECOND / 2, 1e-6, 1)[..], &signal].concat(), signal] {
                let peak = clean(RATE, 1, controls, &input).iter().fold(0.0, |peak, sample| {
                    if sample.abs() <= peak { peak } else { sample.abs() }
                });
                assert!(peak < 3.0, "{method:?}: {peak}");
            }
        }
    }
}

#[test]
fn quality_is_back_within_a_second_of_any_upset() {
    let (voice, noisy) = noisy_voice(RATE, 4.0);
    let upsets = [
        ("NaN", vec![f32::NAN; 100]),
        ("infinity", vec![f32::INFINITY, f32::NEG_INFINITY, f32::MAX]),
        ("+20 dBFS", hiss(SECOND, 10.0, 3)),
        ("-100 dBFS", hiss(SECOND, 1e-5, 3)),
        ("DC", vec![0.9; SECOND]),
        ("silence", vec![0.0; 10 * SECOND]),
        ("a short gap", vec![0.0; SECOND / 3]),
        ("denormals", vec![1e-40; SECOND]),
    ];
    let quality = |upset: &[f32]| {
        let output = clean(RATE, 1, Controls::default(), &[&noisy, upset, &noisy].concat());
        assert!(output.iter().all(|sample| sample.is_finite()));
        snr(
            &voice[SECOND..2 * SECOND],
            &output[noisy.len() + upset.len() + SECOND..][..SECOND],
        )
    };
    // Where the frames fall on the voice moves the result too, so the undisturbed take is shifted alike.
    let undisturbed = |upset: &[f32]| quality(&hiss(upset.len() % HOP, 0.045, 3));
    let losses = upsets.map(|(name, upset)| (name, undisturbed(&upset) - quality(&upset)));
    assert!(losses.iter().all(|(_, loss)| *loss < 1.0), "{losses:?}");
}

#[test]
fn the_level_of_the_input_does_not_matter() {
    let noisy = noisy_voice(RATE, 2.0).1;
    let usual = clean(RATE, 1, Controls::default(), &noisy);
    for gain in [1e-4, 100.0] {
        assert!(
            snr(
                &scaled(&usual, gain),
                &clean(RATE, 1, Controls::default(), &scaled(&noisy, gain))
            ) > 35.0,
            "{gain}"
        );
    }
}

#[test]
fn an_offset_under_the_voice_costs_little() {
    let (voice, noisy) = noisy_voice(RATE, 3.0);
    let quality = |offset: f32| {
        let output = clean(RATE, 1, Controls::default(), &sum(&noisy, &vec![offset; noisy.len()])).split_off(SECOND);
        let mean = output.iter().sum::<f32>() / output.len() as f32;
        snr(&voice[SECOND..], &sum(&output, &vec![-mean; output.len()]))
    };
    assert!(
        quality(0.3) > quality(0.0) - 1.0,
        "{} for {} dB",
        quality(0.3),
        quality(0.0)
    );
}

#[test]
fn odd_rates_clean_as_well_as_usual_ones() {
    // Each rate draws other noise, so one take would mostly compare the draws.
    let quality = |rate: u32| {
        let take = |seed| {
            let voice = voice(rate, 3 * rate as usize, 0.08, seed);
            let noisy = sum(&voice, &hiss(voice.len(), 0.045, seed + 1));
            snr(&voice, &clean(rate, 1, Controls::default(), &noisy)) - snr(&voice, &noisy)
        };
        (1..=6).map(take).sum::<f32>() / 6.0
    };
    let usual = quality(8000);
    for rate in [8001, 8499, 11_025, 12_000, 37_800, 176_400] {
        let found = quality(rate);
        println!("{rate} Hz: {found:.2} for {usual:.2} dB");
        assert!(found > usual - 1.0);
    }
}

/// Plays one take over and over, and returns the SNR of the second playing and of the last.
fn endure(method: Method, minutes: usize) -> [f32; 2] {
    let (voice, noisy) = noisy_voice(8000, 10.0);
    let mut denoiser = Denoiser::new(8000, 1, 3).unwrap();
    denoiser.set_controls(controls(|controls| controls.method = method));
    let play = |_| {
        let mut take = noisy.clone();
        denoiser.process(&mut take);
        snr(&voice[..voice.len() - denoiser.latency()], &take[denoiser.latency()..])
    };
    let qualities: Vec<f32> = (0..6 * minutes).map(play).collect();
    [qualities[1], qualities[qualities.len() - 1]]
}

#[test]
#[ignore = "takes two minutes"]
fn nothing_drifts_in_ten_minutes_of_each_method_or_an_hour_of_the_default() {
    for &method in Method::ALL {
        let [early, late] = endure(method, if method == Method::Studio { 60 } else { 10 });
        assert!(early > 5.0, "{method:?}: {early} then {late} dB");
        assert!((late - early).abs() < 0.2, "{method:?}: {early} then {late} dB");
    }
}
