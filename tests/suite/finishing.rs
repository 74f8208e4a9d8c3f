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

/// The loudness and the true peak of a file.
fn measure(folder: &Folder, name: &str) -> [f64; 2] {
    let script = format!("ffmpeg -nostdin -nostats -i {name} -af ebur128=peak=true:framelog=verbose -f null -");
    let log = String::from_utf8(folder.shell(&script).output().unwrap().stderr).unwrap();
    ["I:", "Peak:"].map(|label| {
        let after_label = log.rsplit(label).next().unwrap();
        after_label.split_whitespace().next().unwrap().parse().unwrap()
    })
}

#[test]
fn the_loudness_and_the_ceiling_are_met_and_reported_also_after_lossy_encoding() {
    for (seed, name) in (1..).zip(["out.wav", "out.mp3", "out.m4a", "out.opus"]) {
        let folder = with_talk(seed);
        let report = folder.report(&format!("in.wav -o {name} --loudness -14 --true-peak -2"));
        assert_eq!(warnings(&report), "");
        let [loudness, peak] = measure(&folder, name);
        assert!((loudness + 14.0).abs() < 0.5, "{name}: {loudness} LUFS");
        assert!((-4.0..=-2.0).contains(&peak), "{name}: {peak} dBTP");
        for (side, measured) in [("input", measure(&folder, "in.wav")), ("output", [loudness, peak])] {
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
    assert!((measure(&folder, "out.wav")[0] + 20.0).abs() < 0.5);
}

#[test]
fn an_audiobook_meets_every_figure_of_acx() {
    for seed in 1..=2 {
        let folder = with_talk(seed);
        assert_eq!(warnings(&folder.report("in.wav -o acx/ --preset audiobook")), "");
        let stream = &folder.streams("acx/in.mp3", "audio")[0];
        assert_eq!([&stream["sample_rate"], &stream["bit_rate"]], ["44100", "192000"]);
        let samples = folder.decode_with_ffmpeg("acx/in.mp3");
        assert!((-23.0..-18.0).contains(&level(&samples)));
        assert!(measure(&folder, "acx/in.mp3")[1] < -3.0);
        let room_tone = level(&samples[44_100 * 43 / 10..44_100 * 49 / 10]);
        assert!((-90.0..-60.0).contains(&room_tone), "{room_tone} dB");
    }
}

#[test]
fn a_missed_standard_is_explained() {
    let folder = with_talk(1);
    let report = folder.report("in.wav -o out.mp3 --preset audiobook --reduction 0");
    assert!(warnings(&report).contains("noise floor"), "{report}");
}

#[test]
fn silence_noise_and_tiny_or_faint_clips_are_not_amplified() {
    let folder = Folder::new();
    for (input, cause) in [
        (vec![0.0; SECOND], "silence or noise"),
        (hiss(3 * SECOND, 0.01, 1), "silence or noise"),
        (voice(RATE, SECOND * 35 / 100, 0.01, 1), "shorter than"),
        (voice(RATE, 3 * SECOND, 0.0005, 1), "over 40 dB"),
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
