//! Only their level against the voice may tell a quiet room from a noise.

use super::background::{FAINTEST_NOISE_DB, background};
use super::signal::{Spectrum, audible_share, mean_square, roll_off, to_samples};
use super::{Tracks, quiet_room};
use crate::corpus::sampler::{Corpus, Side};
use crate::random::{amplitude, seeded};

const SEEDS: u64 = 40;

fn with_corpus(check: impl FnOnce(&Corpus)) {
    let folder = tempfile::tempdir().unwrap();
    crate::tests::write_corpus(folder.path());
    check(&Corpus::open(folder.path(), Side::Training).unwrap());
}

fn quiet_room(corpus: &Corpus, seed: u64) -> Tracks {
    let mut tracks = Tracks {
        voice: vec![0.0; to_samples(2.0)],
        noise: vec![0.0; to_samples(2.0)],
    };
    quiet_room::add(&mut tracks, corpus, &mut seeded(seed));
    tracks
}

fn audible_db(samples: &[f32]) -> f32 {
    10.0 * (mean_square(samples) * audible_share(samples).powi(2)).log10()
}

#[test]
fn every_steady_noise_sounds_louder_than_every_quiet_room() {
    with_corpus(|corpus| {
        let faint_noise = |seed| {
            let level = amplitude(FAINTEST_NOISE_DB);
            audible_db(&background(corpus, to_samples(2.0), level, true, &mut seeded(seed)))
        };
        let room = |seed| audible_db(&quiet_room(corpus, seed).voice);
        let faintest_noise = (0..SEEDS).map(faint_noise).fold(f32::MAX, f32::min);
        let loudest_room = (0..SEEDS).map(room).fold(f32::MIN, f32::max);
        assert!(faintest_noise > loudest_room, "{faintest_noise} and {loudest_room} dB");
    });
}

#[test]
fn every_quiet_room_has_rumble_and_it_is_unwanted() {
    let rumble_power = |samples: &[f32]| {
        let rumble = Spectrum::new(samples).filtered(|hertz| roll_off(hertz / 30.0, 8.0));
        mean_square(&rumble.samples())
    };
    with_corpus(|corpus| {
        for seed in 0..SEEDS {
            let room = quiet_room(corpus, seed);
            let wanted = rumble_power(&room.voice);
            let unwanted = rumble_power(&room.noise);
            assert!(unwanted > 10.0 * wanted, "{unwanted} and {wanted} from seed {seed}");
        }
    });
}
