//! The noise estimate and the cancellers of hum and tones, as a channel runs them.

use std::f64::consts::TAU;

use super::{Analyser, Channel};
use crate::controls::{Controls, Mode};
use crate::dsp::{CORE_HOP, Complex32, LOWEST_VOICE_BIN, total_power};
use crate::noise::estimator::Policy;
use crate::synthetic::{hiss, sum, voice};
use crate::timing::Timing;

const RATE: u32 = 16_000;
const SECOND: usize = RATE as usize;

/// What a channel made of some input.
struct Run {
    dehummed: Vec<f32>,
    /// After each tick, the noise estimate from 94 Hz to 4 kHz, in dB against hiss with an RMS of 0.01.
    noise_db: Vec<f32>,
    has_found_tones: bool,
    tick: usize,
}

impl Run {
    fn new(mode: Mode, rate: u32, input: &[f32]) -> Self {
        let timing = Timing::new(rate, mode, 1).unwrap();
        let mut analyser = Analyser::new(&timing);
        let mut channel = Channel::new(&timing);
        let mut run = Self {
            dehummed: Vec::new(),
            noise_db: Vec::new(),
            has_found_tones: false,
            tick: timing.tick,
        };
        for tick in input.chunks_exact(timing.tick) {
            channel.push(analyser.tick(tick, Controls::default().noise_policy(false)));
            run.dehummed.extend(channel.dehummed.window(0, timing.tick));
            let frame = &channel.frame_at(0).frame;
            run.has_found_tones = frame.tones.iter().any(|&tone| tone != Complex32::ZERO);
            let bins = &frame.noise.best[LOWEST_VOICE_BIN..CORE_HOP];
            let noise = bins.iter().sum::<f32>() / bins.len() as f32;
            run.noise_db.push(10.0 * (noise / 0.5e-4).log10());
        }
        run
    }

    fn noise_db_at(&self, sample: usize) -> f32 {
        self.noise_db[sample / self.tick - 1]
    }
}

/// Harmonics that fall by 3 dB an octave, at a pitch in Hz that depends on the time in seconds.
fn harmonics(rate: u32, length: usize, count: u32, level: f64, pitch: impl Fn(f64) -> f64) -> Vec<f32> {
    let mut phase = 0.0;
    let sample = |index: usize| {
        phase += TAU * pitch(index as f64 / f64::from(rate)) / f64::from(rate);
        let harmonic = |number: f64| (number * phase + number * number).sin() / number.sqrt();
        (level * (1..=count).map(f64::from).map(harmonic).sum::<f64>()) as f32
    };
    (0..length).map(sample).collect()
}

#[test]
fn neither_silence_nor_a_gate_of_any_length_is_taken_for_the_noise() {
    for mode in [Mode::Full, Mode::Live] {
        for gain in [0.0, 1e-4, 0.03, 0.2] {
            for gap_ms in [10, 70, 450, 3000] {
                let gap = 2 * SECOND..2 * SECOND + gap_ms * SECOND / 1000;
                let mut input = hiss(gap.end + SECOND, 0.01, 1);
                for sample in input[gap.clone()].iter_mut() {
                    *sample *= gain;
                }
                let found = Run::new(mode, RATE, &input).noise_db_at(gap.end + SECOND / 20);
                assert!(
                    found.abs() < 2.0,
                    "{found} dB after {gap_ms} ms at a gain of {gain} in {mode:?}"
                );
            }
        }
    }
}

#[test]
fn a_noise_that_has_really_stopped_stays_forgotten_under_the_voice() {
    let quiet = sum(&hiss(6 * SECOND, 0.01, 2), &voice(RATE, 6 * SECOND, 0.2, 1));
    let [after_loud, after_quiet] =
        [0.2, 0.01].map(|level| Run::new(Mode::Full, RATE, &[&hiss(2 * SECOND, level, 1)[..], &quiet].concat()));
    for sample in (4 * SECOND..8 * SECOND).step_by(SECOND / 10) {
        let excess = after_loud.noise_db_at(sample) - after_quiet.noise_db_at(sample);
        assert!(excess < 2.0, "{excess} dB at {sample}");
    }
}

#[test]
fn a_held_note_is_not_taken_for_noise_but_a_machine_is_in_the_end() {
    for mode in [Mode::Full, Mode::Live] {
        for pitch_hz in [87.0, 150.0, 200.0, 440.0, 900.0] {
            let note = harmonics(RATE, 18 * SECOND, (3000.0 / pitch_hz) as u32, 0.05, |_| pitch_hz);
            let input = sum(&hiss(19 * SECOND, 0.01, 1), &[vec![0.0; SECOND], note].concat());
            let run = Run::new(mode, RATE, &input);
            let held = run.noise_db_at(11 * SECOND);
            assert!(held < 2.0, "{held} dB under {pitch_hz} Hz in {mode:?}");
            assert!(
                run.dehummed[..11 * SECOND] == input[..11 * SECOND],
                "{pitch_hz} Hz is taken for hum"
            );
            let is_cancelled = run.dehummed != input || run.has_found_tones;
            assert!(
                is_cancelled || run.noise_db_at(19 * SECOND) > 15.0,
                "{pitch_hz} Hz in {mode:?}"
            );
        }
    }
}

#[test]
fn a_noise_that_jumps_up_is_followed_within_two_seconds_even_under_the_voice() {
    let noise = [hiss(2 * SECOND, 0.001, 1), hiss(2 * SECOND, 0.01, 2)].concat();
    let run = Run::new(Mode::Full, RATE, &sum(&noise, &voice(RATE, 4 * SECOND, 0.05, 1)));
    assert!(
        run.noise_db_at(4 * SECOND).abs() < 3.0,
        "{} dB",
        run.noise_db_at(4 * SECOND)
    );
}

