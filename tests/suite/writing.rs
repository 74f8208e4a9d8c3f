//! Outputs of every kind must hold the same sound, picture and tags. ffmpeg reads them back.

use crate::support::files::Folder;
use crate::support::signals::*;

const RATE: u32 = 48_000;
const SECOND: usize = RATE as usize;
const UNCHANGED: &str = "--bypass --method subtraction --force";

/// How much later `found` is than `expected`, in samples, if it is within two milliseconds.
fn delay(expected: &[f32], found: &[f32]) -> Option<isize> {
    let start = 3 * SECOND / 4;
    let part = |signal: &[f32], delay: isize| signal[start.strict_add_signed(delay)..][..SECOND].to_vec();
    let fit = |delay: isize| snr(&part(expected, 0), &part(found, delay));
    (-96..=96)
        .max_by(|&left, &right| fit(left).total_cmp(&fit(right)))
        .filter(|&best| fit(best) > 20.0)
}

#[test]
fn every_format_is_written_in_time() {
    let (folder, take) = Folder::with_take(RATE, 2 * SECOND);
    folder.write("take.wav", RATE, 1, &take);
    for extension in ["aiff", "flac", "mp3", "m4a", "opus", "ogg"] {
        folder.succeed(&format!("denoise take.wav -o out.{extension} {UNCHANGED}"));
        assert_eq!(
            delay(&take, &folder.decode_with_ffmpeg(&format!("out.{extension}"))),
            Some(0),
            "{extension}"
        );
    }
}

#[test]
fn only_lossy_formats_and_video_need_ffmpeg() {
    let (folder, take) = Folder::with_take(RATE, 2 * SECOND);
    let mut command = folder.command_without_ffmpeg(&format!("denoise take.wav -o out.aiff {UNCHANGED}"));
    assert!(command.status().unwrap().success());
    assert!(folder.decode_with_ffmpeg("out.aiff") == take);
    folder.expect_refusal(
        folder.command_without_ffmpeg("denoise take.wav -o out.mp3"),
        "needs ffmpeg",
    );
}

#[test]
fn a_video_keeps_its_picture_and_its_sync() {
    let (folder, _) = Folder::with_take(RATE, 2 * SECOND);
    let picture = "-f lavfi -i testsrc=s=64x64:r=10:d=2.5 -itsoffset 0.25 -i take.wav -c:v mpeg4";
    for (source, codec) in [
        ("in.mp4", "aac -b:a 192k"),
        ("in.mkv", "libopus"),
        ("in.avi", "pcm_s16le"),
    ] {
        folder.ffmpeg(&format!("{picture} -c:a {codec} {source}"));
        let frames = |name: &str| folder.ffmpeg(&format!("-i {name} -map 0:v -fps_mode passthrough -f rawvideo -"));
        for target in ["out.mp4", "out.mov", "out.mkv"] {
            folder.succeed(&format!("denoise {source} -o {target} {UNCHANGED}"));
            assert!(frames(target) == frames(source), "{source} to {target}");
            let delay = delay(&folder.decode_with_ffmpeg(source), &folder.decode_with_ffmpeg(target));
            assert!(
                delay.is_some_and(|samples| samples.abs() <= 48),
                "{source} to {target}: {delay:?}"
            );
        }
    }
}

#[test]
fn tags_and_cover_art_pass_between_all_formats() {
    let (folder, _) = Folder::with_take(RATE, 2 * SECOND);
    folder.ffmpeg("-f lavfi -i testsrc=s=32x32 -frames:v 1 cover.png");
    let cover = "-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic";
    folder.ffmpeg(&format!(
        "-i take.wav {cover} -metadata title=Épisode -metadata artist=Host 0.flac"
    ));
    let chain = [
        "0.flac", "1.flac", "2.mp3", "3.m4a", "4.opus", "5.aiff", "6.ogg", "7.wav", "8.flac",
    ];
    for pair in chain.windows(2) {
        folder.succeed(&format!("denoise {} -o {} {UNCHANGED}", pair[0], pair[1]));
        let name = pair[1];
        // ffmpeg gives the tags of an Ogg file to its stream.
        let scope = if name.ends_with("opus") || name.ends_with("ogg") {
            "0:s:a"
        } else {
            "0"
        };
        let tags =
            String::from_utf8(folder.ffmpeg(&format!("-i {name} -map_metadata {scope} -f ffmetadata -"))).unwrap();
        for value in ["=Épisode\n", "=Host\n"] {
            assert!(tags.contains(value), "{name}: {tags}");
        }
        assert!(
            folder.ffmpeg(&format!("-i {name} -map 0:v -c copy -f image2pipe -")) == folder.get("cover.png"),
            "{name}"
        );
    }
}

#[test]
fn the_sample_format_and_the_channel_mask_are_kept() {
    let (folder, _) = Folder::with_take(RATE, 2 * SECOND);
    folder.ffmpeg("-i take.wav -sample_fmt s16p -c:a alac alac.m4a");
    folder.succeed(&format!("denoise alac.m4a -o out.wav {UNCHANGED}"));
    assert_eq!(
        hound::WavReader::open(folder.path("out.wav"))
            .unwrap()
            .spec()
            .bits_per_sample,
        16
    );

    folder.ffmpeg("-i take.wav -af aformat=channel_layouts=2.1 in.flac");
    folder.succeed(&format!("denoise in.flac -o out.flac {UNCHANGED}"));
    folder.succeed(&format!("denoise out.flac -o out.wav {UNCHANGED}"));
    let bytes = folder.get("out.wav");
    let format = bytes.windows(4).position(|id| id == b"fmt ").unwrap();
    assert_eq!(bytes[format + 28..][..4], [0b1011, 0, 0, 0]);
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    let (folder, take) = Folder::with_take(RATE, 2 * SECOND);
    folder.refuse("denoise take.wav -o out.flac --sample-format float", "only integers");
    folder.refuse(
        "denoise take.wav -o out.mp3 --sample-format 24",
        "no choice of sample format",
    );
    folder.write("three.wav", RATE, 3, &take);
    folder.refuse("denoise three.wav -o out.mp3", "at most 2 channels");
}
