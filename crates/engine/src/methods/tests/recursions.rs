//! Each filter against its paper's equations, written with dense matrices.

use fastrand::Rng;

use super::super::george::{George, Tuning};
use super::super::gibson::Gibson;
use super::dense::{Kalman, Matrix};
use crate::dsp::lpc::Autoregression;
use crate::dsp::simd::{self, Arch, vectorized};
use crate::filters::augmented::{Augmented, Speech};
use crate::filters::fast::FastFilter;
use crate::filters::hinf::HInfinity;
use crate::filters::predictor::{Predictor, Taps};
use crate::filters::smoother::{MAX_REACH, Smoother};
use crate::filters::voiced::{SpeechModel, VoicedSmoother, Voicing};
use crate::noise::whitening::NoiseProcess;

fn samples(random: &mut Rng, length: usize) -> Vec<f32> {
    (0..length).map(|_| 4.0 * random.f32() - 2.0).collect()
}

/// A stable model of `order`, from a short stretch of coloured noise.
fn model<const ORDER: usize>(random: &mut Rng, order: usize) -> Autoregression<ORDER> {
    let white = samples(random, 64);
    let colour = samples(random, 2);
    let signal: Vec<f32> = white
        .windows(3)
        .map(|taps| taps[0] + colour[0] * taps[1] + colour[1] * taps[2])
        .collect();
    let lags: Vec<f32> = (0..=order)
        .map(|lag| signal.iter().zip(&signal[lag..]).map(|(a, b)| a * b / 64.0).sum())
        .collect();
    Autoregression::from_autocorrelation(&lags)
}

/// Zero, but for these pairs of a place on the diagonal and a variance.
fn process_covariance(size: usize, variances: &[(usize, f32)]) -> Matrix {
    let mut matrix = Matrix::zeros(size, size);
    for &(place, variance) in variances {
        matrix.set(place, place, variance.into());
    }
    matrix
}

#[track_caller]
fn assert_close(found: &[f32], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(expected.iter().any(|sample| sample.abs() > 0.1), "the oracle is silent");
    for (index, (&found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (f64::from(found) - expected).abs() < tolerance,
            "sample {index}: {found} for {expected}"
        );
    }
}

/// Goh et al., eq. 10-19, with their state of 101 speech samples and 160 of excitation.
fn algorithm_1(models: &[SpeechModel], noisy: &[f32], noise: f32) -> Vec<f64> {
    const R: usize = 101;
    let mut filter = Kalman::new(R + 160);
    let mut outputs = Vec::new();
    for (time, model) in models.iter().enumerate() {
        let envelope = time.checked_sub(1).map_or([0.0; 10], |last| models[last].envelope);
        let mut transition = Matrix::companions(&[(R, &envelope), (160, &[])]);
        transition.set(0, R, 1.0);
        if let Some(voicing) = model.voicing {
            transition.set(R, R + voicing.period - 1, voicing.periodicity.into());
        }
        filter.predict(
            &transition,
            process_covariance(R + 160, &[(R, model.excitation_variance)]),
        );
        if time > 0 {
            filter.observe(
                &Matrix::selector(R + 160, &[0]).transposed(),
                &noisy[time - 1..time],
                noise.into(),
                1.0,
            );
            outputs.push(filter.state[R - 1]);
        }
    }
    outputs
}

#[test]
fn the_sparse_smoother_equals_algorithm_1_on_every_instruction_set() {
    for (seed, noise, longest_period) in [(1, 0.5, 160), (2, 1e-3, 160), (3, 20.0, 160), (4, 0.5, 0)] {
        let random = &mut Rng::with_seed(seed);
        let mut models = Vec::new();
        while models.len() <= 896 {
            let period = [20, 160, random.usize(20..=160), random.usize(20..=160)][random.usize(..4)];
            let voicing = (longest_period > 0 && random.f32() < 0.7).then(|| Voicing {
                period,
                periodicity: random.f32(),
            });
            let envelope = model::<10>(random, 10).coefficients;
            let stretch = 0..random.usize(1..40);
            models.extend(stretch.map(|_| SpeechModel {
                envelope,
                voicing,
                excitation_variance: random.f32().powi(2),
            }));
        }
        models.truncate(897);
        let noisy = samples(random, 896);
        let expected = algorithm_1(&models, &noisy, noise);
        for arch in simd::available() {
            let mut smoother = VoicedSmoother::new(longest_period);
            // The second run shows that a reset leaves no trace, even of an overflow.
            // The third uses four lanes, as NEON does.
            for run in 0..3 {
                let step = |(models, noisy)| match run {
                    2 => smoother.filter(pulp::Scalar128b, models, noisy, noise),
                    _ => vectorized!(arch, |simd| smoother.filter(simd, models, noisy, noise)),
                };
                let blocks = models.as_chunks().0.iter().zip(noisy.as_chunks().0);
                let found: Vec<f32> = blocks.flat_map(step).collect();
                assert_close(&found, &expected, 1e-4);
                let overflowing = [SpeechModel {
                    excitation_variance: f32::INFINITY,
                    ..models[0]
                }; 8];
                for _ in 0..30 {
                    _ = smoother.filter(pulp::Scalar::new(), &overflowing, &[1.0; 8], noise);
                }
                smoother.reset();
            }
        }
    }
}

