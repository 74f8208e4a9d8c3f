//! Recordings of every kind must come in whole and in time. ffmpeg makes them.

use serde_json::Value;

use crate::support::files::{Folder, warnings};
use crate::support::signals::*;

const RATE: u32 = 48_000;
const SECOND: usize = RATE as usize;
/// A lossy codec stays above this. The sweep, one sample late, does not.
const ALIGNED_SNR_DB: f32 = 24.0;

/// What Kalmer made of a file.
struct Decoded {
    samples: Vec<f32>,
    warnings: String,
}

#[track_caller]
fn decode(folder: &Folder, name: &str, has_ffmpeg: bool) -> Decoded {
    let arguments =
        format!("denoise {name} -o out.wav --bypass --method subtraction --sample-format float --force --json");
    let mut command = if has_ffmpeg {
        folder.command(&arguments)
    } else {
        folder.command_without_ffmpeg(&arguments)
    };
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{name}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    Decoded {
        samples: folder.read("out.wav"),
        warnings: warnings(&report["files"][0]),
    }
}

#[track_caller]
fn assert_aligned(name: &str, expected: &[f32], found: &[f32]) {
    let snr = snr(expected, found);
    assert!(snr > ALIGNED_SNR_DB, "{name}: {snr} dB");
}

#[test]
fn every_usual_format_is_read_whole_and_in_time() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    // With each, the samples by which the format cannot state its length.
    let formats = [
        ("a.w64", "pcm_s24le", 0),
        ("ms.wav", "adpcm_ms", 2036),
        ("ima.wav", "adpcm_ima_wav", 2041),
        ("a.aiff", "pcm_s16be", 0),
        ("float.aiff", "pcm_f32be", 0),
        ("swapped.aiff", "pcm_s16le", 0),
        ("a.flac", "flac", 0),
        ("flac.oga", "flac", 0),
        ("a.mp3", "libmp3lame", 0),
        ("aac.m4a", "aac -b:a 192k", 0),
        ("alac.m4a", "alac", 0),
        ("a.ogg", "libvorbis", 0),
        ("a.opus", "libopus", 0),
        ("pcm.caf", "pcm_s16be", 0),
    ];
    let formats_for_ffmpeg = [
        ("opus.mp4", "libopus", 960),
        ("opus.webm", "libopus", 960),
        ("flac.mkv", "flac", 0),
        ("pcm.mkv", "pcm_s16le", 0),
        ("alac.caf", "alac", 4096),
        ("s16le.mov", "pcm_s16le", 0),
        ("s24be.mov", "pcm_s24be", 0),
        ("s32be.mov", "pcm_s32be", 0),
        ("f32be.mov", "pcm_f32be", 0),
        ("f64be.mov", "pcm_f64be", 0),
    ];
    for format @ (name, codec, spare) in formats.into_iter().chain(formats_for_ffmpeg) {
        folder.ffmpeg(&format!("-i take.wav -c:a {codec} {name}"));
        let Decoded { samples, warnings } = decode(&folder, name, formats_for_ffmpeg.contains(&format));
        assert_eq!(warnings, "", "{name}");
        assert!(
            (take.len()..=take.len() + spare).contains(&samples.len()),
            "{name}: {} samples",
            samples.len()
        );
        assert_aligned(name, &take, &samples[..take.len()]);
    }
}

#[test]
fn big_endian_wav_is_read() {
    let folder = Folder::new();
    let header = b"RIFX\0\0\0\x28WAVEfmt \0\0\0\x10\0\x01\0\x01\0\0\x1f\x40\0\0\x3e\x80\0\x02\0\x10data\0\0\0\x04";
    folder.put("rifx.wav", &[&header[..], b"\x40\0\xe0\0"].concat());
    assert_eq!(decode(&folder, "rifx.wav", false).samples, [0.5, -0.25]);
}

#[test]
fn the_fact_chunk_of_adpcm_gives_its_length_and_the_riff_length_is_ignored() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    folder.ffmpeg("-i take.wav -c:a adpcm_ms adpcm.wav");
    let mut bytes = folder.get("adpcm.wav");
    let fact = bytes.windows(4).position(|id| id == b"fact").unwrap();
    bytes[fact + 8..][..4].copy_from_slice(&(take.len() as u32).to_le_bytes());
    bytes[4..8].copy_from_slice(&100_u32.to_le_bytes());
    folder.put("adpcm.wav", &bytes);
    assert_aligned("adpcm.wav", &take, &decode(&folder, "adpcm.wav", false).samples);
}

