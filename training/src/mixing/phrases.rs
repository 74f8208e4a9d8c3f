//! What one person says: phrases of speech, laughter, shouts and song, varied in speed, tone and timing.

use std::ops::Range;

use fastrand::Rng;

use super::resample::excerpt;
use super::signal::{RATE, Spectrum, add_at_level, fade, mean_square, to_samples};
use super::{mouth, singing};
use crate::corpus::index::{Kind, Recording};
use crate::corpus::sampler::{Corpus, WeightedSampler};
use crate::random::{Draw, amplitude};

/// What a phrase is made from.
#[derive(Clone, Copy)]
pub enum Utterance {
    Speech,
    Recorded(Kind),
    BentRecording,
    SyntheticSong,
    SungWords,
    RetunedWords,
}

/// How likely each kind of phrase is.
pub type Script = &'static [(Utterance, f32)];

pub const SPEECH_ONLY: Script = &[(Utterance::Speech, 1.0)];
pub const EXPRESSIVE: Script = &[
    (Utterance::Speech, 3.0),
    (Utterance::Recorded(Kind::Laugh), 2.5),
    (Utterance::Recorded(Kind::Shout), 3.0),
    (Utterance::Recorded(Kind::Sigh), 0.7),
];
pub const SUNG: Script = &[
    (Utterance::Speech, 2.0),
    (Utterance::Recorded(Kind::Sung), 2.5),
    (Utterance::BentRecording, 2.0),
    (Utterance::SyntheticSong, 3.5),
    (Utterance::SungWords, 0.7),
    (Utterance::RetunedWords, 1.0),
];
pub const SONG_ONLY: Script = &[
    (Utterance::Recorded(Kind::Sung), 2.0),
    (Utterance::BentRecording, 1.0),
    (Utterance::SyntheticSong, 1.0),
    (Utterance::SungWords, 1.5),
    (Utterance::RetunedWords, 6.0),
];

/// Speech counts as present in the steps of this length that are within 25 dB of its phrase.
const PRESENCE_SECONDS: f32 = 0.1;
const PRESENCE_POWER: f32 = 3e-3;

/// A dry voice, whose phrases have an RMS near 1.
pub struct Phrases {
    pub samples: Vec<f32>,
    /// Where it sounds, other than in song.
    pub speech: Vec<Range<usize>>,
}

/// One person, as they sound throughout a mix.
struct Talker<'a> {
    recording: &'a Recording,
    speed: f32,
    level: f32,
    /// Whether missing treble is filled in.
    is_extended: bool,
}

impl<'a> Talker<'a> {
    fn new(recordings: &'a WeightedSampler, level: f32, random: &mut Rng) -> Self {
        let recording = recordings.draw(random);
        let speeds = if recording.kind == Kind::Speech {
            0.85..1.18
        } else {
            0.8..1.35
        };
        Self {
            recording,
            speed: random.log_uniform(speeds),
            level,
            is_extended: random.chance(0.8),
        }
    }

    fn say(&self, corpus: &Corpus, recording: &Recording, length: usize, random: &mut Rng) -> Vec<f32> {
        let mut phrase = excerpt(corpus, recording, self.speed, length, random);
        fade(&mut phrase, to_samples(0.01), to_samples(0.03));
        let top_hz = 0.95 * self.speed * recording.bandwidth_hz;
        if self.is_extended && (5000.0..13_000.0).contains(&top_hz) {
            return extend_upwards(Spectrum::new(&phrase), top_hz, random).samples();
        }
        phrase
    }
}

