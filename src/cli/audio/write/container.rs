//! The formats that can be written, and what each can hold.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use clap::ValueEnum;

use crate::cli::audio::description::{Description, Encoding};

/// An output's format. All but the first three need ffmpeg.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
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
}

impl Container {
    /// By the name's ending. A name with none is WAV.
    pub fn of(path: &Path) -> Result<Self> {
        let Some(extension) = path.extension().map(|found| found.to_string_lossy().to_lowercase()) else {
            return Ok(Self::Wav);
        };
        match (extension.as_str(), Self::from_str(&extension, false)) {
            (_, Ok(container)) => Ok(container),
            ("wave" | "bwf" | "rf64", _) => Ok(Self::Wav),
            ("aif" | "aifc", _) => Ok(Self::Aiff),
            _ => {
                let known: Vec<String> = Self::value_variants().iter().map(|known| known.extension()).collect();
                bail!(
                    "cannot write .{extension} files: name the output .{}",
                    known.join(", .")
                )
            }
        }
    }

    pub fn extension(self) -> String {
        self.to_possible_value()
            .map(|value| value.get_name().to_owned())
            .unwrap_or_default()
    }

    pub fn holds_picture(self) -> bool {
        matches!(self, Self::Mp4 | Self::Mov | Self::Mkv | Self::Webm)
    }

    pub fn holds_floats(self) -> bool {
        matches!(self, Self::Wav | Self::Aiff)
    }

    /// The sample format to write: the one that was `asked` for, or the nearest to the input's.
    /// Refuses what this format cannot hold.
    pub(super) fn encoding(self, input: &Description, asked: Option<Encoding>) -> Result<Encoding> {
        let name = self.extension().to_uppercase();
        let most_channels = match self {
            Self::Wav | Self::Aiff => usize::MAX,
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
            (Self::Mkv | Self::Mov, None) => {
                Encoding::Integer(if input.encoding.integer_bits() > 16 { 24 } else { 16 })
            }
            (_, None) => Encoding::Float,
        })
    }
}
