//! Files of every build must come out with ffmpeg's samples, at the same time against their picture.

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

const RATE: u32 = 48_000;
const SECOND: usize = RATE as usize;
const FRAGMENTS: &str = "-movflags frag_keyframe+empty_moov+default_base_moof";
const PCM: &[&str] = &[
    "pcm_s16le",
    "pcm_s16be",
    "pcm_s24le",
    "pcm_s24be",
    "pcm_s32be",
    "pcm_f32le",
    "pcm_f32be",
    "pcm_f64be",
];
/// The ending, ffmpeg's flags and the codecs of each container.
const VIDEOS: [(&str, &str, &[&str]); 7] = [
    ("mov", "", PCM),
    ("mp4", "", &["aac", "alac", "ac3", "libopus"]),
    ("mp4", FRAGMENTS, &["aac"]),
    (
        "mkv",
        "",
        &["aac", "ac3", "flac", "libopus", "libvorbis", "pcm_s24le", "pcm_f32le"],
    ),
    ("mts", "", &["aac", "ac3"]),
    ("ts", "", &["aac", "ac3"]),
    ("avi", "", &["pcm_s16le", "ac3"]),
];
const SOUND_FILES: [(&str, &[&str]); 6] = [
    (
        "wav",
        &[
            "pcm_u8",
            "pcm_s16le",
            "pcm_s24le",
            "pcm_s32le",
            "pcm_f32le",
            "pcm_f64le",
            "pcm_mulaw",
        ],
    ),
    ("aiff", &["pcm_s8", "pcm_s16be", "pcm_s24be", "pcm_f32be"]),
    ("caf", PCM),
    ("flac", &["flac"]),
    ("m4a", &["aac", "alac"]),
    ("ogg", &["libvorbis", "libopus", "flac"]),
];

/// Writes `0.raw`, `1.raw` and so on, with another sweep in each channel. Returns ffmpeg's flags to read them.
fn write_tracks(folder: &Folder, tracks: usize, channels: usize, offsets: &[f64]) -> String {
    let input = |track: usize| {
        let sweeps: Vec<Vec<f32>> = (0..channels)
            .map(|channel| sweep(RATE, 2 * SECOND, (500 + 70 * track + 200 * channel) as f64))
            .collect();
        let samples = (0..2 * SECOND).flat_map(|time| sweeps.iter().map(move |sweep| sweep[time]));
        let name = format!("{track}.raw");
        folder.put(&name, &samples.flat_map(f32::to_le_bytes).collect::<Vec<u8>>());
        format!(
            " -itsoffset {} -f f32le -ar {RATE} -ac {channels} -i {name}",
            offsets[track]
        )
    };
    (0..tracks).map(input).collect()
}

/// A track's samples as ffmpeg places them, from the time of the first picture on.
fn decode(folder: &Folder, name: &str, track: usize) -> Vec<f32> {
    let entry = "-show_entries frame=best_effort_timestamp_time -of default=nw=1:nk=1";
    let mut script = folder.shell(&format!("ffprobe -v quiet -select_streams v:0 {entry} {name}"));
    let times = String::from_utf8(script.output().unwrap().stdout).unwrap();
    let start = times.lines().next().unwrap();
    // As the manual says, a step of under 40 ms within a track is taken for jitter.
    let placing = format!("aresample=async=1:first_pts=0:min_hard_comp=0.04,atrim=start={start}");
    let bytes = folder.ffmpeg(&format!("-copyts -i {name} -map 0:a:{track} -af {placing} -f f32le -"));
    bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
}

/// Checks that every track of `output` has the samples of `input`, within 2 ms of their time.
fn assert_in_time(folder: &Folder, input: &str, output: &str, tracks: usize, channels: usize, case: &str) {
    const MOST_SHIFT: usize = 96;
    for track in 0..tracks {
        let [expected, found] = [input, output].map(|name| decode(folder, name, track));
        let part = |samples: &[f32], start: usize| samples[channels * start..][..channels * SECOND / 8].to_vec();
        let starts = SECOND - MOST_SHIFT..=SECOND + MOST_SHIFT;
        let fits = starts.map(|start| snr(&part(&expected, SECOND), &part(&found, start)));
        let best = fits.fold(f32::MIN, f32::max);
        assert!(best > 50.0, "track {track} of {case}: {best} dB");
        let missing = expected.len().saturating_sub(found.len()) / channels;
        assert!(
            missing <= MOST_SHIFT,
            "track {track} of {case}: {missing} samples are missing"
        );
    }
}

fn try_video(folder: &Folder, (ending, flags): (&str, &str), codec: &str, channels: usize, offsets: &[f64]) {
    let tracks = offsets.len() - 1;
    let picture = format!("-itsoffset {} -f lavfi -i testsrc=s=32x32:r=25:d=2.5", offsets[tracks]);
    let inputs = write_tracks(folder, tracks, channels, offsets);
    let maps: String = (0..=tracks).map(|input| format!(" -map {input}")).collect();
    let (input, video) = (format!("in.{ending}"), "-c:v mpeg2video -bf 2");
    let case = format!("{picture}{inputs}{maps} {video} -c:a {codec} {flags} {input}");
    folder.ffmpeg(&case);
    let report = folder.report(&format!("{input} -o out.mkv --reduction 0 --method subtraction"));
    assert_eq!(warnings(&report), "", "{case}");
    assert_in_time(folder, &input, "out.mkv", tracks, channels, &case);
}

#[test]
fn camcorder_files_and_fragmented_mp4_keep_lip_sync() {
    let folder = Folder::new();
    for offsets in [[0.5, 0.0], [0.0, 0.5]] {
        try_video(&folder, ("mts", ""), "ac3", 2, &offsets);
        try_video(&folder, ("mp4", FRAGMENTS), "aac", 1, &offsets);
    }
}

#[test]
fn random_videos_agree_with_ffmpeg_in_samples_and_timing() {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(1);
    for (ending, flags, codecs) in VIDEOS.into_iter().cycle().take(2 * VIDEOS.len()) {
        let codec = random.choice(codecs).unwrap();
        let channels = random.choice([1, 2, 6]).unwrap();
        let streams = random.usize(2..=4);
        let offset = |_| {
            if random.bool() {
                f64::from(random.u32(..700)) / 1000.0
            } else {
                0.0
            }
        };
        let offsets: Vec<f64> = (0..streams).map(offset).collect();
        try_video(&folder, (ending, flags), codec, channels, &offsets);
    }
}

#[test]
fn random_sound_files_agree_with_ffmpeg_in_samples_and_timing() {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(1);
    for (ending, codecs) in SOUND_FILES.into_iter().cycle().take(4 * SOUND_FILES.len()) {
        let codec = random.choice(codecs).unwrap();
        let channels = random.choice([1, 2, 6]).unwrap();
        let case = format!(
            "{} -c:a {codec} in.{ending}",
            write_tracks(&folder, 1, channels, &[0.0])
        );
        folder.ffmpeg(&case);
        let flags = "--reduction 0 --method subtraction --sample-format float";
        let report = folder.report(&format!("in.{ending} -o out.wav {flags}"));
        assert_eq!(warnings(&report), "", "{case}");
        let (expected, found) = (
            folder.decode_with_ffmpeg(&format!("in.{ending}")),
            folder.read("out.wav"),
        );
        assert_eq!(found.len(), 2 * SECOND * channels, "{case}");
        let snr = snr(&expected[..found.len()], &found);
        assert!(snr > 30.0, "{case}: {snr} dB");
    }
}
