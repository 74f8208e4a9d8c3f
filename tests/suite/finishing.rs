//! Loudness, peaks, rates and presets, as ffmpeg measures them.

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

const RATE: u32 = 48_000;
const SECOND: usize = RATE as usize;

/// A folder with `in.wav`: a loud speaker, a pause and a quiet speaker, in hiss.
fn with_talk(seed: u64) -> Folder {
    let folder = Folder::new();
    let turns = [(0.06, seed), (0.015, seed + 10)].map(|(level, seed)| voice(RATE, 4 * SECOND, level, seed));
    let words = turns.join(&[0.0; SECOND][..]);
    folder.write_mono("in.wav", RATE, &sum(&words, &hiss(words.len(), 0.002, seed)));
    folder
}

#[test]
fn the_loudness_and_the_ceiling_are_met_and_reported_also_after_lossy_encoding() {
    for (seed, name) in (1..).zip(["out.wav", "out.mp3", "out.m4a", "out.opus"]) {
        let folder = with_talk(seed);
        let report = folder.report(&format!("in.wav -o {name} --loudness -14 --true-peak -2"));
        assert_eq!(warnings(&report), "");
        let [loudness, peak] = folder.measure(name);
        assert!((loudness + 14.0).abs() < 0.5, "{name}: {loudness} LUFS");
        assert!((-4.0..=-2.0).contains(&peak), "{name}: {peak} dBTP");
        for (side, measured) in [("input", folder.measure("in.wav")), ("output", [loudness, peak])] {
            for (figure, measured) in ["loudness_lufs", "true_peak_dbtp"].into_iter().zip(measured) {
                let reported = report[format!("{side}_{figure}")].as_f64().unwrap();
                assert!((reported - measured).abs() < 0.3, "{name}: {side} {figure} {reported}");
            }
        }
    }
}

#[test]
fn a_pipe_is_finished_as_a_file_is() {
    let folder = with_talk(1);
    folder.succeed("denoise in.wav -o out.wav --preset podcast");
    let script = "cat in.wav | \"$KALMER\" denoise - -o piped.wav --preset podcast";
    assert!(folder.shell(script).output().unwrap().status.success());
    assert!(folder.read("piped.wav") == folder.read("out.wav"));
}

#[test]
fn a_preset_is_the_flags_that_the_help_shows_and_a_flag_beside_it_wins() {
    let folder = with_talk(1);
    let help = String::from_utf8(folder.succeed("denoise --help").stdout).unwrap();
    let presets = help.rsplit("Presets:").next().unwrap().trim().lines();
    assert_eq!(presets.clone().count(), 4);
    for (name, flags) in presets.map(|line| line.trim().split_once(' ').unwrap()) {
        folder.succeed(&format!("denoise in.wav -o {name}/ --preset {name}"));
        folder.succeed(&format!("denoise in.wav -o {name}-flags/ {flags}"));
        let output = if name == "audiobook" { "in.mp3" } else { "in.wav" };
        assert!(folder.get(&format!("{name}/{output}")) == folder.get(&format!("{name}-flags/{output}")));
    }
    folder.succeed("denoise in.wav -o out.wav --preset podcast --loudness -20");
    assert!((folder.measure("out.wav")[0] + 20.0).abs() < 0.5);
}

#[test]
fn every_chapter_meets_acx_with_the_same_floor() {
    let folder = Folder::new();
    // A dead booth, a noisy one, an offset, and an edit's digital silence.
    for (seed, (noise, offset, is_gated)) in (1..).zip([
        (5e-5, 0.0, false),
        (0.012, 0.0, false),
        (0.001, 0.01, false),
        (0.001, 0.0, true),
    ]) {
        let words = [0, 10]
            .map(|other| voice(RATE, 3 * SECOND, 0.05, seed + other))
            .join(&[0.0; 2 * SECOND][..]);
        let mut chapter = sum(
            &sum(&words, &hiss(words.len(), noise, seed)),
            &vec![offset; words.len()],
        );
        chapter[7 * SECOND / 2..][..SECOND * usize::from(is_gated)].fill(0.0);
        folder.write("in.wav", RATE, 1, &chapter);
        let said = warnings(&folder.report("in.wav -o acx/ --preset audiobook"));
        assert!(
            said.contains("added at its head") && said.contains("added at its tail") && !said.contains("floor"),
            "{said}"
        );
        let stream = &folder.streams("acx/in.mp3", "audio")[0];
        assert_eq!([&stream["sample_rate"], &stream["bit_rate"]], ["44100", "192000"]);
        let samples = folder.decode_with_ffmpeg("acx/in.mp3");
        assert!((-23.0..-18.0).contains(&level(&samples)));
        assert!(folder.measure("acx/in.mp3")[1] < -3.0);
        let part = |tenths: usize| level(&samples[4410 * tenths..][..4410 * 6]);
        for floor in [part(0), part(45), level(&samples[samples.len() - 4410 * 7..])] {
            assert!((-75.0..-69.0).contains(&floor), "{floor} dB in chapter {seed}");
        }
    }
}

