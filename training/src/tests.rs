//! Checks of the trainer as a whole, on signals that the tests make.

use std::f32::consts::TAU;
use std::sync::Arc;

use clap::Parser;
use kalmer_engine::controls::Mode;
use kalmer_engine::controls::{Controls, Music};
use kalmer_engine::denoiser::config::Config;
use kalmer_engine::denoiser::offline::Extras;
use kalmer_engine::network::design::{Design, Shape, StageShape};
use kalmer_engine::network::file;
use kalmer_engine::network::weights::Network;
use kalmer_engine::spectral::bands::BANDS;
use kalmer_engine::spectral::shares::{MUSIC, MUSIC_PRESENCE, SHARES, SPEECH_PRESENCE};

use crate::autodiff::products::{Precision, PreparedWeights};
use crate::chunk::{BatchCursor, CHUNK_FRAMES, Exit, Workspace};
use crate::corpus::index::Kind;
use crate::corpus::prepare::prepare;
use crate::corpus::sources::Source;
use crate::example::{Example, Processing, lag_frames};
use crate::loss::TermWeights;
use crate::mixing::signal::mean_square;
use crate::mixing::{Learning, Mix, Target, Tracks};
use crate::optimiser::initial_weights;
use crate::random::{Draw, seeded};

const RATE: u32 = 16_000;
const TERMS: TermWeights = TermWeights {
    error_weight: 1.0,
    disturbance_weight: 0.3,
    envelope_weight: 1.0,
    presence_weight: 0.3,
    leakage_weight: 1.0,
};

const EVERY_CONTROL: Target = Target {
    is_dereverberated: true,
    keeps_music: true,
};

/// Gliding harmonics in bursts of a quarter of a second.
fn syllables(seconds: f32) -> Vec<f32> {
    let sample = |index: usize| {
        let time = index as f32 / RATE as f32;
        let cycles = 140.0 * time + 2.0 * (TAU * time).sin();
        let harmonics: f32 = (1..50)
            .map(|number| (TAU * number as f32 * cycles.fract()).sin() / number as f32)
            .sum();
        (3.0 - 0.7 * time) * harmonics * (2.0 * TAU * time).sin().max(1e-4)
    };
    (0..(seconds * RATE as f32) as usize).map(sample).collect()
}

fn hiss(length: usize, level: f32) -> Vec<f32> {
    let random = &mut seeded(1);
    (0..length).map(|_| level * random.gaussian()).collect()
}

fn mix() -> Mix {
    let wanted = syllables(3.3);
    let unwanted = hiss(wanted.len(), 0.3);
    Mix {
        tracks: Tracks { wanted, unwanted },
        target: EVERY_CONTROL,
        rate: RATE,
        learning: Learning::None,
        learned_ticks: 0..0,
        tracker_speed: 1.0,
        speech: vec![0..8000, 16_000..24_000],
        music: 0..0,
        noise_alone: vec![4500..7500, 12_500..15_500],
    }
}

/// A small network with every kind of block, and weights large enough for every path to matter.
fn small_network(mode: Mode) -> (Design, Vec<f32>) {
    let stage = |full_band_width| StageShape {
        blocks: 1,
        time_width: 16,
        full_band_width,
    };
    let stages = if mode == Mode::Live {
        vec![stage(64)]
    } else {
        vec![stage(64), stage(0), stage(0), stage(0)]
    };
    let design = Design::new(Shape { width: 16, stages });
    let random = &mut seeded(2);
    let mut weights: Vec<f32> = initial_weights(&design, 1)
        .iter()
        .map(|weight| weight + 0.04 * random.gaussian())
        .collect();
    // With speech and no music detected, Keep takes the music's share in the engine just as the loss does.
    let first_bias = design
        .names
        .iter()
        .position(|name| name.ends_with("shares.output.bias"));
    for band in weights[design.parameters[first_bias.unwrap()].range()].chunks_mut(SHARES) {
        band[SPEECH_PRESENCE] += 4.0;
        band[MUSIC_PRESENCE] -= 4.0;
        band[MUSIC] -= 2.0;
    }
    (design, weights)
}

fn example(mode: Mode, iterations: u8) -> Arc<Example> {
    let processing = Processing {
        mode,
        iterations,
        uses_cascade: true,
    };
    Arc::new(Example::new(&mix(), processing))
}

#[test]
fn only_the_loud_bands_of_a_syllable_are_labelled_as_voice() {
    for mode in [Mode::Full, Mode::Live] {
        let example = example(mode, 3);
        let band_count = |seconds: f32| {
            let frame = (seconds * RATE as f32) as usize / example.framing.hop;
            example.voice_bands[frame].iter().filter(|&&is_voice| is_voice).count()
        };
        for syllable in [0.5, 1.0, 1.5] {
            assert!((15..BANDS).contains(&band_count(syllable + 0.14)));
            assert_eq!(band_count(syllable + 0.39), 0);
        }
    }
}