/// Fills `spans` of a track of `length`, with spoken phrases from `speakers`.
pub fn phrases(
    corpus: &Corpus,
    speakers: &WeightedSampler,
    script: Script,
    spans: &[Range<usize>],
    length: usize,
    random: &mut Rng,
) -> Phrases {
    let has_breaths = random.chance(0.7);
    let mut talker = Talker::new(speakers, 1.0, random);
    let mut recording = talker.recording;
    let mut voice = vec![0.0; length];
    let mut speech = Vec::new();
    let mut position = 0;
    while let Some(span) = spans
        .iter()
        .find(|span| position.max(span.start) + to_samples(0.3) < span.end)
    {
        position = position.max(span.start);
        let most = (span.end - position).min(to_samples(random.log_uniform(1.5..16.0)));
        let mut level = talker.level * random.gain(-4.0..7.0);
        let utterance = random.pick(script);
        let phrase = match utterance {
            Utterance::Speech => {
                level = talker.level * random.gain(-2.0..2.0);
                talker.say(corpus, recording, most, random)
            }
            Utterance::Recorded(kind) => {
                let other = Talker::new(corpus.sampler(kind), 1.0, random);
                other.say(corpus, other.recording, most, random)
            }
            Utterance::BentRecording => singing::bent_recording(corpus, most, random),
            Utterance::SyntheticSong => singing::synthetic(corpus, most, random),
            Utterance::SungWords => singing::words(corpus, most, random),
            Utterance::RetunedWords => singing::retuned_words(corpus, most, random),
        };
        // A track may start in the middle of a word.
        let cut = if position == 0 && random.bool() {
            random.usize(..=phrase.len() / 3)
        } else {
            0
        };
        add_at_level(&mut voice[position..], &phrase[cut..], level);
        if let Utterance::Speech | Utterance::Recorded(Kind::Laugh | Kind::Shout) = utterance {
            speech.extend(sounding(&phrase[cut..], position));
        }
        if has_breaths && random.chance(0.65) {
            // Most phrases open with 0.2 s of their own silence.
            let end = position + to_samples(random.uniform(0.0..0.18));
            add_breath(&mut voice[..end], level, corpus, random);
        }
        position += phrase.len() - cut + to_samples(random.log_uniform(0.02..1.8));
        if random.chance(0.05) {
            talker = Talker::new(speakers, random.gain(-12.0..6.0), random);
        }
        recording = speakers.draw_alike(talker.recording, random);
    }
    Phrases { samples: voice, speech }
}

/// The stretches of a phrase that are no pause, in a track where it lies at `start`.
fn sounding(phrase: &[f32], start: usize) -> impl Iterator<Item = Range<usize>> {
    let step = to_samples(PRESENCE_SECONDS);
    let least_power = PRESENCE_POWER * mean_square(phrase);
    let steps = (start..).step_by(step).zip(phrase.chunks(step));
    steps
        .filter(move |(_, samples)| mean_square(samples) > least_power)
        .map(|(start, samples)| start..start + samples.len())
}

/// Adds an intake of breath to the end of `before`. The lips may part with a click first.
fn add_breath(before: &mut [f32], voice_level: f32, corpus: &Corpus, random: &mut Rng) {
    let breath = if random.chance(0.85) {
        let talker = Talker::new(corpus.sampler(Kind::Breath), 1.0, random);
        talker.say(corpus, talker.recording, to_samples(1.0), random)
    } else {
        mouth::breath(random)
    };
    let breath_start = add_at_end(before, &breath, voice_level * random.gain(-42.0..-20.0));
    if random.chance(0.5) {
        let end = before.len().min(breath_start + to_samples(random.uniform(0.0..0.12)));
        let level = voice_level * random.gain(-50.0..-28.0);
        add_at_end(&mut before[..end], &mouth::clicks(random), level);
    }
}

/// Adds as much of the end of `sound` as fits, and returns where it starts.
fn add_at_end(track: &mut [f32], sound: &[f32], level: f32) -> usize {
    let length = sound.len().min(track.len());
    let start = track.len() - length;
    add_at_level(&mut track[start..], &sound[sound.len() - length..], level);
    start
}

/// Fills the band above `top_hz` with fading copies of what lies just below, which rise and fall as real air does.
fn extend_upwards(mut spectrum: Spectrum, top_hz: f32, random: &mut Rng) -> Spectrum {
    let top = spectrum.bin_at(top_hz);
    let width = spectrum.bin_at(top_hz * random.uniform(0.2..0.4));
    let bin_khz = RATE / 2000.0 / spectrum.bins.len() as f32;
    let decay = amplitude(random.uniform(-2.0..-0.3) * bin_khz);
    let mut gain = random.gain(-8.0..2.0);
    for bin in top..spectrum.bins.len() {
        spectrum.bins[bin] = spectrum.bins[top - width + (bin - top) % width] * gain;
        gain *= decay;
    }
    spectrum
}
