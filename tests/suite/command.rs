//! The command: its flags, its refusals and its reports.

use kalmer::{Method, NoiseModel};
use serde_json::Value;

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

fn with_take() -> (Folder, Vec<f32>) {
    let folder = Folder::new();
    let (_, noisy) = noisy_voice(16_000, 1.0);
    folder.write("in.wav", 16_000, 1, &noisy);
    (folder, noisy)
}

fn json(output: &[u8]) -> Value {
    serde_json::from_slice(output).unwrap()
}

#[test]
fn flags_give_the_librarys_samples() {
    let (folder, noisy) = with_take();
    folder.succeed("denoise in.wav -o out.wav --method vector --iterations 5 --reduction 12 --noise-model white --adapt-speed 75 --noise-offset -3 --mix 50");
    let controls = controls(|controls| {
        controls.method = Method::Vector;
        controls.iterations = 5;
        controls.reduction = 12.0;
        controls.noise_model = NoiseModel::White;
        controls.adapt_speed = 0.75;
        controls.noise_offset = -3.0;
        controls.mix = 0.5;
    });
    assert!(folder.read("out.wav") == clean(16_000, 1, controls, &noisy));
}

#[test]
fn bad_input_gets_one_line_and_leaves_nothing() {
    let (folder, noisy) = with_take();
    let whole = folder.get("in.wav");
    folder.put("empty.wav", b"");
    folder.put("text.wav", b"These are not the samples that you are looking for.");
    folder.put(
        "huge.wav",
        &[&whole[..12], b"iXML\xff\xff\xff\x7f", &whole[12..]].concat(),
    );
    folder.write("slow.wav", 4000, 1, &noisy);
    folder.write("wide.wav", 8000, 80, &noisy);
    folder.write("none.wav", 8000, 1, &[]);
    let causes = [
        ("missing.wav", "missing.wav"),
        ("empty.wav", "empty"),
        ("text.wav", "not WAV"),
        ("huge.wav", "huge.wav"),
        ("slow.wav", "4000 Hz"),
        ("wide.wav", "80 channels"),
        ("none.wav", "no audio"),
    ];
    for (name, cause) in causes {
        folder.refuse(&format!("denoise {name} -o out.wav"), cause);
    }
    folder.refuse("denoise in.wav -o out.xyz", ".wav, .flac");
    folder.refuse("denoise in.wav -o nowhere/out.wav", "nowhere");
    folder.refuse(
        "denoise in.wav -o out.wav --profile text.wav",
        "not a Kalmer noise profile",
    );
    folder.put(
        "live.safetensors",
        include_bytes!("../../crates/engine/weights/live.safetensors"),
    );
    folder.refuse("denoise in.wav -o out.wav --weights live.safetensors", "another --mode");
    folder.refuse("learn in.wav -o room.kalmer --range 5-6", "nothing to learn");
}

#[test]
fn nothing_is_overwritten_unasked_and_inputs_never() {
    let (folder, _) = with_take();
    let input = folder.get("in.wav");
    folder.put("out.wav", b"precious");
    folder.refuse("denoise in.wav -o out.wav", "--force");
    assert_eq!(folder.get("out.wav"), b"precious");
    for arguments in [
        "denoise in.wav -o ./in.wav",
        "denoise in.wav -o .",
        "denoise in.wav -o out.wav --plot in.wav",
        "learn in.wav -o in.wav",
    ] {
        folder.refuse(&format!("{arguments} --force"), "never overwritten");
    }
    folder.succeed("denoise in.wav -o out.wav --force");
    assert!(folder.get("in.wav") == input);
    assert_eq!(folder.read("out.wav").len(), 16_000);
}

#[test]
fn a_bad_file_in_a_folder_does_not_stop_the_rest() {
    let (folder, _) = with_take();
    for name in ["takes/a.wav", "takes/deeper/b", "takes/a.aiff"] {
        folder.put(name, &folder.get("in.wav"));
    }
    folder.put("takes/bad.wav", b"RIFF");
    folder.put("takes/notes.txt", b"Not audio.");
    let output = folder.command("denoise takes -o cleaned --json").output().unwrap();
    let summary = json(&output.stdout);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(summary["files"].as_array().unwrap().len(), 4);
    // The second of two files that would get the same name fails too.
    assert_eq!(summary["failed"], 2);
    assert!(folder.read("cleaned/a.wav") == folder.read("cleaned/deeper/b.wav"));
    assert!(!folder.path("cleaned/bad.wav").exists());
}

