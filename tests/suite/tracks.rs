//! All that an input holds beside its sound must reach the output, or be named in a warning.

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

const RATE: u32 = 48_000;
const LENGTH: usize = 2 * RATE as usize;
const PICTURE: &str = "-f lavfi -i testsrc=s=32x32:r=5:d=2";
const UNCHANGED: &str = "--reduction 0 --method subtraction";

/// A folder with a video of this name, which has two tracks of hiss, subtitles and a chapter.
fn with_video(name: &str, codecs: &str) -> Folder {
    let folder = Folder::new();
    folder.write_mono("hiss.wav", RATE, &hiss(LENGTH, 0.05, 1));
    folder.put("words.srt", b"1\n00:00:00,500 --> 00:00:01,500\nHello\n");
    let chapter = ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=1500\ntitle=One\n";
    folder.put("chapters.txt", chapter.as_bytes());
    let inputs = format!("{PICTURE} -i hiss.wav -i words.srt -i chapters.txt");
    let streams = "-map 0 -map 1 -map 1 -map 2 -map_chapters 3";
    let marks = "-metadata:s:a:0 language=deu -metadata:s:a:1 language=fra -disposition:a:0 0 -disposition:a:1 default";
    folder.ffmpeg(&format!("{inputs} {streams} {marks} -c:v mpeg4 {codecs} {name}"));
    folder
}

#[test]
fn every_sound_track_is_cleaned_and_keeps_its_language_and_flags() {
    for (name, codecs) in [("in.mp4", "-c:a aac -c:s mov_text"), ("in.mkv", "-c:a ac3 -c:s srt")] {
        let folder = with_video(name, codecs);
        for output in ["out.mp4", "out.mkv", "out.mov"] {
            let report = folder.report(&format!("{name} -o {output}"));
            assert_eq!(warnings(&report), "", "{name} to {output}");
            assert_eq!(report["tracks"].as_array().unwrap().len(), 2);
            let tracks = folder.streams(output, "audio");
            assert_eq!(tracks.len(), 2);
            for (index, language) in ["deu", "fra"].into_iter().enumerate() {
                let found = tracks[index]["tags"]["language"].as_str().unwrap();
                assert_eq!(found.replace("ger", "deu"), language, "{name} to {output}");
                assert_eq!(tracks[index]["disposition"]["default"], index, "{name} to {output}");
                assert!(level(&folder.decode_track(output, index)) < -40.0);
            }
            assert_eq!(folder.streams(output, "subtitle").len(), 1, "{name} to {output}");
            assert_eq!(folder.probe(output)["chapters"][0]["tags"]["title"], "One");
        }
    }
}

#[test]
fn a_track_that_is_not_picked_is_copied_untouched() {
    let folder = with_video("in.mkv", "-c:a ac3 -c:s srt");
    folder.succeed("denoise in.mkv -o out.mkv --track 2");
    let first_track = |name: &str| folder.ffmpeg(&format!("-i {name} -map 0:a:0 -c copy -f ac3 -"));
    assert!(first_track("out.mkv") == first_track("in.mkv"));
    assert!(level(&folder.decode_track("out.mkv", 1)) < -40.0);
    folder.refuse("denoise in.mkv -o new.mkv --track 3", "no sound track 3");
}

#[test]
fn what_the_output_cannot_hold_is_named_even_when_quiet() {
    let folder = with_video("in.mkv", "-c:a ac3 -c:s srt");
    let output = folder.succeed("denoise in.mkv -o out.wav --quiet");
    let message = String::from_utf8_lossy(&output.stderr);
    for lost in ["sound track", "subtitles"] {
        assert!(message.contains(lost), "{message}");
    }
}

#[test]
fn chapters_pass_between_formats() {
    let folder = with_video("0.mkv", "-c:a flac -c:s srt");
    for pair in ["0.mkv", "1.wav", "2.mp3", "3.flac", "4.m4a", "5.opus", "6.mkv"].windows(2) {
        folder.succeed(&format!("denoise {} -o {} {UNCHANGED}", pair[0], pair[1]));
    }
    assert_eq!(folder.probe("6.mkv")["chapters"][0]["tags"]["title"], "One");
}

#[test]
fn the_bit_rate_does_not_fall() {
    let folder = Folder::new();
    folder.write_mono("hiss.wav", RATE, &hiss(LENGTH, 0.05, 1));
    for name in ["a.mp3", "a.m4a", "a.opus"] {
        folder.ffmpeg(&format!("-i hiss.wav -b:a 224k {name}"));
        folder.succeed(&format!("denoise {name} -o out-{name} {UNCHANGED}"));
        let [before, after] = [name.into(), format!("out-{name}")].map(|name| folder.get(&name).len());
        assert!(10 * after > 9 * before, "{name}: {after} bytes for {before}");
    }
}

#[test]
fn no_microphone_is_coded_as_a_subwoofer() {
    let folder = Folder::new();
    for channels in [3, 4, 5, 6, 8] {
        let microphones: Vec<Vec<f32>> = (0..channels)
            .map(|channel| sweep(RATE, LENGTH, 600.0 + 200.0 * channel as f64))
            .collect();
        let samples: Vec<f32> = (0..LENGTH)
            .flat_map(|time| microphones.iter().map(move |sweep| sweep[time]))
            .collect();
        let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        // ffmpeg marks these with the usual layout, as some recorders do.
        folder.put("raw", &bytes);
        folder.ffmpeg(&format!(
            "-f f32le -ar {RATE} -ac {channels} -i raw -c:a pcm_s16le in.wav"
        ));
        for name in ["out.m4a", "out.ogg", "out.opus", "out.flac"] {
            let arguments = format!("denoise in.wav -o {name} --force {UNCHANGED}");
            if !folder.command(&arguments).output().unwrap().status.success() {
                assert!(channels > 5 && name != "out.flac", "{channels} channels to {name}");
                folder.refuse(&arguments, "subwoofer");
                continue;
            }
            let found = folder.decode_with_ffmpeg(name);
            let snr = snr(&samples, &found[..samples.len()]);
            assert!(snr > 15.0, "{channels} channels to {name}: {snr} dB");
        }
    }
}
