//! Carries tags, chapters and chunks into an output, and names what it cannot hold.

use std::path::Path;

use anyhow::{Context, Result};
use lofty::tag::TagType;

use super::container::Container;
use crate::chapters;
use crate::description::{Chunk, Description};
use crate::read::Input;

/// Warnings of what a container of one sound track lacks. Nobody expects a picture there.
pub fn lost_streams(input: &Input, container: Container, numbers: &[usize]) -> Vec<String> {
    let Some(probe) = input.probe.as_ref().filter(|_| !container.holds_tracks()) else {
        return Vec::new();
    };
    let mut warnings = Vec::new();
    let name = container.name();
    if let (count @ 2.., [number]) = (input.track_count(), numbers) {
        let number = number + 1;
        warnings.push(format!(
            "it has {count} sound tracks, and {name} holds only track {number}; --track picks another"
        ));
    }
    if probe.streams.iter().any(|stream| stream.codec_type == "subtitle") {
        warnings.push(format!("its subtitles could not be carried over to {name}"));
    }
    warnings
}

/// Gives a description the chunks of `container`. Those that the input had stay as they are. May return a warning.
pub fn convert(description: &mut Description, container: Container) -> Result<Option<String>> {
    let Description {
        tags,
        wav_chunks,
        aiff_chunks,
        sample_rate,
        ..
    } = description;
    let seconds = description.length.or(description.guessed_length).unwrap_or(0) as f64 / f64::from(*sample_rate);
    let chunk = |id: &[u8; 4], body: Result<Option<Vec<u8>>>| -> Result<Option<Chunk>> {
        let padded = |mut body: Vec<u8>| {
            // Some readers trip over the pad byte of an odd length.
            body.resize(body.len().next_multiple_of(2), 0);
            Chunk { id: *id, body }
        };
        Ok(body.context("its tags cannot be converted")?.map(padded))
    };
    let loses_chunks = container != Container::Wav && !wav_chunks.iter().all(Chunk::holds_tags);
    if container != Container::Wav {
        wav_chunks.clear();
    } else if !wav_chunks.iter().any(Chunk::holds_tags) {
        let chapters = std::mem::take(&mut tags.chapters);
        wav_chunks.extend(chunk(b"LIST", tags.info_list_bytes())?);
        wav_chunks.extend(chunk(b"id3 ", tags.id3v2_bytes(seconds))?);
        wav_chunks.extend(
            chapters::to_wav(&chapters, *sample_rate)
                .into_iter()
                .filter(|_| !chapters.is_empty()),
        );
    }
    if container == Container::Aiff && aiff_chunks.is_empty() {
        aiff_chunks.extend(chunk(b"ID3 ", tags.id3v2_bytes(seconds))?);
    }
    Ok(loses_chunks.then(|| {
        format!(
            "{} has no place for the input's timecode and other WAV chunks",
            container.name()
        )
    }))
}

/// Writes the tags into a file that ffmpeg has finished. Into a video, ffmpeg copies the input's own.
pub fn write_tags(path: &Path, container: Container, description: &Description, seconds: f64) -> Result<()> {
    let tag_type = match container {
        Container::Mp3 => TagType::Id3v2,
        Container::M4a => TagType::Mp4Ilst,
        Container::Opus | Container::Ogg => TagType::VorbisComments,
        _ => return Ok(()),
    };
    description
        .tags
        .write_into(path, tag_type, seconds)
        .context("its tags cannot be written")
}
