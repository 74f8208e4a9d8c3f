//! How far ahead each iteration really reads.

use super::super::framed::Framed;
use super::super::gibson::Gibson;
use super::super::goh::GohIteration;
use super::super::shen::{GAMMA, Shen};
use super::super::studio::iteration::{RefinedIteration, WHITENING_DELAY};
use crate::dsp::TICK;
use crate::estimate::goh::Options;
use crate::methods::cascade::{Cascade, Iteration};
use crate::noise::whitening::NoiseProcess;

/// How many samples beyond an output sample the input can still change it, over every phase of the model's hop.
/// It also checks that the output is aligned with the input, without which the count would mean nothing.
fn reach<I: Iteration<Noise: Copy + Default> + 'static>(
    iterations: usize,
    noise: I::Noise,
    make: impl Fn(usize) -> I,
) -> usize {
    let mut random = fastrand::Rng::with_seed(1);
    let input: Vec<f32> = (0..3200).map(|_| 40.0 * (random.f32() - 0.5)).collect();
    let run = |input: &[f32]| {
        let mut cascade = Cascade::new((0..iterations).map(&make));
        let mut output = Vec::<f32>::new();
        for tick in input.as_chunks::<TICK>().0 {
            cascade.run(tick, tick, noise, iterations);
            output.extend(cascade.tap(iterations, cascade.delay_samples(iterations), TICK));
        }
        output.split_off(cascade.delay_samples(iterations))
    };
    let original = run(&input);
    let error: f32 = original
        .iter()
        .zip(&input)
        .map(|(output, input)| (output - input).powi(2))
        .sum();
    assert!(error < 0.05 * original.iter().map(|sample| sample * sample).sum::<f32>());
    let reach_at = |moment: usize| {
        let mut changed = input.clone();
        for sample in changed[moment..].iter_mut() {
            *sample *= -1e-3;
        }
        let output = run(&changed);
        let first_difference = output.iter().zip(&original).position(|(new, old)| new != old);
        moment - first_difference.unwrap()
    };
    (1800..1832).map(reach_at).max().unwrap()
}

#[test]
fn each_iteration_reads_at_most_421_samples_ahead_and_three_trail_by_1263() {
    let noise = NoiseProcess::white(1.0);
    let goh = |_| GohIteration::new(Options::VOICED);
    assert_eq!(
        [1, 2, 3].map(|count| Cascade::new((0..count).map(goh)).delay_samples(count)),
        [421, 842, 1263]
    );
    assert_eq!(
        WHITENING_DELAY + Cascade::new((0..3).map(RefinedIteration::new)).delay_samples(3),
        1263
    );
    // What lies farthest ahead has so little weight that rounding hides it; most of the look-ahead must still show.
    assert!((300..=421).contains(&reach(1, noise, goh)));
    assert!((421..=1263).contains(&reach(3, noise, goh)));
    assert!(WHITENING_DELAY + reach(1, (), RefinedIteration::new) <= 421);
    assert!(reach(1, (), |_| RefinedIteration::new(1)) <= 421);
    assert!(WHITENING_DELAY + reach(3, (), RefinedIteration::new) <= 1263);
    assert!(reach(1, noise, |_| Framed::new(Gibson::VECTOR)) <= 421);
    assert!(reach(1, noise, |_| Framed::new(Shen::new(GAMMA))) <= 421);
}
