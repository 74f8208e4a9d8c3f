//! `kalmer mix`.

use std::ops::Range;

use crate::support::files::Folder;
use crate::support::signals::*;

const RATE: u32 = 16_000;
const SECOND: usize = RATE as usize;

/// A person who speaks over these seconds of a talk of 16 s.
fn person(turns: &[(Range<usize>, f32)], seed: u64) -> Vec<f32> {
    let mut samples = vec![0.0; 16 * SECOND];
    for (index, (seconds, level)) in (0..).zip(turns) {
        part_mut(&mut samples, seconds).copy_from_slice(&voice(
            RATE,
            seconds.len() * SECOND,
            *level,
            10 * seed + index,
        ));
    }
    samples
}

fn part_mut<'a>(samples: &'a mut [f32], seconds: &Range<usize>) -> &'a mut [f32] {
    &mut samples[seconds.start * SECOND..seconds.end * SECOND]
}

fn part(samples: &[f32], seconds: Range<usize>) -> &[f32] {
    &samples[seconds.start * SECOND..seconds.end * SECOND]
}

fn noisy(samples: &[f32], seed: u64) -> Vec<f32> {
    sum(samples, &hiss(samples.len(), 0.0005, seed))
}

/// How like `wanted` something is, whatever its gain, in dB.
fn likeness(wanted: &[f32], found: &[f32]) -> f32 {
    let dot = |left: &[f32], right: &[f32]| left.iter().zip(right).map(|(left, right)| left * right).sum::<f32>();
    snr(&scaled(wanted, dot(wanted, found) / dot(wanted, wanted)), found)
}

#[test]
fn bleed_goes_down_to_the_room_tone_whatever_the_gains_and_two_at_once_both_stay() {
    let folder = Folder::new();
    let (host, guest) = (
        person(&[(0..4, 0.05), (9..12, 0.05)], 1),
        person(&[(4..8, 0.04), (10..14, 0.04)], 2),
    );
    let from_afar = |voice: &[f32]| scaled(&in_room(&[&[0.0; 60], &voice[60..]].concat(), RATE, 0.3, 0.6, 1), 0.2);
    for gain in [0.1, 8.0] {
        let microphones = [
            noisy(&sum(&host, &from_afar(&guest)), 1),
            scaled(&noisy(&sum(&guest, &from_afar(&host)), 2), gain),
        ];
        folder.write("table.wav", RATE, 2, &interleaved(&microphones[0], &microphones[1]));
        folder.succeed("mix table.wav -o out.wav --tracks tracks --force");
        let [first, second] = [1, 2].map(|channel| folder.read(&format!("tracks/table-{channel}.wav")));
        for (track, own, other, voice) in [(&first, 1..4, 5..8, &host), (&second, 5..8, 1..4, &guest)] {
            let [own, bleed, room_tone] = [own, other, 15..16].map(|seconds| level(part(track, seconds)));
            assert!(
                bleed < own - 35.0 && bleed > room_tone - 3.0,
                "{own}, {bleed} and {room_tone} dB"
            );
            assert!(likeness(part(voice, 10..12), part(track, 10..12)) > 8.0);
        }
        assert!((level(part(&first, 0..4)) - level(part(&second, 4..8))).abs() < 2.0);
    }
}

#[test]
fn tracks_of_any_rate_and_length_line_up_at_one_loudness_with_any_number_of_jobs() {
    let folder = Folder::new();
    let host = person(&[(0..4, 0.1), (10..14, 0.04)], 1);
    folder.write("host.wav", RATE, 1, &noisy(&host, 1));
    folder.write(
        "guest.wav",
        8000,
        1,
        &sum(&voice(8000, 4 * 8000, 0.004, 2), &hiss(4 * 8000, 4e-5, 2)),
    );
    let command = "mix host.wav guest.wav --offset guest.wav=5 --level --loudness -20";
    folder.succeed(&format!("{command} -o out.wav --tracks tracks -j 1"));
    folder.succeed(&format!("{command} -o again.wav -j 3"));
    let episode = folder.read("out.wav");
    assert!(episode == folder.read("again.wav"));
    assert_eq!(episode.len(), host.len());
    assert!((folder.measure("out.wav")[0] + 20.0).abs() < 0.3);
    let turns = [0..4, 5..9, 10..14].map(|seconds| level(part(&episode, seconds)));
    assert!(turns.iter().all(|turn| (turn - turns[0]).abs() < 2.0), "{turns:?}");
    assert!(likeness(part(&host, 0..1), part(&episode, 0..1)) > 15.0);
    assert!(
        snr(
            &episode,
            &sum(&folder.read("tracks/host.wav"), &folder.read("tracks/guest.wav"))
        ) > 30.0
    );
}

