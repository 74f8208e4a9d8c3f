//! The audio contract.

use kalmer::{Controls, Denoiser, Method, SetupError};

use crate::support::allocations::counted;
use crate::support::signals::*;

#[test]
fn every_method_is_aligned_and_gains_at_every_kind_of_rate() {
    for rate in [8000, 11_025, 44_100, 96_000] {
        let (voice, noisy) = noisy_voice(rate, 2.0);
        for &method in Method::ALL {
            let output = clean(rate, 1, controls(|controls| controls.method = method), &noisy);
            let shifted = |shift: usize| snr(&voice[1..voice.len() - 1], &output[shift..voice.len() - 2 + shift]);
            assert!(shifted(1) > 6.0, "{method:?} at {rate} Hz: {} dB", shifted(1));
            // The tuned gain of `robust` is a low-pass, which lags by nature.
            assert!(
                method == Method::Robust || shifted(1) > shifted(0).max(shifted(2)) - 0.01,
                "{method:?} at {rate} Hz"
            );
        }
    }
}

#[test]
fn the_bands_join_with_no_dip() {
    for method in [Method::Voiced, Method::Vector, Method::Hinf] {
        for hertz in [2500.0, 3200.0, 3300.0, 3400.0, 3700.0, 4000.0, 4600.0, 12_000.0] {
            let burst = [vec![0.0; 22_050], tone(44_100, 11_025, hertz, 0.3)].concat();
            let output = clean(
                44_100,
                1,
                controls(|controls| controls.method = method),
                &sum(&burst, &hiss(burst.len(), 1e-4, 1)),
            );
            assert!(
                snr(&burst[24_000..31_000], &output[24_000..31_000]) > 35.0,
                "{method:?} at {hertz} Hz"
            );
        }
    }
}

#[test]
fn automated_output_depends_on_neither_block_size_nor_max_iterations_and_nothing_allocates() {
    let mut random = fastrand::Rng::with_seed(3);
    let noisy = noisy_voice(22_050, 1.5).1;
    let input = interleaved(
        &[&noisy[..], &[0.0; 12_000], &noisy].concat(),
        &[&scaled(&noisy, 0.5)[..], &[0.0; 12_000], &noisy].concat(),
    );
    let change = |index: usize| {
        controls(|controls| {
            controls.method = Method::ALL[index * 3 % Method::ALL.len()];
            controls.iterations = 1 + index as u8 % 3;
            controls.learn = index % 4 == 1;
            controls.listen = index == 7;
            controls.reduction = 10.0 + index as f32;
            controls.dereverb = (index % 3) as f32 / 2.0;
            controls.level = index % 5 < 3;
        })
    };
    let run = |max_iterations: u8, size: &mut dyn FnMut() -> usize| {
        let mut denoiser = Denoiser::new(22_050, 2, max_iterations).unwrap();
        let mut samples = [&input[..], &vec![0.0; 2 * denoiser.latency()]].concat();
        let ((), allocations) = counted(|| {
            for (index, mut rest) in samples.chunks_mut(2 * 4321).enumerate() {
                denoiser.set_controls(change(index));
                while !rest.is_empty() {
                    denoiser.process(rest.split_off_mut(..rest.len().min(2 * size())).unwrap());
                }
            }
            denoiser.reset();
        });
        assert_eq!(allocations, 0);
        samples.split_off(2 * denoiser.latency())
    };
    let whole = run(3, &mut || 4321);
    assert!(whole == run(3, &mut || 1));
    assert!(whole == run(3, &mut || random.usize(..700)));

    let steady = |max_iterations| finish(&mut Denoiser::new(22_050, 1, max_iterations).unwrap(), &noisy);
    assert!(steady(3) == steady(6));
}

#[test]
fn a_take_sounds_the_same_after_a_reset_and_after_any_long_silence() {
    let noisy = noisy_voice(48_000, 1.0).1;
    let mut denoiser = Denoiser::new(48_000, 1, 3).unwrap();
    let first = finish(&mut denoiser, &noisy);
    denoiser.reset();
    assert!(finish(&mut denoiser, &noisy) == first);
    assert!(finish(&mut denoiser, &[&[0.0; 30_001][..], &noisy].concat())[30_001..] == first);
}

