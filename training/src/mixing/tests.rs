//! Checks that the takes hold what their targets need.

use super::Mix;
use super::rooms::Room;
use super::scene::TAKE_SAMPLES;
use super::signal::{add_scaled, mean_square, to_samples};
use crate::corpus::index::Kind;
use crate::corpus::sampler::{Corpus, Side};
use crate::random::seeded;

fn with_corpus(check: impl FnOnce(&Corpus)) {
    let folder = tempfile::tempdir().unwrap();
    crate::tests::write_corpus(folder.path());
    check(&Corpus::open(folder.path(), Side::Training).unwrap());
}

fn energy(samples: &[f32]) -> f32 {
    mean_square(samples) * samples.len() as f32
}

#[test]
fn a_room_splits_into_a_short_part_and_the_rest() {
    let mut click = vec![0.0; to_samples(2.0)];
    click[0] = 1.0;
    with_corpus(|corpus| {
        for seed in 0..10 {
            let room = Room::new(corpus, 0.0, &mut seeded(seed));
            let [direct, reverberation] = room.split(&click, |_| 0.0);
            assert!(
                energy(&direct[to_samples(0.1)..]) < 1e-3 * energy(&direct),
                "seed {seed}"
            );
            assert!(energy(&reverberation) > 0.01 * energy(&direct), "seed {seed}");
            let mut difference = room.apply(&click, |_| 0.0);
            add_scaled(&mut difference, &direct, -1.0);
            add_scaled(&mut difference, &reverberation, -1.0);
            assert!(energy(&difference) < 1e-8 * energy(&direct), "seed {seed}");
        }
    });
}

#[test]
fn every_take_is_finite_and_nothing_is_wanted_in_an_opening_for_learn() {
    with_corpus(|corpus| {
        let mixes = (0..60).map(|seed| Mix::new(corpus, seed));
        let mut learned = 0;
        for (seed, mix) in mixes.enumerate() {
            assert!(mean_square(&mix.tracks.sum()).is_finite(), "seed {seed}");
            assert_eq!(mix.tracks.length(), TAKE_SAMPLES);
            // The first word's breath may reach into the rest of the lead.
            let ticks = mix.input.learned_ticks;
            let lead = &mix.tracks.direct[..if ticks.start == 0 {
                ticks.end * to_samples(0.0005)
            } else {
                0
            }];
            assert!(mean_square(lead) < 1e-6, "seed {seed}");
            learned += usize::from(!lead.is_empty());
        }
        assert!(learned > 2);
    });
}

#[test]
fn sung_words_keep_the_level_of_the_spoken_ones() {
    with_corpus(|corpus| {
        for seed in 0..10 {
            let sung = super::singing::words(corpus, to_samples(3.0), &mut seeded(seed));
            let spoken = corpus.draw(Kind::Speech, &mut seeded(seed));
            let ratio = mean_square(&sung) / mean_square(&corpus.read(spoken, 0..spoken.length));
            assert!((0.01..10.0).contains(&ratio), "{ratio} with seed {seed}");
        }
    });
}
