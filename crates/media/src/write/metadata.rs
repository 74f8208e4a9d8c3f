//! Carries tags, chapters and chunks into an output.

use anyhow::{Context, Result};

use super::container::Container;
use crate::chapters;
use crate::description::Description;
use crate::riff::Chunk;

/// Where a `bext` chunk of version 2 states the loudness (EBU Tech 3285), and how it says that it does not know.
const VERSION: std::ops::Range<usize> = 346..348;
const STATED_LOUDNESS: std::ops::Range<usize> = 412..422;
const UNKNOWN_LOUDNESS: [u8; 2] = 0x7fff_u16.to_le_bytes();

/// Gives a description the chunks of `container`. Those that the input had stay as they are.
pub fn convert(description: &mut Description, container: Container) -> Result<()> {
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
    for chunk in wav_chunks
        .iter_mut()
        .filter(|chunk| &chunk.id == b"bext" && chunk.body.get(VERSION) == Some(&[2, 0]))
    {
        if let Some(stated) = chunk
            .body
            .get_mut(STATED_LOUDNESS)
            .filter(|stated| stated.iter().any(|byte| *byte != 0))
        {
            stated.as_chunks_mut().0.fill(UNKNOWN_LOUDNESS);
        }
    }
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
    Ok(())
}