#[test]
fn one_voice_on_two_channels_is_heard_once() {
    let folder = Folder::new();
    let words = noisy(&person(&[(1..9, 0.05)], 1), 1);
    folder.write("twice.wav", RATE, 2, &interleaved(&words, &scaled(&words, -1.0)));
    let said = String::from_utf8(folder.succeed("mix twice.wav -o out.wav").stderr).unwrap();
    assert!(said.contains("no words of its own"), "{said}");
    assert!(likeness(&words, &folder.read("out.wav")) > 15.0);
}

#[test]
fn with_no_flags_a_person_gets_the_working_loudness_and_a_bang_stays_under_the_ceiling() {
    let folder = Folder::new();
    let mut words = noisy(&person(&[(0..16, 0.01)], 1), 1);
    words[8 * SECOND] = 0.5;
    folder.write("host.wav", RATE, 1, &words);
    folder.succeed("mix host.wav -o out.wav --reduction 0");
    let [loudness, peak] = folder.measure("out.wav");
    assert!((loudness + 23.0).abs() < 1.0, "{loudness} LUFS");
    assert!((-2.5..=-1.0).contains(&peak), "{peak} dBTP");
}

#[test]
fn music_is_not_cleaned_fades_across_the_words_and_ducks_under_them() {
    let folder = Folder::new();
    folder.write(
        "host.wav",
        RATE,
        1,
        &noisy(&person(&[(0..4, 0.05), (11..16, 0.05)], 1), 1),
    );
    // Cleaning would take out a steady tone.
    let jingle = tone(RATE, 6 * SECOND, 5000.0, 0.5);
    folder.write("jingle.wav", RATE, 2, &interleaved(&jingle, &jingle));
    folder.write("bed.wav", RATE, 1, &tone(RATE, 5 * SECOND, 6000.0, 0.01));
    folder.succeed("mix host.wav --intro jingle.wav --outro jingle.wav --bed bed.wav -o out.wav --tracks tracks");
    let (episode, host) = (side(&folder.read("out.wav"), 0), folder.read("tracks/host.wav"));
    assert_eq!(episode.len(), host.len());
    let music = sum(&episode, &scaled(&host, -std::f32::consts::FRAC_1_SQRT_2));
    let at = |tenths: usize, hertz: f32| {
        band_level(
            RATE,
            &music[tenths * SECOND / 10..][..SECOND / 2],
            hertz - 200.0..hertz + 200.0,
        )
    };
    // The first word comes at 4 s, and the last ends at 20 s.
    let loudness = |start: u32, seconds: u32| {
        folder.ffmpeg(&format!("-i out.wav -ss {start} -t {seconds} part.wav"));
        folder.measure("part.wav")[0]
    };
    assert!((loudness(0, 3) - loudness(15, 3)).abs() < 2.0);
    assert!((8.0..25.0).contains(&(at(10, 5000.0) - at(45, 5000.0))));
    assert!((8.0..25.0).contains(&(at(10, 5000.0) - at(188, 5000.0))));
    assert!((at(10, 5000.0) - at(220, 5000.0)).abs() < 0.5);
    assert!((at(104, 6000.0) - at(65, 6000.0) - 10.0).abs() < 1.0);
    assert!((at(165, 6000.0) - at(65, 6000.0)).abs() < 3.5, "the bed is looped");
    assert!(at(100, 5000.0) < -90.0 && at(220, 6000.0) < -90.0);
}

#[test]
fn what_cannot_be_mixed_is_refused_and_nothing_is_overwritten() {
    let (folder, _) = Folder::with_take(RATE, SECOND);
    folder.write("silent.wav", RATE, 1, &[0.0; SECOND]);
    for (arguments, cause) in [
        ("take.wav -o take.wav --force", "also an input"),
        ("take.wav -o out.wav --tracks . --force", "also an input"),
        ("take.wav --bed silent.wav -o silent.wav --force", "also an input"),
        ("take.wav -o silent.wav", "--force"),
        ("take.wav missing.wav -o out.wav", "missing.wav"),
        ("take.wav -o out.wav --offset guest.wav=1", "no input"),
        ("take.wav -o out.wav --intro silent.wav", "intro: it is silent"),
        ("take.wav -o out.wav --listen", "Listen"),
    ] {
        folder.refuse(&format!("mix {arguments}"), cause);
    }
}
