//! The wanted voices of a take, each with its room and its microphone.

use std::ops::Range;

use fastrand::Rng;

use super::interference;
use super::phrases::{EXPRESSIVE, SONG_ONLY, SPEECH_ONLY, SUNG, phrases};
use super::rooms::Room;
use super::scene::{Guest, Learning, MusicRole, Scene};
use super::signal::{Spectrum, active_rms, add_scaled, random_response, roll_off, scale};
use crate::corpus::index::Kind;
use crate::corpus::sampler::Corpus;
use crate::random::Draw;

/// Ranges of the direct-to-reverberant ratio in dB, and how often each comes.
type Distances = &'static [((f32, f32), f32)];

const ANY_DISTANCE: Distances = &[((-10.0, -4.0), 1.2), ((-4.0, 7.0), 6.0), ((7.0, 20.0), 2.8)];
/// Beside another voice, one that is very far off is a television, and unwanted.
const NOT_FAR: Distances = ANY_DISTANCE.split_at(1).1;
const NEAR: Distances = &[((2.0, 20.0), 1.0)];

/// Together, the first two have a mean square of 1 while they last.
pub struct Voices {
    /// What is left of them at the most that Dereverb does.
    pub direct: Vec<f32>,
    pub reverberation: Vec<f32>,
    /// Their breath on the microphone, which is unwanted.
    pub pops: Vec<f32>,
    pub speech: Vec<Range<usize>>,
}

impl Voices {
    /// The voices in their rooms.
    pub fn sum(&self) -> Vec<f32> {
        let mut sum = self.direct.clone();
        add_scaled(&mut sum, &self.reverberation, 1.0);
        sum
    }
}

/// When and how loudly one person is heard.
struct Part {
    span: Range<usize>,
    level: f32,
}

pub fn voices(corpus: &Corpus, scene: &Scene, random: &mut Rng) -> Voices {
    let silence = || vec![0.0; scene.length];
    let mut voices = Voices {
        direct: silence(),
        reverberation: silence(),
        pops: silence(),
        speech: Vec::new(),
    };
    for part in parts(scene, random) {
        add_part(&mut voices, corpus, scene, part, random);
    }
    let gain = active_rms(&voices.sum()).map_or(1.0, f32::recip);
    for track in [&mut voices.direct, &mut voices.reverberation, &mut voices.pops] {
        scale(track, gain);
    }
    voices
}

fn parts(scene: &Scene, random: &mut Rng) -> Vec<Part> {
    let Range { start, end } = scene.voiced;
    let part = |span: Range<usize>, level: f32| Part { span, level };
    let at_share = |share: f32| start + ((end - start) as f32 * share) as usize;
    match scene.guest {
        Guest::None => vec![part(start..end, 1.0)],
        Guest::TakesTurn => {
            let turn = at_share(random.uniform(0.3..0.65));
            let guest_db = if scene.has_television { -6.0..3.0 } else { -20.0..6.0 };
            vec![part(start..turn, 1.0), part(turn..end, random.gain(guest_db))]
        }
        Guest::CutsIn => {
            let entry = at_share(random.uniform(0.05..0.6));
            vec![part(start..end, 1.0), part(entry..end, random.gain(-13.0..2.0))]
        }
    }
}

fn add_part(voices: &mut Voices, corpus: &Corpus, scene: &Scene, part: Part, random: &mut Rng) {
    let speakers = match scene.has_dry_voices {
        true => corpus.dry_speech(),
        false => corpus.sampler(Kind::Speech),
    };
    // A profile is what keeps a long note from being taken for noise.
    let sung_share = if scene.learning == Learning::None { 0.08 } else { 0.2 };
    let script = match scene.music {
        // Words over music this loud are rap.
        MusicRole::Song => random.pick(&[(SONG_ONLY, 0.8), (SPEECH_ONLY, 0.2)]),
        _ => random.pick(&[(SPEECH_ONLY, 0.88 - sung_share), (EXPRESSIVE, 0.12), (SUNG, sung_share)]),
    };
    let said = phrases(corpus, speakers, script, part.span, scene.length, random);
    voices.speech.extend(said.speech);
    if random.chance(0.05) {
        add_scaled(&mut voices.pops, &interference::pops(&said.samples, random), part.level);
    }
    let microphone = microphone(random);
    let has_room = scene.has_room && (scene.guest == Guest::None || random.chance(0.8));
    if !has_room {
        let coloured = Spectrum::new(&said.samples).filtered(microphone).samples();
        return add_scaled(&mut voices.direct, &coloured, part.level);
    }
    let (least_db, most_db) = random.pick(if scene.has_television || scene.music == MusicRole::Song {
        NEAR
    } else if scene.guest == Guest::None {
        ANY_DISTANCE
    } else {
        NOT_FAR
    });
    let room = Room::new(corpus, random.uniform(least_db..most_db), random);
    let [direct, reverberation] = room.split(&said.samples, microphone);
    add_scaled(&mut voices.direct, &direct, part.level);
    add_scaled(&mut voices.reverberation, &reverberation, part.level);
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
