//! What a file holds, as ffprobe sees it, and the one timeline on which every run of ffmpeg reads it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::ffmpeg::{self, Process};
use crate::chapters::Chapter;

/// ffmpeg's names for the loudspeaker that a mono track feeds, with its bit in WAV's channel mask.
const SIDES: [(&str, u32); 9] = [
    ("FL", 0x1),
    ("FR", 0x2),
    ("LFE", 0x8),
    ("BL", 0x10),
    ("BR", 0x20),
    ("SL", 0x200),
    ("SR", 0x400),
    ("DL", 0x2000_0000),
    ("DR", 0x4000_0000),
];
/// Codecs that it has no name or no decoder for, such as a phone's spatial sound.
const UNDECODABLE: [&str; 4] = ["", "none", "unknown", "apple_apac"];
/// Formats that only name other files.
const PLAYLISTS: [&str; 7] = ["concat", "hls", "applehttp", "dash", "imf", "avisynth", "vapoursynth"];

/// ffprobe gives most numbers as text, and leaves out what it does not know.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Stream {
    pub index: usize,
    pub codec_type: String,
    pub codec_name: String,
    pub codec_tag_string: String,
    pub sample_fmt: String,
    pub channels: usize,
    pub channel_layout: String,
    bits_per_sample: u32,
    bits_per_raw_sample: String,
    bit_rate: String,
    pub disposition: BTreeMap<String, u8>,
    pub tags: BTreeMap<String, String>,
    pub side_data_list: Vec<SideData>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct SideData {
    pub side_data_type: String,
    /// In degrees.
    pub rotation: f64,
}

/// The file as a whole, or a chapter.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Span {
    format_name: String,
    start_time: String,
    pub duration: String,
    pub tags: BTreeMap<String, String>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Packet {
    size: String,
    pts_time: String,
}

#[derive(Clone, Deserialize)]
struct Library {
    name: String,
    major: u32,
    minor: u32,
}

/// ffprobe's report.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Probe {
    #[serde(skip)]
    pub path: PathBuf,
    pub streams: Vec<Stream>,
    pub format: Span,
    chapters: Vec<Span>,
    packets: Vec<Packet>,
    library_versions: Vec<Library>,
}

impl Stream {
    pub fn is_sound(&self) -> bool {
        self.codec_type == "audio" && self.channels > 0 && !UNDECODABLE.contains(&&*self.codec_name)
    }

    /// The bit of the loudspeaker that a mono track is labelled for, unless that is the centre.
    pub fn side(&self) -> Option<u32> {
        let label = self
            .channel_layout
            .trim_start_matches("1 channels (")
            .trim_end_matches(')');
        SIDES.iter().find(|(name, _)| *name == label).map(|(_, bit)| *bit)
    }

    pub fn is_first_side(bit: u32) -> bool {
        SIDES.iter().any(|side| [("FL", bit), ("DL", bit)].contains(side))
    }

    pub fn is_cover(&self) -> bool {
        self.disposition.get("attached_pic") == Some(&1)
    }

    pub fn is_picture(&self) -> bool {
        self.codec_type == "video" && !self.is_cover()
    }

    pub fn language(&self) -> Option<&str> {
        self.tags
            .get("language")
            .map(String::as_str)
            .filter(|&code| code != "und")
    }

    /// Of each sample; `None` for a lossy codec.
    pub fn bits(&self) -> Option<u32> {
        let bits = self.bits_per_raw_sample.parse().unwrap_or(self.bits_per_sample);
        (bits > 0).then_some(bits)
    }
}

fn run(path: &Path, options: &[&str], need: &str) -> Result<Probe> {
    let mut command = Command::new("ffprobe");
    command.args(["-loglevel", "error", "-of", "json"]).args(options);
    ffmpeg::add_input(&mut command, path);
    command.stdin(Stdio::null()).stdout(Stdio::piped());
    let mut process = Process::spawn(command, need)?;
    let report = std::io::read_to_string(process.child.take_stdout().context("ffprobe has no output")?);
    process.finish()?;
    Ok(Probe {
        path: path.into(),
        ..serde_json::from_str(&report?)?
    })
}

