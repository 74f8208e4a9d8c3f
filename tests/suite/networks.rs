//! What holds for each of the three networks, and what holds for the best quality as it does for the default.

use kalmer::{Config, Controls, Denoiser, Method, Mode, Music, Quality};
use kalmer_engine::synthetic::in_room;

use crate::support::allocations::counted;
use crate::support::signals::*;

const RATE: u32 = 32_000;
const SECOND: usize = RATE as usize;
const NETWORKS: [&str; 3] = ["fast", "best", "live"];

fn denoiser(network: &str, rate: u32, channels: usize, controls: Controls) -> Denoiser {
    let config = Config::new(rate, channels);
    let mut denoiser = Denoiser::with_config(match network {
        "best" => config.with_quality(Quality::Best),
        "live" => config.with_mode(Mode::Live),
        _ => config,
    })
    .unwrap();
    denoiser.set_controls(controls);
    denoiser
}

fn through(network: &str, controls: Controls, input: &[f32]) -> Vec<f32> {
    finish(&mut denoiser(network, RATE, 1, controls), input)
}

fn vector(name: &str) -> Vec<f32> {
    let path = format!("{}/tests/fixtures/vectors/{name}.wav", env!("CARGO_MANIFEST_DIR"));
    let samples = hound::WavReader::open(path).unwrap().into_samples::<i16>();
    samples.map(|sample| f32::from(sample.unwrap()) / 32_768.0).collect()
}

/// `kalmer-training vectors` writes the files, and must be run again for new weights.
#[test]
fn each_network_gives_the_samples_that_pytorch_does() {
    let controls = controls(|controls| {
        controls.reduction = 60.0;
        controls.dereverb = 0.5;
        controls.music = Music::Remove;
    });
    for network in NETWORKS {
        let expected = vector(network);
        let found = through(network, controls, &vector("input"));
        assert!(expected.len() > 3 * SECOND / 2 && level(&expected) > -30.0);
        let errors = expected
            .iter()
            .zip(&found)
            .map(|(expected, found)| (expected - found).abs());
        let largest = errors.fold(0.0, f32::max);
        assert!(largest < 1e-3, "{network} is off by {largest}");
    }
}

#[test]
fn knocks_go_down_to_the_room_tone_more_fully_as_reduction_rises() {
    let hiss = hiss(4 * SECOND, 0.002, 1);
    let knock = |(index, sample): (usize, &f32)| 100.0 * sample * (-((index % (SECOND / 3)) as f32) / 60.0).exp();
    let knocks: Vec<f32> = hiss.iter().rev().enumerate().map(knock).collect();
    let noisy = sum(&hiss, &knocks);
    for network in ["fast", "best"] {
        let left = |reduction: f32, mix: f32| {
            let controls = controls(|controls| (controls.reduction, controls.mix) = (reduction, mix));
            level(&through(network, controls, &noisy)[SECOND..]) - level(&noisy[SECOND..])
        };
        let falls = [0.0, 1.0, 3.0, 6.0].map(|reduction| -left(reduction, 1.0));
        assert!(
            falls[0] == 0.0 && falls[1] < 3.0 && falls.is_sorted(),
            "{network}: {falls:?}"
        );
        let over_room_tone = level(&noisy) + left(12.0, 1.0) - (level(&hiss) - 12.0);
        assert!(over_room_tone.abs() < 2.0, "{network}: {over_room_tone} dB");
        assert!((left(30.0, 0.5) + 6.0).abs() < 0.2, "{network}");
    }
}

#[test]
fn an_empty_band_stays_empty_while_hum_is_subtracted() {
    let length = 6 * SECOND;
    let mut noisy = sum(&voice(RATE, length, 0.08, 1), &hiss(length, 0.002, 2));
    for harmonic in 1..12 {
        noisy = sum(
            &noisy,
            &tone(RATE, length, 50.0 * f64::from(harmonic), 0.01 / harmonic as f32),
        );
    }
    let narrow = filtered(RATE, &noisy, |hertz| f32::from(hertz < 6000.0));
    let tapered =
        |(index, sample): (usize, &f32)| sample * (std::f32::consts::PI * index as f32 / length as f32).sin().powi(2);
    for network in NETWORKS {
        let output: Vec<f32> = through(network, Controls::default(), &narrow)
            .iter()
            .enumerate()
            .map(tapered)
            .collect();
        let added = level(&filtered(RATE, &output, |hertz| f32::from(hertz > 7000.0)));
        assert!(added < -115.0, "{network}: {added} dB");
    }
}