#[test]
fn a_folder_run_names_each_recording_that_it_leaves_out() {
    let (folder, _) = with_take();
    folder.put("takes/good.wav", &folder.get("in.wav"));
    folder.ffmpeg("-i in.wav takes/dictation.wma");
    folder.put("takes/ruined.m4a", b"Nothing is left of it.");
    let output = folder
        .command_without_ffmpeg("denoise takes -o cleaned --json")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(json(&output.stdout)["failed"], 2);
    let message = String::from_utf8_lossy(&output.stderr);
    for name in ["dictation.wma", "ruined.m4a"] {
        assert!(message.contains(name), "{message}");
    }
}

#[test]
fn the_samples_do_not_depend_on_the_number_of_jobs() {
    let (folder, noisy) = with_take();
    folder.write("takes/a.wav", 16_000, 1, &noisy);
    folder.write(
        "takes/b.wav",
        16_000,
        2,
        &interleaved(&noisy, &hiss(noisy.len(), 0.1, 9)),
    );
    for jobs in [1, 3] {
        folder.succeed(&format!("denoise takes -o batch{jobs} --jobs {jobs}"));
        folder.succeed(&format!("denoise takes/b.wav -o single{jobs}.wav --jobs {jobs}"));
    }
    assert!(folder.get("batch1/a.wav") == folder.get("batch3/a.wav"));
    for name in ["batch3/b.wav", "single1.wav", "single3.wav"] {
        assert!(folder.get(name) == folder.get("batch1/b.wav"), "{name}");
    }
}

#[test]
fn a_pipe_gives_what_a_file_does() {
    let (folder, _) = with_take();
    folder.succeed("denoise in.wav -o out.wav");
    let input = std::fs::File::open(folder.path("in.wav")).unwrap();
    assert!(folder.command("denoise - -o -").stdin(input).output().unwrap().stdout == folder.get("out.wav"));
}

#[test]
fn outputs_are_named_after_their_inputs() {
    let (folder, _) = with_take();
    folder.succeed("denoise in.wav");
    assert_eq!(folder.names(), ["in.clean.wav", "in.wav"]);
    folder.put("takes/a.wav", &folder.get("in.wav"));
    folder.ffmpeg("-f lavfi -i testsrc=s=32x32:r=5:d=1 -i in.wav -ac 2 -c:v mpeg4 takes/b.mp4");
    folder.succeed("denoise takes -o cleaned --format same");
    assert!(folder.path("cleaned/a.wav").exists());
    assert_eq!(folder.streams("cleaned/b.mp4", "video").len(), 1);
}

#[test]
fn too_little_noise_for_learn_is_reported() {
    let folder = Folder::new();
    let words = [vec![0.0; 24_000], voice(16_000, 40_000, 0.08, 1)].concat();
    folder.write("in.wav", 16_000, 1, &sum(&words, &hiss(words.len(), 0.003, 2)));
    let warnings_with = |range: &str| warnings(&folder.report(&format!("in.wav -o out.wav --learn {range}")));
    assert_eq!(warnings_with("0-1.5"), "");
    assert!(warnings_with("1.6-2.2").contains("choose a longer pause"));
}

#[test]
fn a_profile_from_a_file_acts_as_learn_does() {
    let (folder, _) = with_take();
    folder.succeed("learn in.wav -o room.kalmer --range 0-0.25");
    for (name, flags) in [
        ("stored", "--profile room.kalmer"),
        ("learned", "--learn 0-0.25"),
        ("ignored", "--profile room.kalmer --noise adaptive"),
        ("tracked", ""),
    ] {
        folder.succeed(&format!("denoise in.wav -o {name}.wav --method subtraction {flags}"));
    }
    let late = |name: &str| folder.read(name).split_off(8000);
    assert!(late("stored.wav") == late("learned.wav"));
    assert!(late("ignored.wav") == late("tracked.wav"));
    assert!(late("stored.wav") != late("tracked.wav"));
}