#[test]
fn dropping_covariances_that_will_not_be_read_changes_nothing() {
    let random = &mut Rng::with_seed(5);
    let near = model::<12>(random, 12).coefficients;
    let noisy = samples(random, 3000);
    let far: Vec<f32> = samples(random, 16).iter().map(|weight| 0.05 * weight).collect();
    let lags: Vec<usize> = (0..3000 / 50).flat_map(|_| [random.usize(19..160); 50]).collect();
    let run = |coming_reach: &dyn Fn(usize) -> usize| -> Vec<f32> {
        let mut smoother = Smoother::new(32);
        let mut taps = Taps::default();
        let step = |(block, (lags, noisy)): (usize, (&[usize; 8], _))| {
            taps.set(&lags.map(|far_lag| Predictor {
                near: &near,
                far: &far,
                far_lag,
            }));
            vectorized!(Arch::new(), |simd| smoother.filter(
                simd,
                &taps,
                noisy,
                &[0.3; 8],
                1.0,
                coming_reach(8 * block)
            ))
        };
        lags.as_chunks()
            .0
            .iter()
            .zip(noisy.as_chunks().0)
            .enumerate()
            .flat_map(step)
            .collect()
    };
    let needed = |time: usize| {
        lags[time..]
            .iter()
            .enumerate()
            .map(|(wait, lag)| (lag + 15).saturating_sub(wait))
            .max()
            .unwrap()
    };
    assert_close(
        &run(&needed),
        &run(&|_| MAX_REACH).into_iter().map(f64::from).collect::<Vec<_>>(),
        1e-5,
    );
}

/// The transition and the process covariance of the augmented state, with `order` samples of noise.
fn augmented(speech: &Speech, noise: &NoiseProcess, order: usize) -> (Matrix, Matrix) {
    let transition = Matrix::companions(&[(10, &speech.coefficients), (order, &noise.coefficients)]);
    (
        transition,
        process_covariance(10 + order, &[(0, speech.variance), (10, noise.variance)]),
    )
}

#[test]
fn the_scalar_and_vector_filters_equal_gibsons_block_equations() {
    for (mut filter, block, order) in [
        (Gibson::SCALAR, 1, 10),
        (Gibson::SCALAR, 1, 0),
        (Gibson::VECTOR, 10, 10),
        (Gibson::VECTOR, 10, 0),
    ] {
        let random = &mut Rng::with_seed(6);
        let mut dense = Kalman::new(20);
        for _ in 0..4 {
            let speech = model(random, 10);
            let noise = model(random, order);
            let mut frame = samples(random, 120);
            let (step, step_covariance) = augmented(&speech, &noise, 10);
            // Eq. 14 and 42: a block's transition, and all that its excitations add.
            let mut transition = Matrix::identity(20);
            let mut block_covariance = Matrix::zeros(20, 20);
            for _ in 0..block {
                transition = &step * &transition;
                block_covariance = step.around(&block_covariance) + step_covariance.clone();
            }
            // Coloured noise is in the state (eq. 43); white noise is the observation's (eq. 13).
            let observation = Matrix::new(block, 20, |row, column| {
                f64::from(column == block - 1 - row || (order > 0 && column == 9 + block - row))
            });
            let mut expected = Vec::new();
            for observed in frame.chunks(block) {
                dense.predict(&transition, block_covariance.clone());
                dense.observe(
                    &observation,
                    observed,
                    if order > 0 { 0.0 } else { noise.variance.into() },
                    1.0,
                );
                expected.extend((0..block).rev().map(|age| dense.state[age]));
            }
            filter.run(&speech, &noise, &mut frame);
            assert_close(&frame, &expected, 1e-5);
        }
    }
}

#[test]
fn the_tuned_and_untuned_filters_equal_georges_dense_equations() {
    for tuning in [Tuning::None, Tuning::Robustness] {
        let random = &mut Rng::with_seed(7);
        let mut dense = Kalman::new(50);
        let mut filter = George::new(tuning);
        for _ in 0..3 {
            let speech = model(random, 10);
            let noise = model(random, 40);
            let mut frame = samples(random, 160);
            let (transition, process_covariance) = augmented(&speech, &noise, 40);
            let step = |&noisy: &f32| {
                dense.predict(&transition, process_covariance.clone());
                let robustness = f64::from(speech.variance) / dense.covariance[0];
                let gain_share = match tuning {
                    Tuning::Robustness => 1.0 - robustness,
                    Tuning::None => 1.0,
                };
                dense.observe(&Matrix::selector(50, &[0, 10]).transposed(), &[noisy], 0.0, gain_share);
                dense.state[0]
            };
            let expected: Vec<f64> = frame.iter().map(step).collect();
            filter.run(&speech, &noise, &mut frame);
            assert_close(&frame, &expected, 1e-5);
        }
    }
}

