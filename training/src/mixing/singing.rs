//! Melodies and held notes, since the corpus has only minutes of real singing.
//!
//! A melody is a recorded note that is bent and looped, a pulse train filtered by vowels or whole words from speech, or
//! speech at a new pitch. With only one of these, the network would learn to know song by that one's artefacts.

use std::f32::consts::{PI, TAU};
use std::ops::Range;
use std::sync::LazyLock;

use fastrand::Rng;
use kalmer_engine::dsp::fourier::hamming_window;
use kalmer_engine::dsp::lpc::Autoregression;

use super::psola;
use super::recorded::continuous;
use super::resample::{excerpt, resample};
use super::signal::{RATE, add_at_level, fade, interval, mean_square, scale, to_samples, wander};
use crate::corpus::index::{Kind, Recording};
use crate::corpus::sampler::Corpus;
use crate::random::Draw;

const VOWEL_ORDER: usize = 32;
const VOWEL_WINDOW: usize = 1024;
const SLOW_NOTE_SECONDS: Range<f32> = 0.25..6.0;

/// A tune, sample by sample.
struct Melody {
    /// The pitch, as a factor on the tune's middle.
    pitch: Vec<f32>,
    /// Where each note starts.
    onsets: Vec<usize>,
}

fn melody(random: &mut Rng, length: usize, span_semitones: i32, note_seconds: Range<f32>) -> Melody {
    let usual_seconds = random.log_uniform(note_seconds);
    let glide = 1.0 / (RATE * random.log_uniform(0.01..0.07));
    let vibrato_depth = if random.chance(0.35) {
        0.0
    } else {
        random.log_uniform(0.08..1.0)
    };
    let vibrato_step = TAU * random.uniform(4.5..7.0) / RATE;
    let drift_depth = random.log_uniform(0.02..0.4);
    let drift_step = to_samples(random.log_uniform(0.03..0.4));
    let drift = wander(random, length, drift_step);
    let mut pitch = Vec::with_capacity(length);
    let mut onsets = Vec::new();
    let mut note = 0;
    let mut semitones = random.uniform(-1.5..0.5);
    while pitch.len() < length {
        onsets.push(pitch.len());
        let note_length = to_samples(usual_seconds * random.log_uniform(0.4..2.0));
        for age in 0..note_length.min(length - pitch.len()) {
            semitones += glide * (note as f32 - semitones);
            let vibrato =
                vibrato_depth * (age as f32 / RATE * 2.0).min(1.0) * (vibrato_step * pitch.len() as f32).sin();
            pitch.push(interval(semitones + vibrato + drift_depth * drift[pitch.len()]));
        }
        note = (note + random.i32(-5..=5)).clamp(-span_semitones, span_semitones);
    }
    Melody { pitch, onsets }
}

/// A recorded note or phrase, played back and forth along a new tune.
pub fn bent_recording(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let recording = corpus.draw(Kind::Sung, random);
    let speed = random.log_uniform(0.75..1.5);
    let mut source = excerpt(corpus, recording, speed, 2 * length, random);
    let sustain = source.len() / 4..source.len() * 3 / 4 + 1;
    source.truncate(sustain.end);
    while source.len() < 2 * length {
        // Turned over at each end, so that the wave goes on without a kink.
        let last = source[source.len() - 1];
        let back: Vec<f32> = source
            .iter()
            .rev()
            .take(sustain.len())
            .map(|sample| 2.0 * last - sample)
            .collect();
        source.extend(back);
    }
    let mut samples = resample(&source, 1.0, melody(random, length, 4, SLOW_NOTE_SECONDS).pitch);
    fade(&mut samples, to_samples(0.01), to_samples(0.1));
    samples
}

/// The vocal tract at one of the louder moments of a recording.
fn vowel(corpus: &Corpus, talker: &Recording, speed: f32, random: &mut Rng) -> Autoregression<VOWEL_ORDER> {
    let speech = excerpt(corpus, talker, speed, to_samples(0.5), random);
    let frames = speech.chunks_exact(VOWEL_WINDOW);
    let loudest = frames.max_by(|left, right| mean_square(left).total_cmp(&mean_square(right)));
    loudest.map_or(Autoregression::white(1.0), vocal_tract)
}

/// That of a frame of speech, with its glottal tilt.
fn vocal_tract(frame: &[f32]) -> Autoregression<VOWEL_ORDER> {
    static WINDOW: LazyLock<Vec<f32>> = LazyLock::new(|| hamming_window(VOWEL_WINDOW).into());
    let windowed: Vec<f32> = frame.iter().zip(&*WINDOW).map(|(x, weight)| x * weight).collect();
    let mut tract = Autoregression::fit(&windowed);
    // Wider resonances, so that no single harmonic rings.
    for (lag, coefficient) in (1..).zip(&mut tract.coefficients) {
        *coefficient *= 0.995_f32.powi(lag);
    }
    tract
}

