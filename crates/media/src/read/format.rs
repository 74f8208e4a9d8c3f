//! Tells a recording's format from its first bytes.

use std::io::{self, Read, Seek, SeekFrom};

use super::bytes::read_up_to;
use super::{mp3_frames, stray_tags, wav};

/// How Matroska, raw AAC, WMA, AMR, WavPack, Monkey's Audio, Sun audio, Flash video and MPEG video start.
const FOREIGN_STARTS: [&[u8]; 12] = [
    b"\x1a\x45\xdf\xa3",
    b"\xff\xf0",
    b"\xff\xf1",
    b"\xff\xf8",
    b"\xff\xf9",
    b"\x30\x26\xb2\x75",
    b"#!AMR",
    b"wvpk",
    b"MAC ",
    b".snd",
    b"FLV\x01",
    b"\0\0\x01\xba",
];

/// What a file's first bytes show it to be.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Wav,
    Aiff,
    Mp3,
    Ogg,
    Flac,
    Mp4,
    Caf,
    /// A recording that only ffmpeg reads.
    Foreign,
}

pub fn recognise(file: &mut (impl Read + Seek)) -> io::Result<Option<Format>> {
    let audio_start = stray_tags::leading_bytes(file)?;
    file.seek(SeekFrom::Start(audio_start))?;
    let start = read_up_to(file, mp3_frames::SEARCH_BYTES as u64)?;
    file.rewind()?;
    let has = |offset: usize, magics: &[&[u8]]| {
        magics
            .iter()
            .any(|magic| start.get(offset..).is_some_and(|rest| rest.starts_with(magic)))
    };
    let formats = [
        (wav::recognises(&start), Format::Wav),
        (has(0, &[b"FORM"]) && has(8, &[b"AIFF", b"AIFC"]), Format::Aiff),
        (has(0, &[b"OggS"]) && has(28, &[b"\x7fFLAC"]), Format::Flac),
        (has(0, &[b"OggS"]), Format::Ogg),
        (has(0, &[b"fLaC"]), Format::Flac),
        (has(4, &[b"ftyp", b"moov", b"mdat", b"wide"]), Format::Mp4),
        (has(0, &[b"caff"]), Format::Caf),
        // A transport stream may carry MP3. Its packets have 188 bytes, or 192 with a camcorder's time stamp first.
        ((0..4).all(|packet| has(188 * packet, &[b"G"])), Format::Foreign),
        ((0..4).all(|packet| has(192 * packet + 4, &[b"G"])), Format::Foreign),
        (has(0, &FOREIGN_STARTS), Format::Foreign),
        (has(0, &[b"RIFF"]) && has(8, &[b"AVI "]), Format::Foreign),
        (mp3_frames::recognises(&start), Format::Mp3),
    ];
    Ok(formats
        .into_iter()
        .find(|(matches, _)| *matches)
        .map(|(_, format)| format))
}