#[test]
fn georges_metrics_have_their_closed_forms_after_one_observation() {
    let mut speech = Speech::white(3.0);
    let noise = NoiseProcess::white(1.0);
    let mut filter = Augmented::<20>::SILENT;
    speech.coefficients[0] = 0.5;
    filter.predict(&speech, &noise);
    filter.observe(1.0, 1.0);
    // The error left is 3 · 1 / 4, of which a quarter is carried on: α² = 3 / 16, and β² = 0.
    let metrics = filter.predict(&speech, &noise);
    assert!((metrics.sensitivity - 16.0 / 67.0).abs() < 1e-9);
    assert!((metrics.robustness - 16.0 / 17.0).abs() < 1e-9);
}

#[test]
fn h_infinity_equals_the_riccati_equation_and_tends_to_kalman() {
    let random = &mut Rng::with_seed(8);
    let speech = model::<10>(random, 10);
    let noisy = samples(random, 300);
    let noise = 0.8;
    let transition = Matrix::companions(&[(10, &speech.coefficients)]);
    let process_covariance = process_covariance(10, &[(0, speech.variance)]);
    let newest = Matrix::selector(10, &[0]);
    let oldest = Matrix::selector(10, &[9]);
    let run = |gamma: f64| -> Vec<f32> {
        let mut filter = HInfinity::default();
        noisy
            .iter()
            .map(|&sample| filter.step(&speech, noise as f32, gamma, sample).estimate)
            .collect()
    };

    let gamma = 1.05;
    let mut dense = Kalman::new(10);
    let riccati = |&sample: &f32| {
        dense.predict(&transition, process_covariance.clone());
        let weights = (&newest * &newest.transposed()).scaled(1.0 / noise)
            - (&oldest * &oldest.transposed()).scaled(1.0 / (gamma * gamma * noise));
        dense.covariance = &dense.covariance * &(Matrix::identity(10) + &weights * &dense.covariance).inverse();
        dense.state =
            dense.state.clone() + (&dense.covariance * &newest).scaled((f64::from(sample) - dense.state[0]) / noise);
        dense.state[9]
    };
    assert_close(&run(gamma), &noisy.iter().map(riccati).collect::<Vec<_>>(), 1e-5);

    let mut dense = Kalman::new(10);
    let kalman = |&sample: &f32| {
        dense.predict(&transition, process_covariance.clone());
        dense.observe(&newest.transposed(), &[sample], noise, 1.0);
        dense.state[9]
    };
    let kalman: Vec<f64> = noisy.iter().map(kalman).collect();
    let distance = |gamma| {
        run(gamma)
            .iter()
            .zip(&kalman)
            .map(|(&a, b)| (f64::from(a) - b).abs())
            .fold(0.0, f64::max)
    };
    assert!(distance(1.05) > 5.0 * distance(4.0));
    assert!(distance(4.0) > 5.0 * distance(16.0));
    assert_close(&run(1e4), &kalman, 1e-5);
    // No filter can meet so small a bound, and the result is defined as Kalman's.
    assert_close(&run(0.01), &kalman, 1e-5);
}

#[test]
fn the_fast_gain_equals_the_matrix_filter_of_its_table_1() {
    let random = &mut Rng::with_seed(9);
    let mut filter = FastFilter::default();
    let mut dense = Kalman::new(10);
    assert_eq!(filter.gain(1.0, 0.0), 0.0);
    // Loud frames are speech: each divides the noise by 1.2, down to the floor.
    for noise in [1.0 / 1.2, 1.0 / 1.44, 0.6, 0.6] {
        let power = 1000.0 / noise;
        let noisy = samples(random, 20);
        let power = power + random.f32();
        let gain = filter.gain(power, 0.6);
        let step = |&sample: &f32| {
            dense.predict(
                &Matrix::companions(&[(10, &[])]),
                process_covariance(10, &[(0, power - noise)]),
            );
            dense.observe(&Matrix::selector(10, &[0]).transposed(), &[sample], noise.into(), 1.0);
            dense.state[0]
        };
        let expected: Vec<f64> = noisy.iter().map(step).collect();
        assert_close(
            &noisy.iter().map(|sample| gain * sample).collect::<Vec<_>>(),
            &expected,
            1e-6,
        );
    }
}
