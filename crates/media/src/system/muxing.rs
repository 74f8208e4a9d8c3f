//! Lossy formats and video: ffmpeg encodes the cleaned tracks, and carries over the rest of the original.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;

use super::codecs;
use super::ffmpeg::{self, Process};
use super::probe::{Probe, Stream};
use crate::description::{Description, Encoding};
use crate::write::container::Container;

const TEXT_SUBTITLES: [&str; 7] = ["subrip", "srt", "ass", "ssa", "webvtt", "mov_text", "text"];
const WEBM_PICTURES: [&str; 3] = ["vp8", "vp9", "av1"];
/// How the names of a stream's tags start that describe its old encoding.
const STALE_TAGS: [&str; 5] = ["BPS", "DURATION", "ENCODER", "NUMBER_OF_", "_STATISTICS_"];

/// Languages that ffmpeg can write into MOV only under another of their codes.
const MOV_LANGUAGES: [(&str, &str); 5] = [
    ("deu", "ger"),
    ("ell", "gre"),
    ("fre", "fra"),
    ("nld", "dut"),
    ("zho", "chi"),
];

/// A cleaned sound track, as a WAV stream.
pub struct Track<'a> {
    /// Among the original's sound tracks.
    pub index: usize,
    pub description: &'a Description,
    /// `None` for ffmpeg's standard input.
    pub path: Option<&'a Path>,
}

/// What becomes of one of the original's streams that is not cleaned.
enum Fate {
    Copied,
    Converted(&'static str),
    Dropped,
}

fn fate(stream: &Stream, container: Container) -> Fate {
    let codec = stream.codec_name.as_str();
    match (stream.codec_type.as_str(), container) {
        ("audio", _) if !stream.is_sound() => Fate::Dropped,
        ("audio", _) if codecs::holds(container, codec) => Fate::Copied,
        ("audio", _) => Fate::Converted(codecs::encoder(container, Encoding::Float)),
        // An M4A gets its cover with its tags.
        ("video", Container::M4a | Container::Alac) => Fate::Dropped,
        ("video", _) if stream.is_picture() || container == Container::Mp4 => Fate::Copied,
        ("subtitle", Container::Mkv) if codec == "mov_text" => Fate::Converted("subrip"),
        ("subtitle" | "attachment", Container::Mkv) => Fate::Copied,
        ("subtitle", Container::Mp4 | Container::Mov) if codec == "mov_text" => Fate::Copied,
        ("subtitle", Container::Webm) if TEXT_SUBTITLES.contains(&codec) => Fate::Converted("webvtt"),
        ("subtitle", _) if TEXT_SUBTITLES.contains(&codec) => Fate::Converted("mov_text"),
        _ => Fate::Dropped,
    }
}

fn is_boxed(container: Container) -> bool {
    matches!(
        container,
        Container::Mp4 | Container::Mov | Container::M4a | Container::Alac
    )
}

/// A command for ffmpeg that is being put together.
struct Muxing<'a> {
    command: Command,
    container: Container,
    /// The one that is asked for.
    bit_rate: Option<u32>,
    original: Option<&'a Probe>,
    /// Streams that the output has so far.
    streams: usize,
}

