//! Chapters and markers, as WAV, AIFF, ID3 and Vorbis comments hold them.

use std::ops::Range;

use lofty::TextEncoding;
use lofty::id3::v2::{
    ChapterFrame, ChapterTableOfContentsFrame, CtocFlags, Frame, FrameId, FrameList, TextInformationFrame,
};

use crate::riff::{CHUNK_HEADER_BYTES, Chunk};

const CUE_POINT_BYTES: usize = 24;

/// A named moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Chapter {
    pub seconds: f64,
    pub title: String,
}

fn chapter(sample: u32, sample_rate: u32, title: &[u8]) -> Chapter {
    Chapter {
        seconds: f64::from(sample) / f64::from(sample_rate),
        title: String::from_utf8_lossy(title).trim_end_matches('\0').into(),
    }
}

fn bodies<'a>(chunks: &'a [Chunk], id: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    chunks
        .iter()
        .filter(move |chunk| &chunk.id == id)
        .map(|chunk| &chunk.body[..])
}

/// The name and the place of each entry's body, in a list of associated data.
fn entries(list: &[u8]) -> Vec<([u8; 4], Range<usize>)> {
    let mut entries = Vec::new();
    let mut start = if list.starts_with(b"adtl") { 4 } else { list.len() };
    while let Some((&id, rest)) = list.get(start..).and_then(<[u8]>::split_first_chunk::<4>)
        && let Some((length, rest)) = rest.split_first_chunk()
        && let Some(body) = rest.get(..u32::from_le_bytes(*length) as usize)
    {
        start += CHUNK_HEADER_BYTES;
        entries.push((id, start..start + body.len()));
        start += body.len().next_multiple_of(2);
    }
    entries
}

/// Multiplies the places of any cue points in a chunk, and the lengths of any regions.
pub fn rescale_wav(Chunk { id, body }: &mut Chunk, ratio: f64) {
    let places: Vec<usize> = match &*id {
        b"cue " => (4..body.len())
            .step_by(CUE_POINT_BYTES)
            .flat_map(|point| [point + 4, point + 20])
            .collect(),
        b"LIST" => entries(body)
            .into_iter()
            .filter(|(id, _)| id == b"ltxt")
            .map(|(_, body)| body.start + 4)
            .collect(),
        _ => Vec::new(),
    };
    for place in places {
        if let Some(samples) = body.get_mut(place..).and_then(<[u8]>::first_chunk_mut) {
            *samples = ((f64::from(u32::from_le_bytes(*samples)) * ratio).round() as u32).to_le_bytes();
        }
    }
}

/// From the cue points, and the labels in a list of associated data.
pub fn from_wav(chunks: &[Chunk], sample_rate: u32) -> Vec<Chapter> {
    let mut labels = Vec::new();
    for list in bodies(chunks, b"LIST") {
        let named = entries(list).into_iter().filter(|(id, _)| id == b"labl");
        labels.extend(named.filter_map(|(_, body)| list[body].split_first_chunk::<4>()));
    }
    let points =
        bodies(chunks, b"cue ").flat_map(|cues| cues.get(4..).unwrap_or_default().chunks_exact(CUE_POINT_BYTES));
    let labelled = |point: &[u8]| {
        let words = point.as_chunks::<4>().0;
        let label = labels.iter().find(|(name, _)| **name == words[0]);
        chapter(
            u32::from_le_bytes(words[5]),
            sample_rate,
            label.map_or(b"", |(_, text)| text),
        )
    };
    points.map(labelled).collect()
}

pub fn to_wav(chapters: &[Chapter], sample_rate: u32) -> [Chunk; 2] {
    let mut cues = (chapters.len() as u32).to_le_bytes().to_vec();
    let mut labels = b"adtl".to_vec();
    for (name, Chapter { seconds, title }) in (1_u32..).zip(chapters) {
        let sample = (seconds * f64::from(sample_rate)).round() as u32;
        let point = [name, sample, u32::from_le_bytes(*b"data"), 0, 0, sample];
        cues.extend(point.map(u32::to_le_bytes).as_flattened());
        let label = [&name.to_le_bytes(), title.as_bytes(), &[0, 0][title.len() % 2..]].concat();
        labels.extend([b"labl", &(label.len() as u32).to_le_bytes(), &label[..]].concat());
    }
    [(*b"cue ", cues), (*b"LIST", labels)].map(|(id, body)| Chunk { id, body })
}