#[test]
fn other_formats_go_to_ffmpeg_or_say_that_it_would_help() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    folder.ffmpeg("-i take.wav -c:a wavpack take.wv");
    // Names that ffmpeg would take for an option and for a protocol.
    for name in ["./-take.wv", "concat:take.wv"]
        .into_iter()
        .filter(|name| cfg!(unix) || !name.contains(':'))
    {
        folder.put(name, &folder.get("take.wv"));
        assert!(decode(&folder, name, true).samples == take, "{name}");
    }
    folder.expect_refusal(
        folder.command_without_ffmpeg("denoise take.wv -o new.wav"),
        "apt install ffmpeg",
    );
}

#[test]
fn raw_aac_is_read() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    folder.ffmpeg("-i take.wav -b:a 192k take.aac");
    let Decoded { samples, warnings } = decode(&folder, "take.aac", true);
    assert_eq!(warnings, "");
    // The format cannot state the encoder's delay.
    assert_aligned("take.aac", &take, &samples[1024..][..take.len()]);
}

#[test]
fn a_change_of_rate_or_channels_in_mid_file_adds_no_silence() {
    let (folder, _) = Folder::with_take(RATE, 2 * SECOND);
    for (name, second_part) in [
        ("a.mp3", "-ac 2"),
        ("a.mp3", "-ar 32000"),
        ("a.ogg", "-ac 2"),
        ("a.ac3", "-ac 6"),
        ("a.aac", "-ar 32000"),
    ] {
        folder.ffmpeg(&format!("-i take.wav {name}"));
        let first_part = folder.get(name);
        folder.ffmpeg(&format!("-i take.wav {second_part} {name}"));
        folder.put(name, &[first_part, folder.get(name)].concat());
        let samples = decode(&folder, name, true).samples;
        let format = hound::WavReader::open(folder.path("out.wav")).unwrap().spec();
        let seconds = samples.len() as f32 / f32::from(format.channels) / format.sample_rate as f32;
        assert!((3.99..4.2).contains(&seconds), "{name} {second_part}: {seconds} s");
        assert!(level(&samples[samples.len() * 6 / 10..samples.len() * 9 / 10]) > -30.0);
    }
}

#[test]
fn surround_channels_keep_their_places() {
    let folder = Folder::new();
    let channels = [300.0, 500.0, 700.0, 50.0, 900.0, 1100.0].map(|hertz| tone(RATE, SECOND, hertz, 0.2));
    let samples: Vec<f32> = (0..SECOND)
        .flat_map(|index| channels.each_ref().map(|channel| channel[index]))
        .collect();
    folder.write("six.wav", RATE, 6, &samples);
    for (name, codec) in [
        ("a.ogg", "libvorbis -q:a 9"),
        ("a.opus", "libopus -b:a 768k"),
        ("a.m4a", "aac -b:a 768k"),
        ("alac.m4a", "alac"),
        ("a.flac", "flac"),
    ] {
        folder.ffmpeg(&format!(
            "-i six.wav -af channelmap=channel_layout=5.1 -c:a {codec} {name}"
        ));
        let found = decode(&folder, name, true).samples;
        let snr = snr(&samples, &found[..samples.len()]);
        assert!(snr > 15.0, "{name}: {snr} dB");
    }
}

#[test]
fn joined_files_and_those_with_no_length_are_read_to_the_end() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    for (name, codec) in [
        ("a.mp3", "libmp3lame -q:a 2"),
        ("bare.mp3", "libmp3lame -q:a 2 -write_xing 0"),
        ("a.ogg", "libvorbis"),
        ("a.opus", "libopus"),
    ] {
        folder.ffmpeg(&format!("-i take.wav -c:a {codec} {name}"));
        folder.put("joined", &folder.get(name).repeat(2));
        let Decoded { samples, warnings } = decode(&folder, "joined", false);
        assert_eq!(warnings, "", "{name}");
        let expected = 2 * take.len()..2 * take.len() + SECOND / 10;
        assert!(expected.contains(&samples.len()), "{name}: {} samples", samples.len());
    }
}