/// Band-limited pulses at `pitch_hz` times the melody, with jitter and breath.
fn glottal_source(melody: &Melody, pitch_hz: f32, random: &mut Rng) -> Vec<f32> {
    let breath = random.gain(-40.0..-10.0);
    let roughness = random.log_uniform(0.0005..0.012);
    let mut phase = 0.0;
    let mut jitter = 1.0;
    let mut harmonics = 1.0;
    let sample = |pitch: &f32| {
        let step = jitter * pitch * pitch_hz / RATE;
        phase += step;
        // The number of harmonics changes halfway between pulses, where it makes no click.
        if phase >= 0.5 {
            phase -= 1.0;
            jitter = 1.0 + roughness * random.gaussian();
            harmonics = (0.45 / step).floor();
        }
        let angle = PI * phase + 1e-6;
        let pulse = ((2.0 * harmonics + 1.0) * angle).sin() / angle.sin() - 1.0;
        pulse / (2.0 * harmonics).sqrt() + breath * random.uniform(-1.7..1.7)
    };
    melody.pitch.iter().map(sample).collect()
}

/// A sung line on the vowels of one talker.
pub fn synthetic(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let talker = corpus.draw(Kind::Speech, random);
    let speed = random.log_uniform(0.9..1.2);
    let melody = melody(random, length, 7, SLOW_NOTE_SECONDS);
    let source = glottal_source(&melody, random.log_uniform(100.0..650.0), random);
    let overlap = to_samples(random.uniform(0.02..0.1));
    let mut line = vec![0.0; length];
    for (index, &start) in melody.onsets.iter().enumerate() {
        let end = melody
            .onsets
            .get(index + 1)
            .map_or(length, |next| length.min(next + overlap));
        let tract = vowel(corpus, talker, speed, random);
        let mut note = vec![0.0; VOWEL_ORDER];
        for excitation in &source[start..end] {
            note.push(excitation + tract.predict(&note));
        }
        let note = &mut note[VOWEL_ORDER..];
        fade(note, overlap, overlap);
        add_at_level(&mut line[start..], note, random.gain(-5.0..2.0));
    }
    let swell_depth = random.uniform(0.0..0.4);
    let swell_step = to_samples(random.log_uniform(0.1..1.0));
    for (sample, swell) in line.iter_mut().zip(wander(random, length, swell_step)) {
        *sample *= 1.0 + swell_depth * swell;
    }
    line
}

/// A talker's words, drawn out and set to a tune by a vocoder.
pub fn words(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    /// The most zero crossings that a sample of voiced speech brings.
    const MOST_VOICED_CROSSINGS: f32 = 0.16;
    let hop = to_samples(0.01);
    let talker = corpus.draw(Kind::Speech, random);
    let speech = continuous(
        corpus,
        talker,
        random.log_uniform(0.9..1.2),
        length + VOWEL_WINDOW,
        random,
    );
    let melody = melody(random, length, 5, 0.15..0.7);
    let source = glottal_source(&melody, random.log_uniform(120.0..450.0), random);
    let vowel_stretch = random.log_uniform(1.2..4.0);
    let pause_power = 0.01 * mean_square(&speech);
    let mut line = vec![0.0; VOWEL_ORDER];
    let mut position = 0;
    for pulses in source.chunks(hop) {
        let frame = &speech[position..][..VOWEL_WINDOW];
        let crossings = frame.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();
        let is_voiced =
            mean_square(frame) > pause_power && (crossings as f32) < MOST_VOICED_CROSSINGS * VOWEL_WINDOW as f32;
        let tract = vocal_tract(frame);
        for &pulse in pulses {
            let excitation = if is_voiced { pulse } else { random.uniform(-1.7..1.7) };
            line.push(tract.variance.sqrt() * excitation + tract.predict(&line));
        }
        position += (hop as f32 / if is_voiced { vowel_stretch } else { 1.0 }) as usize;
    }
    line.drain(..VOWEL_ORDER);
    fade(&mut line, to_samples(0.01), to_samples(0.1));
    line
}

/// A talker's words, set to a tune in their own voice. They may be as quick as in speech.
pub fn retuned_words(corpus: &Corpus, length: usize, random: &mut Rng) -> Vec<f32> {
    let talker = corpus.draw(Kind::Speech, random);
    let speed = random.log_uniform(0.9..1.2);
    let speech = continuous(corpus, talker, speed, length + psola::FRAME, random);
    let mut pitches_hz = melody(random, length, 5, 0.15..0.7).pitch;
    scale(&mut pitches_hz, random.log_uniform(130.0..420.0));
    let mut line = psola::retuned(&speech, &pitches_hz, random.log_uniform(1.1..4.0));
    fade(&mut line, to_samples(0.01), to_samples(0.1));
    line
}