/// Each marker has a number, a position, and a name that is padded to an even length with its count.
pub fn from_aiff(chunks: &[Chunk], sample_rate: u32) -> Vec<Chapter> {
    let mut chapters = Vec::new();
    let mut markers = bodies(chunks, b"MARK")
        .find_map(|body| body.get(2..))
        .unwrap_or_default();
    while let Some((&[_, _, position @ .., length], rest)) = markers.split_first_chunk::<7>()
        && let Some(name) = rest.get(..length.into())
    {
        chapters.push(chapter(u32::from_be_bytes(position), sample_rate, name));
        markers = rest.get(name.len() | 1..).unwrap_or_default();
    }
    chapters
}

pub fn from_id3(frame: &Frame) -> Option<Chapter> {
    let Frame::Chapter(frame) = frame else { return None };
    Some(chapter(
        frame.times.start,
        1000,
        frame.title().unwrap_or_default().as_bytes(),
    ))
}

/// Each chapter lasts until the next, and the last until `end_seconds`.
pub fn to_id3(chapters: &[Chapter], end_seconds: f64) -> Vec<Frame<'static>> {
    let milliseconds = |seconds: f64| (1000.0 * seconds).round() as u32;
    let name = |index: usize| format!("chapter{index}");
    let mut frames = Vec::new();
    for (index, Chapter { seconds, title }) in chapters.iter().enumerate() {
        let end = chapters.get(index + 1).map_or(end_seconds, |next| next.seconds);
        let mut children = FrameList::new();
        let title = TextInformationFrame::new(FrameId::Valid("TIT2".into()), TextEncoding::UTF8, title.clone());
        children.insert(Frame::Text(title));
        let times = milliseconds(*seconds)..milliseconds(end.max(*seconds));
        frames.push(Frame::Chapter(ChapterFrame::new(
            name(index),
            times,
            u32::MAX..u32::MAX,
            children,
        )));
    }
    let flags = CtocFlags {
        top_level: true,
        ordered: true,
    };
    let entries: Vec<_> = (0..chapters.len().min(u8::MAX.into()))
        .map(|index| name(index).into())
        .collect();
    let contents = ChapterTableOfContentsFrame::new("contents", flags, entries, FrameList::new());
    frames.extend((!chapters.is_empty()).then_some(Frame::TableOfContents(contents)));
    frames
}

/// From pairs such as `CHAPTER001=00:01:02.500` and `CHAPTER001NAME=Title`.
pub fn from_comments(comments: &[(String, String)]) -> Vec<Chapter> {
    let parse = |(field, time): &(String, String)| {
        field.to_uppercase().strip_prefix("CHAPTER")?.parse::<u32>().ok()?;
        let seconds = time
            .split(':')
            .try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?))?;
        let name = comments
            .iter()
            .find(|(other, _)| other.eq_ignore_ascii_case(&format!("{field}NAME")));
        let title = name.map(|(_, title)| title.clone()).unwrap_or_default();
        Some(Chapter { seconds, title })
    };
    comments.iter().filter_map(parse).collect()
}

pub fn to_comments(chapters: &[Chapter]) -> impl Iterator<Item = (String, String)> {
    (1..).zip(chapters).flat_map(|(number, Chapter { seconds, title })| {
        let total = (1000.0 * seconds).round() as u64;
        let [hours, minutes, seconds] = [total / 3_600_000, total / 60_000 % 60, total / 1000 % 60];
        let time = format!("{hours:02}:{minutes:02}:{seconds:02}.{:03}", total % 1000);
        [
            (format!("CHAPTER{number:03}"), time),
            (format!("CHAPTER{number:03}NAME"), title.clone()),
        ]
    })
}