#[test]
fn listen_plays_exactly_what_is_removed() {
    let noisy = noisy_voice(16_000, 1.0).1;
    let [kept, removed] = [false, true].map(|listen| {
        clean(
            16_000,
            1,
            controls(|controls| {
                controls.listen = listen;
                controls.mix = 0.7;
            }),
            &noisy,
        )
    });
    assert!(snr(&noisy, &sum(&kept, &removed)) > 120.0);
    assert!(level(&removed) > level(&noisy) - 15.0);
}

#[test]
fn switching_methods_does_not_click() {
    const TURN: usize = 9600;
    let input = tone(48_000, 12 * TURN, 200.0, 0.3);
    let mut denoiser = Denoiser::new(48_000, 1, 3).unwrap();
    let mut output = input.clone();
    for (block, &method) in output.chunks_mut(TURN).zip(Method::ALL.iter().cycle()) {
        denoiser.set_controls(controls(|controls| {
            controls.method = method;
            controls.noise_offset = -12.0;
        }));
        denoiser.process(block);
    }
    let output = &output[2 * denoiser.latency()..];
    // Some methods must keep the tone and others remove it, so that a hard switch would bend by up to 0.3.
    let levels: Vec<f32> = output.chunks_exact(TURN / 4).map(level).collect();
    assert!(levels.iter().any(|&found| found > level(&input) - 3.0), "{levels:?}");
    assert!(levels.iter().any(|&found| found < level(&input) - 12.0), "{levels:?}");
    assert!(sharpest_bend(output) < 0.02, "{}", sharpest_bend(output));
}

#[test]
fn limits_are_refused_and_wild_controls_are_clamped() {
    assert_eq!(Denoiser::new(7999, 1, 3).err(), Some(SetupError::SampleRate(7999)));
    assert_eq!(
        Denoiser::new(384_001, 1, 3).err(),
        Some(SetupError::SampleRate(384_001))
    );
    assert_eq!(Denoiser::new(48_000, 0, 3).err(), Some(SetupError::Channels(0)));
    assert_eq!(Denoiser::new(48_000, 1, 7).err(), Some(SetupError::Iterations(7)));
    let noisy = noisy_voice(8000, 1.0).1;
    let mut denoiser = Denoiser::new(8000, 1, 3).unwrap();
    denoiser.set_controls(controls(|controls| {
        controls.iterations = 200;
        controls.reduction = f32::NAN;
        controls.mix = 7.0;
    }));
    assert!(finish(&mut denoiser, &noisy) == clean(8000, 1, Controls::default(), &noisy));
}

/// The manual's promise: never before the change, from the next frame on, and faded in over one hop.
#[test]
fn a_change_of_iterations_starts_within_16_ms_of_its_sample_and_is_complete_after_32() {
    const HOP: usize = 256;
    let (_, noisy) = noisy_voice(16_000, 1.5);
    let with_iterations = |count: u8| controls(|controls| controls.iterations = count);
    let steady = |count: u8| clean(16_000, 1, with_iterations(count), &noisy);
    for moment in [12_000, 12_101, 12_200] {
        for (before, after) in [(1, 3), (3, 1)] {
            let mut denoiser = Denoiser::new(16_000, 1, 3).unwrap();
            let mut output = [&noisy[..], &vec![0.0; denoiser.latency()]].concat();
            denoiser.set_controls(with_iterations(before));
            denoiser.process(&mut output[..moment]);
            denoiser.set_controls(with_iterations(after));
            denoiser.process(&mut output[moment..]);
            let output = &output[denoiser.latency()..];
            let start = output
                .iter()
                .zip(steady(before))
                .position(|(&changed, unchanged)| changed != unchanged)
                .unwrap();
            assert!((moment..=moment + HOP).contains(&start), "{start} for {moment}");
            // An iteration that starts has no past yet, so only a fall can be compared to the bit.
            if after < before {
                assert!(output[moment + 2 * HOP..] == steady(after)[moment + 2 * HOP..]);
            }
        }
    }
}
