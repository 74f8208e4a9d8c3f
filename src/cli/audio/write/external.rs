//! Lossy formats and video, encoded by ffmpeg from a WAV stream.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;
use lofty::tag::TagType;

use super::container::Container;
use crate::cli::audio::description::{Description, Encoding};
use crate::cli::audio::ffmpeg::{self, Process};

/// Enough for a voice to lose nothing that can be heard.
const KILOBITS_PER_CHANNEL: usize = 96;

/// How ffmpeg writes a container.
struct Format {
    muxer: &'static str,
    codec: &'static str,
}

fn format(container: Container, encoding: Encoding) -> Format {
    let (muxer, codec) = match container {
        Container::Mp3 => ("mp3", "libmp3lame"),
        Container::M4a => ("ipod", "aac"),
        Container::Opus => ("opus", "libopus"),
        Container::Ogg => ("ogg", "libvorbis"),
        Container::Mp4 => ("mp4", "aac"),
        Container::Webm => ("webm", "libopus"),
        Container::Mov if encoding == Encoding::Integer(16) => ("mov", "pcm_s16le"),
        Container::Mov => ("mov", "pcm_s24le"),
        _ => ("matroska", "flac"),
    };
    Format { muxer, codec }
}

/// The mask that ffmpeg is given. Its encoders know only the usual layouts: "front left" alone would become stereo or be
/// refused, and so would 5.1 with its surround channels at the side.
pub fn channel_mask(description: &Description) -> Option<u32> {
    const SIDE_5_1: u32 = 0x60f;
    description
        .channel_mask
        .filter(|&mask| description.channels > 2 && mask != SIDE_5_1)
}

/// The kind of tag that is written into the finished file. With a picture, ffmpeg copies the input's own.
pub fn tag_type(container: Container) -> Option<TagType> {
    match container {
        Container::Mp3 => Some(TagType::Id3v2),
        Container::M4a => Some(TagType::Mp4Ilst),
        Container::Opus | Container::Ogg => Some(TagType::VorbisComments),
        _ => None,
    }
}

/// Adds the original as a second input, and copies all of it but the sound.
fn copy_picture(command: &mut Command, original: &Path, container: Container, description: &Description) {
    if let Some(start) = description.start_seconds {
        // The sound was read from this time on, where ffmpeg would choose a start of its own.
        command.args(["-copyts", "-itsoffset", &format!("{:.6}", -start)]);
    }
    ffmpeg::add_input(command, original);
    command.args(["-map", "1:V?", "-c:v", "copy"]);
    command.args(["-map_metadata", "1", "-map_chapters", "1"]);
    // Only a container of the same kind is sure to hold them.
    if Container::of(original).is_ok_and(|found| found == container) {
        command.args(["-map", "1:s?", "-map", "1:t?", "-c:s", "copy", "-c:t", "copy"]);
    }
}

/// Starts an encoder that reads WAV from its standard input, and writes to `path`.
pub fn encoder(
    path: &Path,
    container: Container,
    description: &Description,
    original: Option<&Path>,
) -> Result<Process> {
    let mut command = ffmpeg::command();
    command
        .args(["-f", "wav", "-ignore_length", "1", "-i", "pipe:0"])
        .stdin(Stdio::piped());
    if let Some(original) = original.filter(|_| container.holds_picture()) {
        copy_picture(&mut command, original, container, description);
    }
    let Format { muxer, codec } = format(container, description.encoding);
    command.args(["-map", "0:a", "-c:a", codec]);
    match codec {
        "libmp3lame" => command.args(["-q:a", "2"]),
        "libvorbis" => command.args(["-q:a", "6"]),
        "aac" | "libopus" => command.args(["-b:a", &format!("{}k", KILOBITS_PER_CHANNEL * description.channels)]),
        _ => &mut command,
    };
    command.args(["-f", muxer]).arg(ffmpeg::file_argument(path));
    let extension = container.extension();
    let if_missing = format!("writing .{extension} needs ffmpeg: install it, or write .wav, .flac or .aiff");
    Process::spawn(command, if_missing)
}