impl Muxing<'_> {
    fn add_stream(&mut self, source: String, options: impl IntoIterator<Item = (&'static str, String)>) {
        self.command.args(["-map", &source]);
        for (name, value) in options {
            self.command.args([format!("{name}:{}", self.streams), value]);
        }
        self.streams += 1;
    }

    fn add_cleaned(&mut self, input: usize, track: &Track, more: Vec<(&'static str, String)>) -> Result<()> {
        let bit_rate = self
            .original
            .and_then(|probe| probe.bit_rate(probe.sound_tracks().nth(track.index)?));
        let options = codecs::options(self.container, track.description, self.bit_rate, bit_rate)?;
        self.add_stream(format!("{input}:a"), options.into_iter().chain(more));
        Ok(())
    }

    /// Adds the original's streams in their order, each with its language, title and flags.
    fn carry_over(&mut self, probe: &Probe, tracks: &[Track], warnings: &mut Vec<String>) -> Result<()> {
        let original = tracks.len();
        let container = self.container;
        probe.add_input(&mut self.command, original);
        self.command.args([
            "-map_metadata",
            &original.to_string(),
            "-map_chapters",
            &original.to_string(),
        ]);
        for stream in &probe.streams {
            let flags = stream.disposition.iter().filter(|(_, is_set)| **is_set == 1);
            let flags: Vec<&str> = flags.map(|(name, _)| name.as_str()).collect();
            let mut options = vec![
                ("-map_metadata:s", format!("{original}:s:{}", stream.index)),
                (
                    "-disposition",
                    if flags.is_empty() { "0".into() } else { flags.join("+") },
                ),
            ];
            let is_renamed = |(code, _): &&(&str, &str)| container == Container::Mov && stream.language() == Some(code);
            let renamed = MOV_LANGUAGES.iter().find(is_renamed);
            options.extend(renamed.map(|(_, code)| ("-metadata:s", format!("language={code}"))));
            let number = probe.sound_tracks().position(|sound| sound.index == stream.index);
            if let Some(input) = tracks.iter().position(|track| Some(track.index) == number) {
                let stale = stream
                    .tags
                    .keys()
                    .filter(|name| STALE_TAGS.iter().any(|start| name.starts_with(start)));
                options.extend(stale.map(|name| ("-metadata:s", format!("{name}="))));
                self.add_cleaned(input, &tracks[input], options)?;
                continue;
            }
            let name = container.name();
            let codec = match fate(stream, container) {
                Fate::Copied => "copy",
                Fate::Converted(codec) => {
                    let old = &stream.codec_name;
                    warnings.extend(number.map(|index| {
                        format!(
                            "{name} cannot hold {old}, so sound track {} was encoded again",
                            index + 1
                        )
                    }));
                    codec
                }
                Fate::Dropped => continue,
            };
            options.push(("-c", codec.into()));
            // Apple's players know HEVC only under this tag, or Dolby Vision's.
            if stream.codec_name == "hevc" && is_boxed(container) && !stream.codec_tag_string.starts_with(['h', 'd']) {
                options.push(("-tag", "hvc1".into()));
            }
            self.add_stream(format!("{original}:{}", stream.index), options);
        }
        Ok(())
    }
}

/// Starts ffmpeg on the file at `path`. What it must change of the `original` is added to the `warnings`.
pub fn encoder(
    path: &Path,
    container: Container,
    bit_rate: Option<u32>,
    tracks: &[Track],
    original: Option<&Probe>,
    warnings: &mut Vec<String>,
) -> Result<Process> {
    let mut command = ffmpeg::command();
    for track in tracks {
        command.args(["-f", "wav", "-ignore_length", "1", "-i"]);
        command.arg(track.path.map_or("pipe:0".into(), ffmpeg::file_argument));
    }
    let mut muxing = Muxing {
        command,
        container,
        bit_rate,
        original,
        streams: 0,
    };
    match original.filter(|_| container.holds_tracks()) {
        Some(probe) => muxing.carry_over(probe, tracks, warnings)?,
        None => muxing.add_cleaned(0, &tracks[0], Vec::new())?,
    }
    let mut command = muxing.command;
    if is_boxed(container) {
        // A phone's tags have names with dots, and need a kind of list that fewer players read.
        let has_phone_tags = original.is_some_and(|probe| probe.format.tags.keys().any(|name| name.contains('.')));
        let flags = if has_phone_tags && container.holds_picture() {
            "faststart+use_metadata_tags"
        } else {
            "faststart"
        };
        // Dolby Vision and 360° are not in the standard.
        command.args(["-movflags", flags, "-strict", "unofficial"]);
    }
    let mut pictures = original
        .iter()
        .flat_map(|probe| &probe.streams)
        .filter(|stream| stream.is_picture());
    let muxer = match pictures.find(|picture| !WEBM_PICTURES.contains(&&*picture.codec_name)) {
        Some(Stream { codec_name, .. }) if container == Container::Webm => {
            warnings.push(format!(
                "WebM has no place for {codec_name}, so it is Matroska inside, as browsers record it"
            ));
            codecs::muxer(Container::Mkv)
        }
        _ => codecs::muxer(container),
    };
    command.args(["-max_muxing_queue_size", "65536", "-f", muxer]);
    command.arg(ffmpeg::file_argument(path)).stdin(Stdio::piped());
    Process::spawn(command, &format!("writing {}", container.name()))
}
