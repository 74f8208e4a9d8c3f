//! What an output lacks of its input is named, and the report is that of the file as ffprobe sees it.

use serde_json::Value;

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

const RATE: u32 = 48_000;
const SECOND: usize = RATE as usize;
const UNCHANGED: &str = "--reduction 0 --method subtraction";
const PICTURE: &str = "-f lavfi -i testsrc=s=32x32:r=5:d=1";
/// Each ending, with ffmpeg's flags for such an input and the codec that Kalmer writes.
const FORMATS: [(&str, &str, &str); 9] = [
    ("wav", "", "pcm_"),
    ("aiff", "-write_id3v2 1", "pcm_"),
    ("flac", "", "flac"),
    ("mp3", "", "mp3"),
    ("m4a", "", "aac"),
    ("opus", "", "opus"),
    ("mp4", "-c:v mpeg4", "aac"),
    ("mov", "-c:v mpeg4 -c:a pcm_s16le", "pcm_"),
    ("mkv", "-c:v mpeg4 -c:a flac", "flac"),
];

fn has_tag(probe: &Value, wanted: &str) -> bool {
    let places = [&probe["format"], &probe["streams"][0]];
    places
        .iter()
        .filter_map(|place| place["tags"].as_object())
        .any(|tags| tags.values().any(|value| value == wanted))
}

#[test]
fn random_conversions_agree_with_ffprobe_in_codec_tags_and_report() {
    let (folder, _) = Folder::with_take(RATE, SECOND);
    let mut random = fastrand::Rng::with_seed(1);
    for (from, flags, _) in FORMATS.into_iter().cycle().take(2 * FORMATS.len()) {
        let (to, _, codec) = random.choice(FORMATS).unwrap();
        let rate = random.choice([22_050, 32_000, 48_000, 96_000]).unwrap();
        let picture = if flags.contains("-c:v") { PICTURE } else { "" };
        folder.ffmpeg(&format!(
            "{picture} -i take.wav {flags} -metadata title=Morning -metadata artist=Host in.{from}"
        ));
        let case = format!("in.{from} -o out.{to} --rate {rate} {UNCHANGED}");
        let (report, output) = (folder.report(&case), format!("out.{to}"));
        let stream = &folder.streams(&output, "audio")[0];
        assert!(stream["codec_name"].as_str().unwrap().starts_with(codec), "{case}");
        assert_eq!(
            report["sample_rate"].to_string(),
            stream["sample_rate"].as_str().unwrap(),
            "{case}"
        );
        assert_eq!(report["channels"], stream["channels"], "{case}");
        let [loudness, peak] = folder.measure(&output);
        assert!(
            (report["output_loudness_lufs"].as_f64().unwrap() - loudness).abs() < 0.3,
            "{case}"
        );
        assert!(
            (report["output_true_peak_dbtp"].as_f64().unwrap() - peak).abs() < 0.3,
            "{case}"
        );
        let are_kept = ["Morning", "Host"]
            .iter()
            .all(|value| has_tag(&folder.probe(&output), value));
        assert_eq!(warnings(&report).contains("its tags"), !are_kept, "{case}: {report}");
    }
}

#[test]
fn what_can_be_kept_is_kept() {
    let (folder, _) = Folder::with_take(RATE, SECOND);
    let tags = "-metadata com.apple.quicktime.model=Phone -movflags use_metadata_tags";
    for (making, output, kind, codec) in [
        (
            "-i take.wav -c:a alac in.m4a".to_owned(),
            "in.clean.m4a",
            "audio",
            "alac",
        ),
        (
            format!("{PICTURE} -i take.wav -f mpegts in.m2t"),
            "in.clean.mkv",
            "video",
            "mpeg2video",
        ),
        (
            "-i take.wav -ac 4 -c:a pcm_s24le four.mov".to_owned(),
            "four.clean.mov",
            "audio",
            "pcm_s24le",
        ),
        (
            format!("{PICTURE} -i take.wav -c:v mpeg4 {tags} in.mov"),
            "in.clean.mov",
            "video",
            "mpeg4",
        ),
    ] {
        folder.ffmpeg(&making);
        let input = making.rsplit(' ').next().unwrap();
        assert_eq!(warnings(&folder.report(&format!("{input} {UNCHANGED}"))), "", "{input}");
        assert_eq!(folder.streams(output, kind)[0]["codec_name"], codec);
    }
    assert!(has_tag(&folder.probe("in.clean.mov"), "Phone"));
    let place = |name: &[u8]| folder.get("in.clean.mov").windows(4).position(|found| found == name);
    assert!(place(b"moov") < place(b"mdat"));

    folder.write("hiss.wav", 32_000, 1, &hiss(64_000, 0.1, 1));
    folder.report(&format!("hiss.wav -o out.opus {UNCHANGED}"));
    let decoded = folder.decode_with_ffmpeg("out.opus");
    assert!(band_level(RATE, &decoded, 13_000.0..15_000.0) > band_level(RATE, &decoded, 3000.0..5000.0) - 6.0);
}

