//! A synthetic band of drums, bass, guitars, and keyed, bowed or blown instruments, since the corpus has little music.

use std::f32::consts::TAU;

use fastrand::Rng;
use kalmer_engine::dsp::Complex32;

use super::signal::{RATE, Spectrum, add_at_level, add_scaled, fade, interval, random_response, roll_off, to_samples};
use super::synthetic::Wavetable;
use crate::random::Draw;

/// Sixteenth notes.
const STEPS_PER_BAR: usize = 16;
/// In semitones above the root: major, minor, seventh, and the fifths of a power chord.
const CHORDS: [[f32; 3]; 4] = [[0.0, 4.0, 7.0], [0.0, 3.0, 7.0], [0.0, 4.0, 10.0], [0.0, 7.0, 12.0]];

/// What all the players follow.
struct Score {
    /// In samples.
    length: usize,
    step_length: usize,
    /// For each bar, its root in Hz and its chord.
    bars: Vec<(f32, [f32; 3])>,
}

/// One note, in samples.
struct Note {
    start: usize,
    /// Until the same player's next.
    length: usize,
    bar: usize,
}

impl Score {
    fn new(length: usize, random: &mut Rng) -> Self {
        let beats_per_minute = random.uniform(70.0..190.0);
        let step_length = to_samples(15.0 / beats_per_minute);
        let key_hz = random.log_uniform(40.0..75.0);
        let bar = |_| {
            let semitones = random.pick(&[(0.0, 2.0), (2.0, 1.0), (5.0, 2.0), (7.0, 2.0), (9.0, 1.0)]);
            (key_hz * interval(semitones), CHORDS[random.usize(..CHORDS.len())])
        };
        Self {
            length,
            step_length,
            bars: (0..length.div_ceil(step_length * STEPS_PER_BAR)).map(bar).collect(),
        }
    }

    /// A rhythm that is the same in each bar: a note every `period` steps, and a few between.
    fn rhythm(&self, period: usize, random: &mut Rng) -> Vec<Note> {
        let offset = random.pick(&[(0, 2.0), (period / 2, 1.0)]);
        let extra_share = random.uniform(0.0..0.3);
        let pattern: [bool; STEPS_PER_BAR] =
            std::array::from_fn(|step| step % period == offset || random.chance(extra_share));
        let mut starts: Vec<usize> = (0..self.length.div_ceil(self.step_length))
            .filter(|step| pattern[step % STEPS_PER_BAR])
            .map(|step| step * self.step_length)
            .collect();
        starts.push(self.length);
        let note = |pair: &[usize]| Note {
            start: pair[0],
            length: pair[1] - pair[0],
            bar: pair[0] / (self.step_length * STEPS_PER_BAR),
        };
        starts.windows(2).map(note).collect()
    }
}

pub fn band(length: usize, random: &mut Rng) -> Vec<f32> {
    let score = Score::new(length, random);
    // A beat alone is music too.
    if random.chance(0.25) {
        return drums(&score, random);
    }
    let mut sum = vec![0.0; length];
    type Player = fn(&Score, &mut Rng) -> Vec<f32>;
    let players: [(Player, f32); 5] = [
        (drums, 0.6),
        (bass, 0.7),
        (guitar, 0.5),
        (instrument, 0.4),
        (instrument, 0.4),
    ];
    let leader = random.usize(2..players.len());
    for (index, (player, probability)) in players.into_iter().enumerate() {
        if index == leader || random.chance(probability) {
            add_at_level(&mut sum, &player(&score, random), random.gain(-10.0..2.0));
        }
    }
    sum
}

/// A kick drum, a snare, a cymbal, and a clap or a tom.
fn drums(score: &Score, random: &mut Rng) -> Vec<f32> {
    let kit = [
        (drum(50.0, 0.1, 200.0, random), 8, 1.0),
        (drum(190.0, 1.5, 600.0, random), 8, 0.7),
        (drum(400.0, 30.0, 5000.0, random), 2, 0.015),
        (
            drum(
                random.log_uniform(80.0..900.0),
                random.log_uniform(0.1..10.0),
                1200.0,
                random,
            ),
            4,
            0.2,
        ),
    ];
    let mut sum = vec![0.0; score.length];
    for (stroke, period, level) in kit {
        let level = level * random.gain(-6.0..6.0);
        for note in score.rhythm(period, random) {
            add_scaled(&mut sum[note.start..], &stroke, level * random.gain(-4.0..0.0));
        }
    }
    sum
}

/// One stroke: a tone whose pitch falls to about `pitch_hz`, and a burst of noise above about `noise_hz`.
fn drum(pitch_hz: f32, noise_level: f32, noise_hz: f32, random: &mut Rng) -> Vec<f32> {
    let [pitch_hz, noise_hz] = [pitch_hz, noise_hz].map(|hertz| hertz * random.log_uniform(0.7..1.4));
    let [tone_seconds, noise_seconds] = [(); 2].map(|()| random.log_uniform(0.015..0.25));
    let length = to_samples(0.8);
    let colour = random_response(random, 4.0, 10);
    let noise = Spectrum::white(random, length).filtered(|hertz| colour(hertz) + roll_off(noise_hz / hertz, 2.0));
    let mut stroke = vec![0.0; length];
    add_at_level(&mut stroke, &noise.samples(), noise_level);
    for (index, sample) in stroke.iter_mut().enumerate() {
        let time = index as f32 / RATE;
        let cycles = pitch_hz * (time + 0.03 * (1.0 - (-time / 0.02).exp()));
        *sample = *sample * (-time / noise_seconds).exp() + (TAU * cycles).sin() * (-time / tone_seconds).exp();
    }
    stroke
}