#[test]
fn clipping_is_reported() {
    let folder = Folder::new();
    folder.write("loud.wav", 8000, 1, &[0.5, 1.5, -1.5]);
    let output = folder.succeed("denoise loud.wav -o out.wav --bypass --sample-format 16 --json");
    assert_eq!(json(&output.stdout)["files"][0]["clipped_samples"], 2);
    let codes: Vec<i16> = hound::WavReader::open(folder.path("out.wav"))
        .unwrap()
        .samples()
        .map(Result::unwrap)
        .collect();
    assert_eq!(codes, [16_384, i16::MAX, i16::MIN]);
}

#[test]
fn the_plot_shows_a_tone_at_its_time_and_pitch_and_the_noise_gone() {
    let folder = Folder::new();
    let late_tone = [vec![0.0; 32_000], tone(16_000, 16_000, 2000.0, 0.5)].concat();
    folder.write("in.wav", 16_000, 1, &sum(&late_tone, &hiss(48_000, 0.01, 1)));
    folder.succeed("denoise in.wav -o out.wav --method mmse --plot out.png");
    let mut reader = png::Decoder::new(std::io::Cursor::new(folder.get("out.png")))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let red = |x: usize, y: usize| u32::from(pixels[3 * (y * width + x)]);
    let green = |x: usize, y: usize| pixels[3 * (y * width + x) + 1];

    // The upper panel's rows. On the mel scale, 2 kHz is 54 % of the way up to 8 kHz.
    let rows = 50..350;
    let brightest = rows.clone().max_by_key(|&y| green(900, y)).unwrap();
    assert!((180..195).contains(&brightest), "row {brightest}");
    assert!(green(900, brightest) > 200);
    assert!(green(700, brightest) < 100, "the tone has not begun");
    let [before, after] = [0, 390].map(|top| rows.clone().map(|y| red(600, top + y)).sum::<u32>());
    assert!(2 * before > 3 * after, "{before} and {after}");
}

#[test]
fn compare_ranks_the_methods_as_the_papers_do() {
    let folder = Folder::new();
    folder.write("voice.wav", 16_000, 1, &voice(16_000, 48_000, 0.1, 1));
    folder.write("white.wav", 8000, 1, &hiss(30_000, 0.1, 1));
    let run = |flags: &str, measure: &str| -> Vec<f64> {
        let rows = json(
            &folder
                .succeed(&format!("compare voice.wav white.wav --snr 5 --json {flags}"))
                .stdout,
        );
        rows.as_array()
            .unwrap()
            .iter()
            .map(|row| row[measure].as_f64().unwrap())
            .collect()
    };
    let goh = run("--method subtraction,ar,voiced,voiced-ideal", "snr");
    assert!((goh[0] - 5.0).abs() < 0.01, "{goh:?}");
    assert!(goh.is_sorted(), "{goh:?}");
    assert!(run("--method scalar,vector", "snr").is_sorted());
    assert!(run("--method untuned,oracle", "snr").is_sorted());
    let coded = run("--method scalar-ideal --coder", "llr");
    assert!(coded[1] < coded[0]);
}

#[test]
fn the_demo_runs_twice_and_shows_a_finished_recording() {
    let folder = Folder::new();
    folder.succeed("demo");
    folder.succeed("demo");
    let [noisy, cleaned, finished] =
        ["noisy", "cleaned", "finished"].map(|name| folder.read(&format!("kalmer-demo/{name}.wav")));
    let [voices, _] = kalmer_engine::synthetic::demo();
    assert!(snr(&voices, &cleaned) > snr(&voices, &noisy) + 6.0);
    let contrast = |samples: &[f32]| level(samples) - level(&samples[12_000..36_000]);
    assert!(contrast(&finished) > contrast(&noisy) + 20.0);
    assert!(level(&finished) > -20.0);
}
