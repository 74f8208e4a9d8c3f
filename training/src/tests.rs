use std::sync::Arc;

use kalmer::Controls;
use kalmer::internals::channel::Channel;
use kalmer::internals::methods::Enhancer;
use kalmer::internals::methods::studio::Studio;
use kalmer::internals::network::{Activations, BLOCK_LAYOUT, ENCODER, READOUT, WEIGHT_COUNT, WEIGHTS};
use kalmer::internals::simd::{Arch, vectorized, zeros};
use kalmer::internals::stft::Analysis;
use kalmer::internals::timing::Timing;
use kalmer::internals::{CORE_HOP, Complex32, TICKS_PER_HOP};

use crate::backward::{matrices, transposed};
use crate::corpus::{Corpus, Recording, Shelf};
use crate::example::{CHUNK, Example, Mix};
use crate::lane::Lane;
use crate::optimiser::{Optimiser, clipped_sum};

#[path = "../../src/cli/synthetic.rs"]
mod synthetic;

fn mix() -> Mix {
    let (speech, noise) = (
        synthetic::voice(48_000, 96 * 768, 1.0, 1),
        synthetic::hiss(96 * 768, 0.5, 2),
    );
    Mix {
        speech,
        noise,
        rate: 48_000,
        learned: false,
        pace: 1.0,
        iterations: 3,
    }
}

#[test]
fn the_engine_makes_the_error_that_the_trainer_computes() {
    let (mix, timing) = (mix(), Timing::new(48_000, 3).unwrap());
    let trainer = Lane::new(Arc::new(Example::new(&mix, 3)))
        .advance(&WEIGHTS, None)
        .0
        .plain;

    let (mut channel, mut studio, mut analysis) =
        (Channel::new(timing), Studio::new(&timing), Analysis::new(timing.hop));
    let clean = [&vec![0.0; timing.hop], &mix.speech[..]].concat();
    let (mut frames, mut errors) = (clean.windows(2 * timing.hop).step_by(timing.hop), Vec::new());
    let dry_share = 10.0_f32.powf(-Controls::default().reduction / 20.0);
    for (ticks, (speech, noise)) in (1..).zip(mix.speech.chunks(timing.tick).zip(mix.noise.chunks(timing.tick))) {
        speech
            .iter()
            .zip(noise)
            .for_each(|(speech, noise)| channel.input.push(speech + noise));
        if ticks % TICKS_PER_HOP == 0 {
            channel.analyse(mix.policy());
            studio.analyse(channel.newest(), &Controls::default());
        }
        studio.tick(&channel.input, 3);
        if let Some(moment) = crate::example::due(&channel, &timing, ticks) {
            let mut estimate = vec![Complex32::ZERO; timing.bins()];
            studio.estimate(moment, &Controls::default(), &mut estimate);
            let clean = analysis.spectrum(frames.next().unwrap());
            let noisy = moment.frame.spectrum.iter();
            let heard = estimate
                .iter()
                .zip(noisy)
                .map(|(estimate, noisy)| estimate + (noisy - estimate) * dry_share);
            errors.push(
                heard
                    .zip(clean)
                    .map(|(heard, clean)| (heard - clean).norm_sqr())
                    .sum::<f32>(),
            );
        }
    }
    let engine = errors[..CHUNK].iter().sum::<f32>() / (CHUNK * CORE_HOP) as f32;
    assert!(
        (engine / trainer - 1.0).abs() < 1e-3 && engine < 0.1,
        "{engine} and {trainer}"
    );
}

#[test]
fn plain_and_vector_inference_agree() {
    let example = Example::new(&mix(), 3);
    let [plain, vector] = [Arch::Scalar, Arch::new()].map(|arch| {
        let (mut current, mut previous) = (Activations::default(), Activations::default());
        for step in &example.steps {
            std::mem::swap(&mut current, &mut previous);
            current.input.copy_from_slice(&step.input);
            vectorized!(arch, wide | simd | current.forward(simd, &WEIGHTS, &previous));
        }
        current.output
    });
    assert!(
        plain
            .iter()
            .zip(vector.iter())
            .all(|(plain, vector)| (plain - vector).abs() < 1e-2)
            && plain.iter().any(|value| value.abs() > 1.0)
    );
}

#[test]
fn gradients_match_finite_differences() {
    let (example, weights) = (Arc::new(Example::new(&mix(), 3)), Optimiser::new(1).weights);
    let gradient = Lane::new(example.clone())
        .advance(&weights, Some(&transposed(&weights)))
        .1;
    let others = BLOCK_LAYOUT
        .iter()
        .flat_map(|block| block.heads.into_iter().chain([block.own.bias, block.gates.bias]));
    for matrix in matrices().into_iter().chain(others).chain([ENCODER.bias, READOUT.bias]) {
        let slope = gradient[matrix.range()]
            .iter()
            .map(|slope| slope * slope)
            .sum::<f32>()
            .sqrt();
        let [lower, higher] = [-0.03, 0.03].map(|step| {
            let mut moved = weights.clone();
            matrix
                .range()
                .for_each(|index| moved[index] += step * gradient[index] / slope);
            Lane::new(example.clone()).advance(&moved, None).0.total
        });
        assert!(
            ((higher - lower) / 0.06 - slope).abs() < 0.03 * slope + 2e-4,
            "the matrix at {}: {} for {slope}",
            matrix.start,
            (higher - lower) / 0.06
        );
    }
}

#[test]
fn mixes_are_seeded_and_a_checkpoint_resumes_learning() {
    let shelf = |samples| {
        Shelf::new(
            vec![Recording {
                samples,
                rate: 16_000.0,
            }],
            Recording::seconds,
        )
    };
    let corpus = Corpus {
        speech: shelf(synthetic::voice(16_000, 64_000, 0.1, 1)),
        noise: shelf(synthetic::hiss(20_000, 0.1, 2)),
    };
    assert!(
        Mix::new(&corpus, 1).noise == Mix::new(&corpus, 1).noise
            && Mix::new(&corpus, 1).speech != Mix::new(&corpus, 2).speech
    );

    let example = Arc::new(Example::new(&mix(), 3));
    let train = |optimiser: &mut Optimiser| {
        let (loss, gradient) =
            Lane::new(example.clone()).advance(&optimiser.weights, Some(&transposed(&optimiser.weights)));
        optimiser.update(&gradient, 1.0);
        loss.total
    };
    let (mut optimiser, file) = (
        Optimiser::new(1),
        tempfile::NamedTempFile::new().unwrap().into_temp_path(),
    );
    let losses: Vec<f32> = (0..20).map(|_| train(&mut optimiser)).collect();
    assert!(losses[19] < losses[0] - 0.5, "{losses:?}");
    optimiser.save(&file).unwrap();
    let mut resumed = Optimiser::load(&file).unwrap();
    assert!(train(&mut resumed) == train(&mut optimiser) && *resumed.weights == *optimiser.weights);
}

#[test]
fn one_wild_chunk_cannot_outvote_its_batch() {
    let gradients = [1.0, 1.0, 1.0, 1.0, -1000.0].map(|slope| {
        let mut gradient = zeros(WEIGHT_COUNT);
        gradient[0] = slope;
        gradient
    });
    assert!((clipped_sum(&gradients)[0] - 1.0).abs() < 1e-4);
}