#[test]
fn a_drifting_buzz_is_cancelled_under_the_voice() {
    let cases = [
        (Mode::Full, 48_000, 60.0, 0.01),
        (Mode::Full, 44_100, 49.85, 0.03),
        (Mode::Full, 16_000, 50.2, 0.01),
        (Mode::Live, 48_000, 59.95, 0.01),
        (Mode::Full, 48_000, 60.03, 0.003),
    ];
    let mut falls = Vec::new();
    for (mode, rate, mains_hz, level) in cases {
        let second = rate as usize;
        let buzz = harmonics(rate, 8 * second, 120, level, |time| {
            mains_hz + 0.01 * (0.5 * time).sin()
        });
        let speech = [vec![0.0; second * 3 / 4], voice(rate, 8 * second, 0.08, 1)].concat();
        let wanted = sum(&speech, &hiss(8 * second, 3e-4, 1));
        let run = Run::new(mode, rate, &sum(&wanted, &buzz));
        let left: f32 = run
            .dehummed
            .iter()
            .zip(&wanted)
            .skip(second)
            .map(|(a, b)| (a - b).powi(2))
            .sum();
        let before: f32 = buzz[second..].iter().map(|sample| sample * sample).sum();
        falls.push(10.0 * (before / left).log10());
    }
    assert!(falls.iter().all(|&fall| fall > 20.0), "{falls:?} dB");
}

#[test]
fn one_pure_tone_is_not_taken_for_hum() {
    for hertz in [63.7, 100.0, 440.0, 1000.0] {
        let input = harmonics(RATE, 2 * SECOND, 1, 0.3, |_| hertz);
        assert!(Run::new(Mode::Full, RATE, &input).dehummed == input, "{hertz} Hz");
    }
}

#[test]
fn a_hum_that_stops_or_drops_out_is_not_played_back() {
    let mut buzz = harmonics(RATE, 5 * SECOND, 40, 0.03, |_| 50.0);
    buzz[3 * SECOND..].fill(0.0);
    let mut input = sum(&buzz, &hiss(5 * SECOND, 1e-3, 1));
    let gap = 2 * SECOND..2 * SECOND + SECOND / 5;
    input[gap.clone()].fill(0.0);
    let output = Run::new(Mode::Full, RATE, &input).dehummed;
    let peak = |samples: &[f32]| samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    assert_eq!(peak(&output[gap.clone()]), 0.0);
    assert!(
        peak(&output[gap.end..3 * SECOND]) < 0.02,
        "the hum is lost after the gap"
    );
    assert!(
        peak(&output[3 * SECOND + SECOND / 10..]) < 0.01,
        "the hum is played back"
    );
}

/// The fall in dB of what is left of `tones` in a channel's frames after the first two seconds.
fn tone_fall_db(mode: Mode, rate: u32, wanted: &[f32], tones: &[f32]) -> f32 {
    let spectra = |input: &[f32], cancel_tones: bool| {
        let timing = Timing::new(rate, mode, 1).unwrap();
        let policy = Policy {
            repair: false,
            cancel_tones,
            ..Controls::default().noise_policy(false)
        };
        let mut analyser = Analyser::new(&timing);
        let mut channel = Channel::new(&timing);
        let mut bins = Vec::new();
        for (index, tick) in input.chunks_exact(timing.tick).enumerate() {
            channel.push(analyser.tick(tick, policy));
            let frame = channel.new_frame().filter(|_| index * timing.tick > 2 * rate as usize);
            bins.extend(frame.iter().flat_map(|frame| &frame.spectrum));
        }
        bins
    };
    let found: Vec<Complex32> = spectra(&sum(wanted, tones), true);
    let errors = found
        .iter()
        .zip(spectra(wanted, false))
        .map(|(found, wanted)| found - wanted);
    let left: f32 = errors.map(|error| error.norm_sqr()).sum();
    10.0 * (total_power(&spectra(tones, false)) / left).log10()
}

#[test]
fn a_steady_tone_of_any_pitch_is_cancelled_under_the_voice() {
    let cases = [
        (Mode::Full, 48_000, 1234.5, 5),
        (Mode::Full, 44_100, 9100.0, 1),
        (Mode::Full, 16_000, 283.0, 3),
        (Mode::Live, 48_000, 777.0, 4),
    ];
    for (mode, rate, hertz, count) in cases {
        let second = rate as usize;
        let fall = |seed| {
            let speech = [vec![0.0; second], voice(rate, 5 * second, 0.08, seed)].concat();
            let wanted = sum(&speech, &hiss(6 * second, 5e-4, seed));
            let tones = harmonics(rate, 6 * second, count, 0.008, |time| hertz + 0.01 * time.sin());
            tone_fall_db(mode, rate, &wanted, &tones)
        };
        let falls = [1, 2, 3].map(fall);
        assert!(falls.iter().sum::<f32>() / 3.0 > 13.0, "{falls:?} dB at {hertz} Hz");
    }
}

#[test]
fn a_perfectly_steady_note_is_not_taken_for_a_tone() {
    let note = [vec![0.0; SECOND], harmonics(RATE, 6 * SECOND, 12, 0.05, |_| 233.0)].concat();
    for mode in [Mode::Full, Mode::Live] {
        let fall = tone_fall_db(mode, RATE, &hiss(7 * SECOND, 0.005, 1), &note);
        assert!(fall.abs() < 0.1, "{fall} dB in {mode:?}");
    }
}
