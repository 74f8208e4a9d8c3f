//! What a file holds besides its samples, in one form for an input and an output. Every warning of loss is a difference.

use std::collections::BTreeMap;

use super::probe::{Probe, Stream};
use crate::description::Description;
use crate::riff::Chunk;
use crate::tags::is_stale;

/// ffprobe's names for what travels beside a picture, and ours.
const SIDE_DATA: [(&str, &str); 3] = [
    ("DOVI configuration record", "Dolby Vision"),
    ("Spherical Mapping", "360° projection"),
    ("Stereo 3D", "3D layout"),
];

/// How many a file has of each thing, and its tags.
#[derive(Default)]
pub struct Outline {
    features: BTreeMap<&'static str, usize>,
    /// By value, since each format has its own names.
    tags: BTreeMap<String, String>,
}

fn features_of(stream: &Stream) -> Vec<&'static str> {
    let kind = match stream.codec_type.as_str() {
        "video" if stream.is_picture() => Some("picture"),
        "audio" if !stream.is_sound() && stream.channels > 0 => Some("sound track that ffmpeg cannot decode"),
        "subtitle" => Some("subtitles"),
        "attachment" => Some("attachments"),
        // ffmpeg makes the tracks of chapters and of timecode anew.
        "data" if !["text", "tmcd"].contains(&&*stream.codec_tag_string) => Some("data track"),
        _ => None,
    };
    let has = |kind: &str| stream.side_data_list.iter().any(|data| data.side_data_type == kind);
    let extras = SIDE_DATA
        .into_iter()
        .filter(|(kind, _)| has(kind))
        .map(|(_, name)| name);
    let is_turned = stream.side_data_list.iter().any(|data| data.rotation != 0.0);
    let more = [
        is_turned.then_some("picture's rotation"),
        (stream.is_sound() && stream.language().is_some()).then_some("track's language"),
        stream.side().map(|_| "track's channel label"),
    ];
    kind.into_iter()
        .chain(extras)
        .chain(more.into_iter().flatten())
        .collect()
}

impl Outline {
    /// From the description of its first sound track, and from ffprobe's view if there is one.
    pub fn new(description: &Description, probe: Option<&Probe>) -> Self {
        let mut outline = Self::default();
        let streams = || probe.iter().flat_map(|probe| &probe.streams);
        for feature in streams().flat_map(features_of) {
            *outline.features.entry(feature).or_default() += 1;
        }
        let tags = &description.tags;
        let has_cover = !tags.pictures().is_empty() || streams().any(Stream::is_cover);
        let has_chunks = !description.wav_chunks.iter().all(Chunk::holds_tags);
        outline.features.extend([
            ("cover art", has_cover.into()),
            ("chapters or markers", tags.chapters.len()),
            ("timecode and other WAV chunks", has_chunks.into()),
        ]);
        let probed = probe.iter().flat_map(|probe| probe.format.tags.clone());
        for (name, value) in probed.chain(tags.comments()) {
            let name = name.to_uppercase();
            if !is_stale(&name) && !name.starts_with("CHAPTER") && !value.is_empty() {
                outline.tags.entry(value).or_insert(name);
            }
        }
        outline
    }

    /// Leaves out what nobody expects in a file of sound alone.
    pub fn keep_only_sound(&mut self) {
        let is_expected = |feature: &str| {
            ["subtitles", "cover", "chapters", "timecode", "sound"]
                .iter()
                .any(|start| feature.starts_with(start))
        };
        self.features.retain(|feature, _| is_expected(feature));
    }

    /// What this has, and a file in the `format` that was `written` lacks.
    pub fn losses(&self, written: &Self, format: &str) -> Vec<String> {
        let lacks = |(feature, count): &(&&str, &usize)| written.features.get(*feature).unwrap_or(&0) < count;
        let mut lost: Vec<String> = self
            .features
            .iter()
            .filter(lacks)
            .map(|(feature, _)| feature.to_string())
            .collect();
        let is_kept = |value: &str| {
            written
                .tags
                .keys()
                .any(|kept| kept.contains(value) || value.starts_with(kept))
        };
        let lost_tags = self.tags.iter().filter(|(value, _)| !is_kept(value));
        let mut names: Vec<&str> = lost_tags.map(|(_, name)| name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        lost.extend((!names.is_empty()).then(|| format!("tags ({})", names.join(", "))));
        let warning = |what: String| format!("its {what} could not be carried over to {format}");
        lost.into_iter().map(warning).collect()
    }
}