#[test]
fn added_room_tone_moves_the_chapters_and_never_a_videos_sound() {
    let folder = with_talk(1);
    folder.put(
        "list.txt",
        b";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=5\nEND=9\ntitle=Guest\n",
    );
    folder.ffmpeg("-i in.wav -i list.txt -map_chapters 1 in.mp3");
    folder.report("in.mp3 -o out.mp3 --room-tone -70");
    let start: f64 = folder.probe("out.mp3")["chapters"][0]["start_time"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    assert!((start - 5.8).abs() < 0.11, "{start}");
    folder.ffmpeg("-f lavfi -i testsrc=s=32x32:r=5:d=9 -i in.wav -c:v mpeg4 -c:a pcm_s16le in.mov");
    let report = folder.report("in.mov -o out.mov --room-tone -70");
    assert!(warnings(&report).contains("not added"), "{report}");
    assert_eq!(report["frames"], 9 * SECOND);
}

#[test]
fn a_take_of_any_level_is_finished_and_a_bang_does_not_set_its_voice() {
    let folder = Folder::new();
    let finished = |gain: f32, bang: f32| {
        let mut take = scaled(
            &sum(&voice(RATE, 8 * SECOND, 0.05, 1), &hiss(8 * SECOND, 0.001, 1)),
            gain,
        );
        take.extend(scaled(&voice(RATE, SECOND / 2, 0.05, 2), gain * bang));
        folder.write("in.wav", RATE, 1, &take);
        assert_eq!(warnings(&folder.report("in.wav -o out.wav --level --loudness -16")), "");
        assert!((folder.measure("out.wav")[0] + 16.0).abs() < 0.5);
        level(&folder.read("out.wav")[..8 * SECOND])
    };
    let usual = finished(1.0, 1.0);
    for (gain, bang) in [(0.03, 1.0), (0.001, 1.0), (0.1, 30.0)] {
        assert!((finished(gain, bang) - usual).abs() < 1.5, "{gain} and {bang}");
    }
}

#[test]
fn loudness_counts_surrounds_more_and_a_subwoofer_not_at_all() {
    let folder = with_talk(1);
    folder.ffmpeg("-i in.wav -af pan=5.1|c2=0.5*c0|c3=2*c0|c4=c0|c5=c0 -c:a pcm_f32le wide.wav");
    folder.report("wide.wav -o out.wav --loudness -23 --method subtraction");
    assert!((folder.measure("out.wav")[0] + 23.0).abs() < 0.2);
}

#[test]
fn the_sides_of_a_programme_get_one_gain_and_keep_their_labels() {
    let folder = with_talk(1);
    let sides = "[0]pan=FL|c0=c0[left];[0]pan=FR|c0=0.5*c0[right]";
    folder.ffmpeg(&format!(
        "-i in.wav -filter_complex {sides} -map [left] -map [right] -c:a pcm_s24le sides.mov"
    ));
    assert_eq!(
        warnings(&folder.report("sides.mov -o out.mov --level --loudness -23")),
        ""
    );
    let [left, right] = [0, 1].map(|track| level(&folder.decode_track("out.mov", track)));
    assert!((left - right - 6.0).abs() < 0.2, "{left} and {right} dB");
    let labels = |name| {
        folder
            .streams(name, "audio")
            .iter()
            .map(|stream| stream["channel_layout"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(labels("out.mov"), labels("sides.mov"));
}

#[test]
fn stems_add_up_to_the_input_and_leave_the_output_as_it_is() {
    let folder = Folder::new();
    let dry = voice(RATE, 4 * SECOND, 0.05, 1);
    let (wet, noise) = (in_room(&dry, RATE, 0.5, 0.7, 1), hiss(dry.len(), 0.01, 1));
    let input = interleaved(&sum(&wet, &noise), &sum(&wet, &hiss(dry.len(), 0.01, 2)));
    folder.write("in.wav", RATE, 2, &input);
    folder.succeed("denoise in.wav -o plain.wav --loudness -20");
    folder.succeed("denoise in.wav -o out.wav --loudness -20 --stems stems");
    assert!(folder.read("out.wav") == folder.read("plain.wav"));
    let [voice, room, music, rest] =
        ["voice", "room", "music", "noise"].map(|name| folder.read(&format!("stems/{name}.wav")));
    assert!(snr(&input, &sum(&sum(&voice, &room), &sum(&music, &rest))) > 120.0);
    assert!(snr(&dry, &side(&voice, 0)) > snr(&dry, &wet) + 1.0);
    assert!(snr(&noise, &side(&rest, 0)) > 5.0);
    folder.refuse(
        "denoise stems/voice.wav -o again.wav --stems stems --force",
        "also an input",
    );
}

#[test]
fn a_missed_standard_is_explained() {
    let folder = with_talk(1);
    let report = folder.report("in.wav -o out.mp3 --preset audiobook --reduction 0");
    assert!(warnings(&report).contains("noise floor"), "{report}");
}

#[test]
fn silence_noise_and_tiny_clips_are_not_amplified() {
    let folder = Folder::new();
    for (input, cause) in [
        (vec![0.0; SECOND], "silence or noise"),
        (hiss(3 * SECOND, 0.01, 1), "silence or noise"),
        (voice(RATE, SECOND * 35 / 100, 0.01, 1), "shorter than"),
    ] {
        folder.write("in.wav", RATE, 1, &input);
        let report = folder.report("in.wav -o out.wav --loudness -16");
        assert!(warnings(&report).contains(cause), "{report}");
        assert!(level(&folder.read("out.wav")) <= level(&input) + 0.5);
    }
}

#[test]
fn a_change_of_rate_keeps_the_time_and_the_length() {
    let (folder, _) = Folder::with_take(RATE, 2 * SECOND);
    for rate in [16_000, 44_100, 96_000] {
        folder.report(&format!("take.wav -o out.wav --reduction 0 --rate {rate}"));
        let expected = sweep(rate, 2 * rate as usize, 600.0);
        let snr = snr(&expected, &folder.read("out.wav"));
        assert!(snr > 40.0, "{rate} Hz: {snr} dB");
    }
}