fn bass(score: &Score, random: &mut Rng) -> Vec<f32> {
    let mut line = vec![0.0; score.length];
    let held_share = random.uniform(0.5..1.0);
    for note in score.rhythm(1 << random.usize(1..4), random) {
        let (root_hz, chord) = score.bars[note.bar];
        let pitch_hz = root_hz * interval(random.pick(&[(0.0, 4.0), (chord[1], 1.0), (chord[2], 1.0)]));
        let string = plucked(pitch_hz, (note.length as f32 * held_share) as usize, random);
        add_scaled(&mut line[note.start..], &string, 1.0);
    }
    let top_hz = random.log_uniform(80.0..500.0);
    Spectrum::new(&line)
        .filtered(|hertz| roll_off(hertz / top_hz, 2.0))
        .samples()
}

/// Strummed chords, clean or through an overdriven amplifier.
fn guitar(score: &Score, random: &mut Rng) -> Vec<f32> {
    let mut chords = vec![0.0; score.length];
    let held_share = random.pick(&[(1.0, 2.0), (0.35, 1.0)]);
    let register = random.pick(&[(2.0, 2.0), (4.0, 2.0), (8.0, 1.0)]);
    let strum_length = to_samples(random.uniform(0.0..0.015));
    for note in score.rhythm(1 << random.usize(1..5), random) {
        let (root_hz, chord) = score.bars[note.bar];
        let strings = chord.into_iter().chain(chord.map(|semitones| semitones + 12.0));
        for (index, semitones) in strings.enumerate() {
            let pitch_hz = register * root_hz * interval(semitones);
            let string = plucked(pitch_hz, (note.length as f32 * held_share) as usize, random);
            let start = score.length.min(note.start + index * strum_length);
            add_scaled(&mut chords[start..], &string, 1.0);
        }
    }
    let drive = random.pick(&[(0.1, 3.0), (2.0, 1.0), (20.0, 2.0)]);
    chords.iter_mut().for_each(|sample| *sample = (drive * *sample).tanh());
    let colour = random_response(random, 5.0, 12);
    let top_hz = random.log_uniform(1000.0..6000.0);
    Spectrum::new(&chords)
        .filtered(|hertz| colour(hertz) + roll_off(hertz / top_hz, 2.0) + roll_off(90.0 / hertz, 2.0))
        .samples()
}

/// Chords or a tune in one timbre, which stays with the harmonics as the pitch moves. A voice's stays where it is.
fn instrument(score: &Score, random: &mut Rng) -> Vec<f32> {
    let register = random.pick(&[(2.0, 1.0), (4.0, 3.0), (8.0, 2.0)]);
    let harmonics = random.log_uniform(3.0..200.0 / register) as usize;
    let wave = Wavetable::random(harmonics, random.uniform(0.6..2.2), random);
    let plays_chords = random.bool();
    let is_struck = random.bool();
    let [attack, decay] = if is_struck {
        [0.001..0.01, 0.1..2.0]
    } else {
        [0.02..0.4, 5.0..50.0]
    };
    let [attack, decay] = [attack, decay].map(|seconds| RATE * random.log_uniform(seconds));
    let release = to_samples(random.log_uniform(0.03..0.5));
    let vibrato = if !is_struck && random.bool() {
        random.log_uniform(0.002..0.015)
    } else {
        0.0
    };
    let mut sum = vec![0.0; score.length];
    for note in score.rhythm(1 << random.usize(1..5), random) {
        let (root_hz, chord) = score.bars[note.bar];
        let tune = [chord[random.usize(..3)] + random.pick(&[(0.0, 3.0), (2.0, 1.0), (12.0, 1.0)])];
        for &semitones in if plays_chords { &chord[..] } else { &tune } {
            let step = register * root_hz * interval(semitones + random.uniform(-0.06..0.06)) / RATE;
            let turn = Complex32::cis(TAU * random.uniform(4.5..7.0) / RATE);
            let (mut swing, mut cycles, mut level) = (Complex32::ONE, random.f32(), random.gain(-6.0..0.0));
            let sample = |_| {
                swing *= turn;
                cycles += step * (1.0 + vibrato * swing.im);
                cycles -= f32::from(cycles >= 1.0);
                level -= level / decay;
                level * wave.at(cycles)
            };
            let mut tone: Vec<f32> = (0..note.length + release).map(sample).collect();
            fade(&mut tone, attack as usize, release);
            add_scaled(&mut sum[note.start..], &tone, 1.0);
        }
    }
    sum
}

/// A string, by the Karplus–Strong algorithm.
fn plucked(pitch_hz: f32, length: usize, random: &mut Rng) -> Vec<f32> {
    let period = (RATE / pitch_hz) as usize;
    let mut string: Vec<f32> = (0..=period).map(|_| random.uniform(-1.0..1.0)).collect();
    for index in 0..length {
        string.push(0.498 * (string[index] + string[index + 1]));
    }
    fade(&mut string, 16, period);
    string
}
