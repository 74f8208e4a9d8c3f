//! The library's way to clean a recording.

use kalmer::{BlockError, Config, Controls, Method, OfflineDenoiser};

use crate::support::signals::*;

const RATE: u32 = 16_000;

fn run(denoiser: &mut OfflineDenoiser, input: &[f32], mut size: impl FnMut() -> usize) -> Vec<f32> {
    let mut output = Vec::new();
    let mut rest = input;
    while !rest.is_empty() {
        let block = rest.split_off(..rest.len().min(2 * size())).unwrap();
        output.extend(denoiser.push(block).unwrap());
    }
    output.extend(denoiser.finish());
    output
}

#[test]
fn every_method_gives_the_streams_samples_aligned_for_any_blocks_and_again_after_finish() {
    let mut random = fastrand::Rng::with_seed(1);
    let input = interleaved(&noisy_voice(RATE, 1.0).1, &hiss(RATE as usize, 0.02, 5));
    for &method in Method::ALL {
        let controls = controls(|controls| controls.method = method);
        let mut denoiser = OfflineDenoiser::new(Config::new(RATE, 2), controls).unwrap();
        // Longer than the latency, shorter than it, and empty.
        for length in [input.len(), 200, 0] {
            let output = run(&mut denoiser, &input[..length], || random.usize(..3000));
            assert!(
                output == clean(RATE, 2, controls, &input[..length]),
                "{method:?}, {length} samples"
            );
        }
    }
}

#[test]
fn an_uneven_block_is_an_error_and_changes_nothing() {
    let input = hiss(8000, 0.1, 1);
    let mut denoiser = OfflineDenoiser::new(Config::new(RATE, 2), Controls::default()).unwrap();
    let error = denoiser.push(&input[..7]).unwrap_err();
    assert!(matches!(
        error,
        BlockError::UnevenChannels {
            samples: 7,
            channels: 2
        }
    ));
    assert!(run(&mut denoiser, &input, || 512) == clean(RATE, 2, Controls::default(), &input));
}

#[test]
fn a_range_of_learning_gives_a_profile_of_its_length() {
    let denoiser = OfflineDenoiser::new(Config::new(RATE, 2), Controls::default()).unwrap();
    let mut denoiser = denoiser.with_learning(0.5..1.5);
    run(&mut denoiser, &hiss(4 * RATE as usize, 0.01, 1), || 700);
    assert!((denoiser.profile().unwrap().seconds() - 1.0).abs() < 0.05);
}
