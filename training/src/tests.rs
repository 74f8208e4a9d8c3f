//! A corpus of signals that the tests make.

use std::f32::consts::TAU;
use std::path::Path;

use kalmer_engine::synthetic::sum;

use crate::corpus::index::{self, Kind};
use crate::corpus::prepare::prepare;
use crate::corpus::sources::Source;
use crate::random::{Draw, seeded};

const RATE: u32 = 16_000;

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

pub fn write_corpus(folder: &Path) {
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
    let too_noisy = (Kind::Speech, sum(&syllables(3.3), &hiss(50_000, 0.3)));
    let mut sources = Vec::new();
    for (index, (kind, samples)) in voices.into_iter().chain(noises).chain([too_noisy]).enumerate() {
        let path = folder.join(format!("{index}.wav"));
        let format = hound::WavSpec {
            channels: 1,
            sample_rate: RATE,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut file = hound::WavWriter::create(&path, format).unwrap();
        samples
            .iter()
            .for_each(|sample| file.write_sample(0.1 * sample).unwrap());
        file.finalize().unwrap();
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
fn noisy_speech_is_left_out_and_a_breath_is_found() {
    let folder = tempfile::tempdir().unwrap();
    write_corpus(folder.path());
    let recordings = index::read(folder.path()).unwrap();
    let count = |kind: Kind| recordings.iter().filter(|recording| recording.kind == kind).count();
    assert_eq!([recordings.len(), count(Kind::Speech), count(Kind::Breath)], [12, 1, 1]);
}