#[test]
fn the_gradient_of_every_parameter_equals_the_difference_of_the_loss() {
    for mode in [Mode::Full, Mode::Live] {
        let (design, weights) = small_network(mode);
        let example = example(mode, 4);
        let mut workspace = Workspace::new(&design, Precision::Float);
        let mut run = |weights: &[f32], traces_back: bool| {
            let prepared = PreparedWeights::new(&design.parameters, weights, Precision::Float);
            let exits = workspace.forward(&mut BatchCursor::new(example.clone(), 30.0), &prepared, TERMS);
            if traces_back {
                workspace.backward(&exits, &prepared, f32::INFINITY);
            }
            (
                exits.iter().map(|exit| exit.loss.total).sum::<f32>(),
                workspace.weight_gradient.clone(),
            )
        };
        let gradient = run(&weights, true).1;
        for parameter in &design.parameters {
            let slopes = &gradient[parameter.range()];
            let norm = (mean_square(slopes) * slopes.len() as f32).sqrt();
            // A longer step crosses the kinks of the rectifiers, and a shorter one is lost in rounding.
            let step = (0.00015 / norm).min(0.05);
            let mut loss_at = |distance: f32| {
                let mut moved = weights.clone();
                for (weight, slope) in moved[parameter.range()].iter_mut().zip(slopes) {
                    *weight += distance * slope / norm;
                }
                run(&moved, false).0
            };
            let difference = (loss_at(step) - loss_at(-step)) / (2.0 * step);
            assert!(
                (difference / norm - 1.0).abs() < 0.03,
                "{norm} for {difference} in {mode:?}: {parameter:?}"
            );
        }
    }
}

#[test]
fn the_trainer_measures_the_error_that_the_engine_makes() {
    for (mode, iterations) in [(Mode::Full, 1), (Mode::Full, 3), (Mode::Full, 6), (Mode::Live, 1)] {
        let (design, weights) = small_network(mode);
        let network = Arc::new(Network::from_bytes(&file::to_bytes(&design, 0, &weights)).unwrap());
        let prepared = PreparedWeights::new(&design.parameters, network.weights(), Precision::Float);
        let example = example(mode, iterations);
        let mut workspace = Workspace::new(&design, Precision::Float);
        let mut cursor = BatchCursor::new(example.clone(), 30.0);
        workspace.forward(&mut cursor, &prepared, TERMS);
        let Exit { stage, loss, .. } = workspace.forward(&mut cursor, &prepared, TERMS).pop().unwrap();

        let mut controls = Controls::default();
        controls.iterations = iterations;
        controls.dereverb = 1.0;
        controls.music = Music::Keep;
        let extras = Extras {
            network: Some(network.clone()),
            ..Extras::default()
        };
        let mut denoiser = extras.build(Config::new(RATE, 1).with_mode(mode), controls).unwrap();
        let output = denoiser.push(&mix().tracks.sum()).unwrap();
        let hop = example.framing.hop;
        let stretch = (CHUNK_FRAMES - lag_frames(stage)) * hop..(2 * CHUNK_FRAMES - 1 - lag_frames(stage)) * hop;
        let error = crate::loss::squared_error(
            &output[stretch.clone()],
            &example.wanted[stretch],
            example.framing.window,
        );
        assert!(
            (loss.error / error - 1.0).abs() < 2e-3,
            "{} for {error} in {mode:?} at {iterations}",
            loss.error
        );
    }
}

pub fn write_corpus(folder: &std::path::Path) {
    let swell = |(index, sample): (usize, f32)| sample * (0.5 * TAU * index as f32 / 6000.0).sin();
    let breath: Vec<f32> = hiss(6000, 0.1).into_iter().enumerate().map(swell).collect();
    let speech = [syllables(2.0), breath, vec![0.0; 1000], syllables(2.0)].concat();
    let voices = [Kind::Speech, Kind::Laugh, Kind::Shout, Kind::Sigh, Kind::Sung].map(|kind| (kind, speech.clone()));
    let noises = [
        Kind::Ambience,
        Kind::Foley,
        Kind::Bark,
        Kind::Keys,
        Kind::Music,
        Kind::Room,
    ]
    .map(|kind| (kind, hiss(9000, 1.0)));
    let too_noisy = (Kind::Speech, mix().tracks.sum());
    let mut sources = Vec::new();
    for (index, (kind, samples)) in voices.into_iter().chain(noises).chain([too_noisy]).enumerate() {
        let path = folder.join(format!("{index}.wav"));
        crate::export::write_wav(&path, samples.iter().map(|sample| 0.1 * sample), RATE).unwrap();
        sources.push(Source {
            kind,
            path,
            group: index.to_string(),
            held_back: false,
        });
    }
    prepare(&sources, folder).unwrap();
}

#[test]
fn a_run_learns_from_a_prepared_corpus_and_goes_on_from_its_checkpoint_or_its_weights() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    write_corpus(folder.path());
    assert_eq!(
        crate::corpus::index::read(folder.path()).unwrap().len(),
        12,
        "the noisy speech is left out, and one breath is found"
    );
    let train = |run: &str, more: &[&str]| {
        let fixed = "trainer train --live --shape 16,1:16:0 --batch 4 --pool 6 --validation-mixes 1 --rate 0.05";
        let folders = ["--corpus".into(), path(""), "--run".into(), path(run)];
        let words = fixed
            .split(' ')
            .chain(folders.iter().map(String::as_str))
            .chain(more.iter().copied());
        crate::Command::parse_from(words).run().unwrap();
        let log = std::fs::read_to_string(path(&format!("{run}/steps.tsv"))).unwrap();
        log.lines()
            .map(|line| line.split('\t').nth(1).unwrap().parse().unwrap())
            .collect::<Vec<f32>>()
    };
    train("first", &["--steps", "60"]);
    let losses = train("first", &["--steps", "120"]);
    assert_eq!(losses.len(), 120);
    let [early, late] = [&losses[..15], &losses[90..]].map(|losses| losses.iter().sum::<f32>() / losses.len() as f32);
    assert!(late < 0.8 * early, "{early} then {late}");
    assert_eq!(
        train("second", &["--steps", "123", "--from", &path("first/network.weights")]).len(),
        3
    );
}