#[test]
fn a_quiet_guest_in_a_room_and_on_a_thin_line_is_kept_turn_after_turn() {
    let turn = |seed: u64| {
        let answer = in_room(&voice(RATE, 2 * SECOND, 0.02, seed + 100), RATE, 0.6, 1.0, seed);
        let line = |hertz: f32| f32::from((300.0..3400.0).contains(&hertz));
        [voice(RATE, 2 * SECOND, 0.08, seed), filtered(RATE, &answer, line)].concat()
    };
    let talk: Vec<f32> = (1..=6).flat_map(turn).collect();
    for network in NETWORKS {
        let output = through(network, Controls::default(), &sum(&talk, &hiss(talk.len(), 0.001, 1)));
        for (said, kept) in talk.chunks(2 * SECOND).zip(output.chunks(2 * SECOND)) {
            assert!(
                level(kept) > level(said) - 2.0,
                "{network}: {} dB",
                level(kept) - level(said)
            );
        }
    }
}

#[test]
fn the_best_quality_has_the_latency_of_the_fast_one_and_cleans_at_every_kind_of_rate() {
    for rate in [8000, 11_025, 44_100, 192_000] {
        let (voice, noisy) = noisy_voice(rate, 3.0);
        let [fast, best] = ["fast", "best"].map(|network| {
            let mut denoiser = denoiser(network, rate, 1, Controls::default());
            (denoiser.latency(), snr(&voice, &finish(&mut denoiser, &noisy)))
        });
        assert_eq!(fast.0, best.0);
        assert!(best.1 > 12.0, "{best:?} for {fast:?} at {rate} Hz");
    }
}

#[test]
fn the_best_quality_depends_on_no_block_size_and_never_allocates() {
    let noisy = noisy_voice(RATE, 3.0).1;
    let stereo = interleaved(&noisy, &scaled(&noisy, 0.5));
    let change = |index: usize| {
        controls(|controls| {
            controls.method = [Method::Studio, Method::Voiced, Method::Studio, Method::Mmse][index / 2 % 4];
            controls.learn = index == 1;
            controls.dereverb = (index % 3) as f32 / 2.0;
            controls.music = [Music::Auto, Music::Keep][index % 2];
            controls.level = index > 3;
        })
    };
    let [whole, pieces] = [SECOND, 2 * 37].map(|block| {
        let (mut denoiser, mut samples) = (denoiser("best", RATE, 2, Controls::default()), stereo.clone());
        let ((), allocations) = counted(|| {
            for (index, stretch) in samples.chunks_mut(SECOND / 2).enumerate() {
                denoiser.set_controls(change(index));
                stretch.chunks_mut(block).for_each(|block| denoiser.process(block));
            }
        });
        assert_eq!(allocations, 0);
        samples
    });
    assert!(whole == pieces && level(&whole) > -30.0);
    assert!(snr(&scaled(&side(&whole, 0), 0.5), &side(&whole, 1)) > 60.0);
}

#[test]
fn dereverb_level_listen_and_learn_work_at_the_best_quality() {
    let best = |change: fn(&mut Controls), input: &[f32]| through("best", controls(change), input);
    let dry = voice(RATE, 4 * SECOND, 0.01, 1);
    let wet = sum(&in_room(&dry, RATE, 0.8, 0.8, 1), &hiss(dry.len(), 3e-4, 1));
    let plain = best(|_| {}, &wet);
    assert!(snr(&dry, &best(|controls| controls.dereverb = 1.0, &wet)) > snr(&dry, &plain) + 1.0);
    assert!(level(&best(|controls| controls.level = true, &wet)) > level(&plain) + 8.0);
    assert!(snr(&wet, &sum(&plain, &best(|controls| controls.listen = true, &wet))) > 100.0);

    let mut learning = denoiser("best", RATE, 1, controls(|controls| controls.learn = true));
    learning.process(&mut hiss(SECOND, 3e-4, 2));
    learning.reset();
    learning.set_controls(Controls::default());
    assert!((20.0..80.0).contains(&snr(&plain, &finish(&mut learning, &wet))));
}
