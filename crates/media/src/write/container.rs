//! The formats that can be written, and what each can hold.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::description::{Description, Encoding};

/// An output's format. All but the first three need ffmpeg.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Wav,
    Flac,
    Aiff,
    Mp3,
    M4a,
    Opus,
    Ogg,
    Mp4,
    Mov,
    Mkv,
    Webm,
    /// An M4A whose input was lossless.
    Alac,
}

impl Container {
    /// Each with the ending of its files.
    pub const ALL: [(&str, Self); 11] = [
        ("wav", Self::Wav),
        ("flac", Self::Flac),
        ("aiff", Self::Aiff),
        ("mp3", Self::Mp3),
        ("m4a", Self::M4a),
        ("opus", Self::Opus),
        ("ogg", Self::Ogg),
        ("mp4", Self::Mp4),
        ("mov", Self::Mov),
        ("mkv", Self::Mkv),
        ("webm", Self::Webm),
    ];

    /// By the name's ending. A name with none is WAV.
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path
            .extension()
            .map_or("wav".into(), |found| found.to_string_lossy().to_lowercase());
        let usual = match extension.as_str() {
            "wave" | "bwf" | "rf64" => "wav",
            "aif" | "aifc" => "aiff",
            "m4b" => "m4a",
            "m4v" => "mp4",
            other => other,
        };
        let known = || Self::ALL.map(|(ending, _)| ending).join(", .");
        Self::named(usual).with_context(|| format!("cannot write .{extension} files: name the output .{}", known()))
    }

    pub fn named(ending: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .find(|(name, _)| *name == ending)
            .map(|(_, container)| *container)
    }

    pub fn extension(self) -> &'static str {
        Self::ALL.get(self as usize).map_or("m4a", |(ending, _)| ending)
    }

    /// As messages give it.
    pub fn name(self) -> String {
        self.extension().to_uppercase()
    }

    /// Whether it holds several sound tracks.
    pub fn holds_tracks(self) -> bool {
        self.holds_picture() || matches!(self, Self::M4a | Self::Alac)
    }

    pub fn needs_ffmpeg(self) -> bool {
        !matches!(self, Self::Wav | Self::Flac | Self::Aiff)
    }

    pub fn is_lossy(self) -> bool {
        self.needs_ffmpeg() && !matches!(self, Self::Mov | Self::Mkv | Self::Alac)
    }

    pub fn holds_picture(self) -> bool {
        matches!(self, Self::Mp4 | Self::Mov | Self::Mkv | Self::Webm)
    }

    pub fn holds_floats(self) -> bool {
        matches!(self, Self::Wav | Self::Aiff)
    }

    /// The sample format to write: the one that was `asked` for, or the nearest to the input's.
    /// Refuses what this format cannot hold.
    pub(crate) fn encoding(self, input: &Description, asked: Option<Encoding>) -> Result<Encoding> {
        let name = self.name();
        let most_channels = match self {
            Self::Wav | Self::Aiff | Self::Mov => usize::MAX,
            Self::Mp3 => 2,
            _ => 8,
        };
        let channels = input.channels;
        ensure!(
            channels <= most_channels,
            "{name} holds at most {most_channels} channels, not {channels}: write WAV"
        );
        let as_integer = Encoding::Integer(input.encoding.integer_bits());
        Ok(match (self, asked) {
            (Self::Wav | Self::Aiff, Some(asked)) | (Self::Flac, Some(asked @ Encoding::Integer(_))) => asked,
            (Self::Flac, Some(_)) => bail!("FLAC holds only integers: ask for 16, 24 or 32 bits, or write WAV"),
            (_, Some(_)) => bail!("{name} has no choice of sample format: leave out --sample-format"),
            (Self::Wav, None) => input.encoding,
            (Self::Aiff, None) if matches!(input.encoding, Encoding::Float | Encoding::Double) => input.encoding,
            (Self::Aiff | Self::Flac, None) => as_integer,
            (Self::Mkv | Self::Mov | Self::Alac, None) => {
                Encoding::Integer(if input.encoding.integer_bits() > 16 { 24 } else { 16 })
            }
            (_, None) => Encoding::Float,
        })
    }
}
