//! The voices of a take, each with its room, its microphone and its line. Every voice is wanted, however poor.

use std::ops::Range;

use fastrand::Rng;

use super::conditions::{self, POOR_LINE};
use super::phrases::{EXPRESSIVE, SONG_ONLY, SPEECH_ONLY, SUNG, phrases};
use super::rooms::Room;
use super::scene::{Guest, Learning, MusicRole, Scene};
use super::signal::{Spectrum, active_rms, add_scaled, random_response, roll_off};
use super::tracks::Tracks;
use super::{background, interference};
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::random::{Draw, amplitude};

/// Ranges of the direct-to-reverberant ratio in dB, and how often each comes.
type Distances = &'static [((f32, f32), f32)];

const ANY_DISTANCE: Distances = &[((-14.0, -4.0), 1.5), ((-4.0, 7.0), 6.0), ((7.0, 20.0), 2.5)];
const NEAR: Distances = &[((2.0, 20.0), 1.0)];

/// When and how one person is heard.
struct Part {
    spans: Vec<Range<usize>>,
    level_db: f32,
    has_room: bool,
    has_poor_line: bool,
}

/// The voices, which have a mean square of 1 while they last, and the stretches of speech.
pub fn voices(corpus: &Corpus, scene: &Scene, random: &mut Rng) -> (Tracks, Vec<Range<usize>>) {
    let mut all = Tracks::silent(scene.length);
    let mut speech = Vec::new();
    for part in parts(scene, random) {
        let tracks = person(corpus, scene, &part, &mut speech, random);
        let gain = active_rms(&tracks.voice()).map_or(0.0, f32::recip);
        all.add(tracks, gain * amplitude(part.level_db));
    }
    (all, speech)
}

fn parts(scene: &Scene, random: &mut Rng) -> Vec<Part> {
    let whole = scene.first_word..scene.length;
    let at_share = |share: f32| whole.start + (whole.len() as f32 * share) as usize;
    let around_pause = |span: Range<usize>| {
        [
            span.start..span.end.min(scene.pause.start),
            span.start.max(scene.pause.end)..span.end,
        ]
    };
    let part = |spans: Vec<Range<usize>>, level_db, has_room, has_poor_line| Part {
        spans: spans.into_iter().flat_map(around_pause).collect(),
        level_db,
        has_room,
        has_poor_line,
    };
    match scene.guest {
        Guest::None => vec![part(vec![whole.clone()], 0.0, scene.has_room, false)],
        Guest::TakesTurns(level_db) => {
            let turns = random.u8(2..5);
            let mut spans = [Vec::new(), Vec::new()];
            let (first_speaker, mut start) = (u8::from(random.chance(0.2)), whole.start);
            for turn in 1..=turns {
                let end = at_share(((f32::from(turn) + random.uniform(-0.3..0.3)) / f32::from(turns)).min(1.0));
                spans[usize::from((turn + 1 + first_speaker) % 2)].push(std::mem::replace(&mut start, end)..end);
            }
            let [host, guest] = spans;
            vec![
                part(host, 0.0, scene.has_room && random.bool(), false),
                part(guest, level_db, scene.has_room || random.bool(), random.chance(0.6)),
            ]
        }
        Guest::CutsIn(level_db) => {
            let from_entry = at_share(random.uniform(0.05..0.5))..whole.end;
            let has_room = scene.has_room || random.chance(0.15);
            vec![
                part(vec![whole.clone()], 0.0, scene.has_room && random.chance(0.8), false),
                part(vec![from_entry], level_db, has_room, random.chance(0.15)),
            ]
        }
    }
}

/// Adds the stretches in which this person speaks to `speech`.
fn person(corpus: &Corpus, scene: &Scene, part: &Part, speech: &mut Vec<Range<usize>>, random: &mut Rng) -> Tracks {
    let speakers = match scene.has_dry_voices {
        true => corpus.dry_speech(),
        false => corpus.sampler(Kind::Speech),
    };
    // A profile is what keeps a long note from being taken for noise.
    let sung_share = if scene.learning == Learning::None { 0.07 } else { 0.15 };
    let script = match scene.music {
        // Words over music this loud are rap.
        MusicRole::Song => random.pick(&[(SONG_ONLY, 0.8), (SPEECH_ONLY, 0.2)]),
        _ => random.pick(&[(SPEECH_ONLY, 0.88 - sung_share), (EXPRESSIVE, 0.12), (SUNG, sung_share)]),
    };
    let said = phrases(corpus, speakers, script, &part.spans, scene.length, random);
    speech.extend(said.speech);
    let mut tracks = Tracks::silent(scene.length);
    let microphone = microphone(random);
    if part.has_room {
        let (least_db, most_db) = random.pick(if scene.music == MusicRole::Song {
            NEAR
        } else {
            ANY_DISTANCE
        });
        let room = Room::new(corpus, random.uniform(least_db..most_db), random);
        [tracks.direct, tracks.reverberation] = room.split(&said.samples, microphone);
    } else {
        tracks.direct = Spectrum::new(&said.samples).filtered(microphone).samples();
    }
    if random.chance(0.1) {
        tracks.noise = interference::pops(&said.samples, random);
    } else if random.chance(0.04) {
        tracks.noise = interference::ticks(&said.samples, random);
    }
    if part.has_poor_line {
        if random.bool() {
            // The noise of the guest's own room comes and goes with the turns.
            let noise = background::noise(corpus, scene.length, random.gain(-35.0..-8.0), random.bool(), random);
            for span in part.spans.iter().filter(|span| !span.is_empty()) {
                add_scaled(&mut tracks.noise[span.clone()], &noise[span.clone()], 1.0);
            }
        }
        conditions::apply(POOR_LINE, &mut tracks, random);
    }
    tracks
}

/// A response in dB. Rumble is never part of a voice.
fn microphone(random: &mut Rng) -> impl Fn(f32) -> f32 + use<> {
    let response = random_response(random, 3.5, 4);
    let proximity_db = if random.bool() { random.uniform(0.0..10.0) } else { 0.0 };
    let presence_db = random.uniform(-5.0..7.0);
    let low_cut_hz = random.uniform(45.0..70.0);
    move |hertz| {
        response(hertz)
            + presence_db / (1.0 + (4000.0 / hertz).powi(2))
            + proximity_db / (1.0 + (hertz / 300.0).powi(2))
            + roll_off(low_cut_hz / hertz, 4.0)
    }
}
