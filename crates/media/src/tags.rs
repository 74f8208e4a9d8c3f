//! Titles, names, cover art and chapters, carried from one format's tags to another's.

use std::io::{Read, Seek};
use std::path::Path;

use anyhow::Result;
use lofty::config::{ParseOptions, ParsingMode, WriteOptions};
use lofty::file::{FileType, TaggedFile};
use lofty::flac::FlacFile;
use lofty::id3::v2::{Frame, Id3v2Tag};
use lofty::mp4::{AtomIdent, Ilst};
use lofty::ogg::tag::VorbisComments;
use lofty::ogg::{OggPictureStorage, OpusFile, VorbisFile};
use lofty::picture::Picture;
use lofty::prelude::*;
use lofty::probe::Probe;
use lofty::tag::{Tag, TagType};

use super::chapters::{self, Chapter};
use super::riff::CHUNK_HEADER_BYTES;

/// The Vorbis comment that holds a FLAC file's channel mask.
pub const CHANNEL_MASK_FIELD: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

/// Whether a field describes the old samples or the old encoding, and so must not be carried over.
pub fn is_stale(field: &str) -> bool {
    let starts = [
        "REPLAYGAIN_",
        "R128_",
        "ITUNSMPB",
        "ITUNNORM",
        "ENCODER",
        "ENCODING",
        "MAJOR_BRAND",
        "MINOR_VERSION",
        "COMPATIBLE_BRANDS",
        CHANNEL_MASK_FIELD,
    ];
    starts.iter().any(|start| field.to_uppercase().starts_with(start))
}

/// A recording's tags.
#[derive(Clone, Default)]
pub struct Tags {
    /// The fields that formats have in common, and the pictures.
    common: Option<Tag>,
    /// Vorbis comments as they came, since any name is allowed there.
    comments: Vec<(String, String)>,
    pub chapters: Vec<Chapter>,
}

impl Tags {
    /// Those of a file of any format that lofty knows. Tags that cannot be read are no reason to refuse the audio.
    pub fn read(file: impl Read + Seek) -> Option<Self> {
        let options = ParseOptions::new()
            .read_properties(false)
            .parsing_mode(ParsingMode::Relaxed);
        let probe = Probe::new(file).options(options).guess_file_type().ok()?;
        let (comments, tagged): (Option<VorbisComments>, TaggedFile) = match probe.file_type()? {
            FileType::Flac => {
                let flac = FlacFile::read_from(&mut probe.into_inner(), options).ok()?;
                (flac.vorbis_comments().cloned(), flac.into())
            }
            FileType::Vorbis => {
                let vorbis = VorbisFile::read_from(&mut probe.into_inner(), options).ok()?;
                (Some(vorbis.vorbis_comments().clone()), vorbis.into())
            }
            FileType::Opus => {
                let opus = OpusFile::read_from(&mut probe.into_inner(), options).ok()?;
                (Some(opus.vorbis_comments().clone()), opus.into())
            }
            _ => (None, probe.read().ok()?),
        };
        let fields = comments.iter().flat_map(VorbisComments::items);
        let mut common = tagged.primary_tag().or(tagged.first_tag())?.clone();
        common.retain(|item| !item.key().map_key(TagType::VorbisComments).is_some_and(is_stale));
        let comments: Vec<_> = fields.map(|(name, value)| (name.into(), value.into())).collect();
        let mut chapters = chapters::from_comments(&comments);
        if common.tag_type() == TagType::Id3v2 {
            chapters.extend(Id3v2Tag::from(common.clone()).iter().filter_map(chapters::from_id3));
        }
        chapters.sort_by(|left, right| left.seconds.total_cmp(&right.seconds));
        Some(Self {
            common: Some(common),
            comments,
            chapters,
        })
    }

    /// From names and values as ffmpeg gives them, which are much like Vorbis comments.
    pub fn from_fields(fields: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut comments = VorbisComments::new();
        for (name, value) in fields.into_iter().filter(|(name, _)| !is_stale(name)) {
            comments.push(name, value);
        }
        Self {
            common: Some(comments.into()),
            ..Self::default()
        }
    }