#[test]
fn what_cannot_be_kept_is_named() {
    let (folder, take) = Folder::with_take(RATE, SECOND);
    folder.write("hot.wav", RATE, 1, &scaled(&take, 4.0));
    folder.ffmpeg(&format!("{PICTURE} -i take.wav -c:v mpeg4 -f matroska browser.webm"));
    folder.ffmpeg(&format!(
        "{PICTURE} -i take.wav -map 0 -map 1 -map 1 -c:v mpeg4 spatial.mov"
    ));
    let mut bytes = folder.get("spatial.mov");
    for (old, new) in [(b"mp4a", b"apac"), (b"esds", b"dapa")] {
        let last = bytes.windows(4).rposition(|name| name == b"stsd").unwrap();
        while let Some(place) = bytes[last..].windows(4).position(|name| name == old) {
            bytes[last + place..][..4].copy_from_slice(new);
        }
    }
    folder.put("spatial.mov", &bytes);
    for (arguments, named) in [
        ("spatial.mov", "cannot decode"),
        ("browser.webm", "Matroska"),
        ("hot.wav -o hot.m4a", "pass full scale"),
        ("take.wav -o out.mp3 --bitrate 100", "112 kb/s in place of 100"),
    ] {
        let report = folder.report(&format!("{arguments} {UNCHANGED}"));
        assert!(warnings(&report).contains(named), "{report}");
    }
}

#[test]
fn a_broadcast_wav_keeps_its_regions_at_another_rate_and_loses_its_old_loudness() {
    let (folder, _) = Folder::with_take(RATE, SECOND);
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let chunk = |id: &[u8], body: &[u8]| [id, &words(&[body.len() as u32]), body].concat();
    let extra = |scale: u32, loudness: [u8; 2]| {
        let bext = [&[0; 346][..], &[2, 0], &[0; 64], &loudness.repeat(5), &[0; 180]].concat();
        let region = chunk(b"ltxt", &words(&[1, 6000 * scale, 0, 0, 0]));
        [
            chunk(b"bext", &bext),
            chunk(b"cue ", &words(&[1, 1, 3000 * scale, 0, 0, 0, 3000 * scale])),
            chunk(b"LIST", &[b"adtl", &region[..]].concat()),
        ]
        .concat()
    };
    folder.put(
        "in.wav",
        &chunk(b"RIFF", &[&folder.get("take.wav")[8..], &extra(2, [1, 1])].concat()),
    );
    assert_eq!(
        warnings(&folder.report(&format!("in.wav -o out.wav --rate 24000 {UNCHANGED}"))),
        ""
    );
    let expected = extra(1, [0xff, 0x7f]);
    assert!(
        folder
            .get("out.wav")
            .windows(expected.len())
            .any(|found| found == expected)
    );
}

#[test]
fn a_request_that_cannot_be_met_is_refused_with_its_reason() {
    let (folder, _) = Folder::with_take(RATE, SECOND);
    folder.put("list.txt", b"ffconcat version 1.0\nfile take.wav\n");
    let mut absurd = folder.get("take.wav");
    absurd[24..28].copy_from_slice(&200_000_033_u32.to_le_bytes());
    folder.put("absurd.wav", &absurd);
    for (arguments, cause) in [
        ("take.wav -o out.mp3 --bitrate 16", "32 to 320 kb/s"),
        ("take.wav -o out.mp3 --format same", "contradicts"),
        ("take.wav absurd.wav -o episode.mp3", "kalmer mix"),
        ("list.txt -o take.wav --force", "list of other files"),
        ("absurd.wav -o out.wav --rate 48000 --reduction 0", "200000033 Hz"),
    ] {
        folder.refuse(&format!("denoise {arguments}"), cause);
    }
}

#[test]
fn a_switch_takes_its_word_and_an_empty_folder_stops_no_batch() {
    let (folder, _) = Folder::with_take(RATE, SECOND);
    folder.succeed("denoise take.wav -o plain.wav");
    folder.succeed("denoise --level off take.wav -o off.wav");
    assert!(folder.get("off.wav") == folder.get("plain.wav"));
    std::fs::create_dir(folder.path("empty")).unwrap();
    let said = String::from_utf8(folder.succeed("denoise empty take.wav -o both/").stderr).unwrap();
    assert!(
        said.contains("holds no audio files") && folder.path("both/take.wav").is_file(),
        "{said}"
    );
}