#[test]
fn damage_becomes_silence_and_moves_nothing() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    let formats = [
        ("a.mp3", "libmp3lame"),
        ("a.ogg", "libvorbis -page_duration 200000"),
        ("a.opus", "libopus -page_duration 200000"),
        ("a.flac", "flac"),
    ];
    for (name, codec) in formats {
        folder.ffmpeg(&format!("-i take.wav -c:a {codec} {name}"));
        let mut bytes = folder.get(name);
        let place = 3 * bytes.len() / 5;
        bytes[place..][..500].fill(0);
        folder.put(name, &bytes);
        let Decoded { samples, warnings } = decode(&folder, name, false);
        assert!(warnings.contains("damaged"), "{name}: {warnings}");
        assert_eq!(samples.len(), take.len(), "{name}");
        let last_part = 5 * SECOND / 2..;
        assert_aligned(name, &take[last_part.clone()], &samples[last_part]);
    }
}

#[test]
fn a_file_that_was_cut_off_gives_what_it_has_and_warns() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    let formats = [
        ("a.wav", "pcm_s16le"),
        ("a.aiff", "pcm_s16be"),
        ("a.w64", "pcm_s16le"),
        ("a.caf", "pcm_s16le"),
        ("a.flac", "flac"),
        ("a.mp3", "libmp3lame"),
        ("a.opus", "libopus -page_duration 200000"),
        ("a.m4a", "aac -b:a 192k -movflags faststart"),
        ("a.mkv", "flac -cluster_time_limit 200"),
    ];
    for (name, codec) in formats {
        folder.ffmpeg(&format!("-i take.wav -c:a {codec} {name}"));
        let bytes = folder.get(name);
        folder.put(name, &bytes[..2 * bytes.len() / 3]);
        let Decoded { samples, warnings } = decode(&folder, name, ["a.m4a", "a.mkv"].contains(&name));
        assert!(warnings.contains("cut short"), "{name}: {warnings}");
        assert!(
            (3 * SECOND / 2..5 * SECOND / 2).contains(&samples.len()),
            "{name}: {} samples",
            samples.len()
        );
        assert_aligned(name, &take[..samples.len()], &samples);
    }
}

#[test]
fn a_caf_file_with_an_unknown_or_a_stale_length_is_read_whole() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    folder.ffmpeg("-i take.wav -c:a pcm_s16le a.caf");
    let mut bytes = folder.get("a.caf");
    let data = bytes.windows(4).position(|name| name == b"data").unwrap();
    for (stated, warns) in [(-1_i64, false), (4004, true)] {
        bytes[data + 4..][..8].copy_from_slice(&stated.to_be_bytes());
        folder.put("a.caf", &bytes);
        let Decoded { samples, warnings } = decode(&folder, "a.caf", false);
        assert_eq!(!warnings.is_empty(), warns, "{warnings}");
        assert_aligned("a.caf", &take, &samples);
    }
}

#[test]
fn the_sound_of_a_trimmed_or_late_starting_video_lines_up_with_its_picture() {
    let (folder, take) = Folder::with_take(RATE, 3 * SECOND);
    for (name, codec) in [
        ("aac.mp4", "aac -b:a 192k"),
        ("alac.mp4", "alac"),
        ("pcm.mov", "pcm_s16le"),
    ] {
        let picture = "-f lavfi -i testsrc=s=64x64:r=10:d=3.5";
        folder.ffmpeg(&format!("{picture} -i take.wav -c:v mpeg4 -g 100 -c:a {codec} {name}"));
        folder.ffmpeg(&format!("-ss 1.25 -i {name} -c copy trimmed-{name}"));
        let trimmed = decode(&folder, &format!("trimmed-{name}"), true).samples;
        assert_aligned(name, &take[5 * SECOND / 4..][..SECOND], &trimmed[..SECOND]);

        folder.ffmpeg(&format!(
            "{picture} -itsoffset 0.5 -i take.wav -c:v mpeg4 -c:a {codec} late-{name}"
        ));
        let late = decode(&folder, &format!("late-{name}"), true).samples;
        // An edit list counts in milliseconds.
        let best = (SECOND / 2 - 48..=SECOND / 2 + 48).map(|start| snr(&take[..SECOND], &late[start..][..SECOND]));
        assert!(best.fold(f32::MIN, f32::max) > ALIGNED_SNR_DB, "{name}");
    }
}