impl Probe {
    /// `need` is as for [`Process::spawn`].
    pub fn of(path: &Path, need: &str) -> Result<Self> {
        let options = [
            "-show_format",
            "-show_streams",
            "-show_chapters",
            "-show_library_versions",
        ];
        run(path, &options, need)
    }

    pub fn sound_tracks(&self) -> impl Iterator<Item = &Stream> {
        self.streams.iter().filter(|stream| stream.is_sound())
    }

    /// The streams whose timing must agree.
    pub fn timed_streams(&self) -> impl Iterator<Item = &Stream> {
        self.streams
            .iter()
            .filter(|stream| stream.is_sound() || stream.is_picture())
    }

    pub fn is_playlist(&self) -> bool {
        self.format.format_name.split(',').any(|name| PLAYLISTS.contains(&name))
    }

    /// Bare packets have none. ffmpeg makes some up, which go wrong where the rate changes.
    pub fn has_time_stamps(&self) -> bool {
        !["aac", "loas", "ac3", "eac3", "dts"].contains(&&*self.format.format_name)
    }

    pub fn chapters(&self) -> Vec<Chapter> {
        let chapter = |span: &Span| Chapter {
            seconds: span.start_time.parse().unwrap_or(0.0) - self.start_seconds().max(0.0),
            title: span.tags.get("title").cloned().unwrap_or_default(),
        };
        self.chapters.iter().map(chapter).collect()
    }

    /// Whether the library that reads containers has at least this version.
    pub fn has_demuxers(&self, version: (u32, u32)) -> bool {
        let mut libraries = self.library_versions.iter();
        libraries.any(|library| library.name == "libavformat" && (library.major, library.minor) >= version)
    }

    /// Bits a second of a lossy track. Where the file does not state them, they are measured over its first minutes.
    pub fn bit_rate(&self, stream: &Stream) -> Option<u32> {
        let measure = || {
            let index = stream.index.to_string();
            let options = [
                "-select_streams",
                &index,
                "-read_intervals",
                "%+300",
                "-show_entries",
                "packet=size,pts_time",
            ];
            let packets = run(&self.path, &options, "measuring a bit rate").ok()?.packets;
            let (last, earlier) = packets.split_last()?;
            let seconds = last.pts_time.parse::<f64>().ok()? - earlier.first()?.pts_time.parse::<f64>().ok()?;
            let bytes: f64 = earlier
                .iter()
                .filter_map(|packet| packet.size.parse::<f64>().ok())
                .sum();
            (seconds > 0.0).then(|| (8.0 * bytes / seconds) as u32)
        };
        stream
            .bits()
            .map_or_else(|| stream.bit_rate.parse().ok().or_else(measure), |_| None)
    }

    fn start_seconds(&self) -> f64 {
        self.format.start_time.parse().unwrap_or(0.0)
    }

    /// Adds the file as the last input, which is number `input`, so that its times are the same in every run.
    pub fn add_input(&self, command: &mut Command, input: usize) {
        // ffmpeg moves the earliest time to zero. But a time before zero is only a codec's delay, and is never heard.
        command.args(["-itsoffset", &format!("{:.6}", self.start_seconds().min(0.0))]);
        // AVI leaves out the times of reordered pictures, and other containers need them.
        command.args(["-fflags", "+genpts"]);
        ffmpeg::add_input(command, &self.path);
        // In an MPEG stream, it takes that time from the streams that are in use. This output puts all in use.
        for stream in self.timed_streams() {
            command.args(["-map", &format!("{input}:{}", stream.index)]);
        }
        command.args(["-c", "copy", "-t", "0.001", "-f", "null", "-"]);
    }
}