    /// The value of a Vorbis comment.
    pub fn comment(&self, field: &str) -> Option<&str> {
        self.comments
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(field))
            .map(|(_, value)| value.as_str())
    }

    /// They are then written anew, and not as they came.
    pub fn delay_chapters(&mut self, seconds: f64) {
        self.chapters.iter_mut().for_each(|chapter| chapter.seconds += seconds);
        self.comments
            .retain(|(name, _)| !name.to_uppercase().starts_with("CHAPTER"));
        if let Some(common) = self.common.as_mut().filter(|tag| tag.tag_type() == TagType::Id3v2) {
            let mut frames = Id3v2Tag::from(common.clone());
            frames.retain(|frame| !matches!(frame, Frame::Chapter(_) | Frame::TableOfContents(_)));
            *common = frames.into();
        }
    }

    pub fn pictures(&self) -> &[Picture] {
        self.common.as_ref().map_or(&[], Tag::pictures)
    }

    /// As Vorbis comments, without the pictures.
    pub fn comments(&self) -> Vec<(String, String)> {
        let mut fields = self.comments.clone();
        if fields.is_empty()
            && let Some(common) = self.common.clone()
        {
            fields.extend(VorbisComments::from(common).take_items());
        }
        fields.retain(|(name, _)| !is_stale(name));
        if chapters::from_comments(&fields).is_empty() {
            fields.extend(chapters::to_comments(&self.chapters));
        }
        fields
    }

    fn present(&self) -> Option<Tag> {
        self.common.clone().filter(|tag| !tag.is_empty())
    }

    /// For a recording that lasts `seconds`.
    fn id3v2(&self, seconds: f64) -> Option<Id3v2Tag> {
        let mut tag = self.present().map(Id3v2Tag::from).unwrap_or_default();
        tag.retain(|frame| match frame {
            Frame::UserText(frame) => !is_stale(&frame.description),
            Frame::Comment(frame) => !is_stale(&frame.description),
            _ => true,
        });
        if !tag.iter().any(|frame| matches!(frame, Frame::Chapter(_))) {
            for frame in chapters::to_id3(&self.chapters, seconds) {
                tag.insert(frame);
            }
        }
        (!tag.is_empty()).then_some(tag)
    }

    /// An ID3v2 tag, as WAV and AIFF files hold it in a chunk.
    pub fn id3v2_bytes(&self, seconds: f64) -> Result<Option<Vec<u8>>> {
        self.id3v2(seconds).map(dump).transpose()
    }

    /// The body of a WAV file's `LIST` chunk, which more programs read than ID3.
    pub fn info_list_bytes(&self) -> Result<Option<Vec<u8>>> {
        let list = self
            .present()
            .map(lofty::iff::wav::RiffInfoList::from)
            .filter(|list| !list.is_empty());
        Ok(list
            .map(dump)
            .transpose()?
            .map(|chunk| chunk[CHUNK_HEADER_BYTES..].to_vec()))
    }

    /// Writes them into a finished MP3, MP4, Opus or Vorbis file.
    pub fn write_into(&self, path: &Path, tag_type: TagType, seconds: f64) -> Result<()> {
        if self.present().is_none() && self.chapters.is_empty() {
            return Ok(());
        }
        let options = WriteOptions::default();
        match tag_type {
            TagType::Mp4Ilst => {
                let mut tag = self.present().map(Ilst::from).unwrap_or_default();
                tag.retain(|atom| !matches!(atom.ident(), AtomIdent::Freeform { name, .. } if is_stale(name)));
                tag.save_to_path(path, options)?;
            }
            TagType::VorbisComments => {
                let mut tag = VorbisComments::new();
                for (name, value) in self.comments() {
                    tag.push(name, value);
                }
                for picture in self.pictures() {
                    let information = lofty::picture::PictureInformation::from_picture(picture).unwrap_or_default();
                    tag.insert_picture(picture.clone(), Some(information))?;
                }
                tag.save_to_path(path, options)?;
            }
            _ => self.id3v2(seconds).unwrap_or_default().save_to_path(path, options)?,
        }
        Ok(())
    }
}

fn dump(tag: impl TagExt) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    tag.dump_to(&mut bytes, WriteOptions::new().preferred_padding(0))?;
    Ok(bytes)
}
