//! Fuzzing of the parsers, and lengths that no test can afford to put on a disk.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::process::Command;

use super::source::{Faults, Found};
use super::{Reader, open_file, wav};
use crate::description::{Description, Encoding};
use crate::riff::Chunk;
use crate::wav_header::header;

fn wav_header(encoding: Encoding, data_bytes: u64) -> Vec<u8> {
    let mut description = Description::new(48_000, 2, encoding);
    description.channel_mask = Some(3);
    description.wav_chunks = vec![Chunk {
        id: *b"iXML",
        body: b"odd".to_vec(),
    }];
    header(&description, Some(data_bytes))
}

fn description(found: anyhow::Result<Found>) -> Description {
    match found.unwrap() {
        Found::BuiltIn(opened) => opened.0,
        Found::ForFfmpeg(kind) => panic!("it is {kind}"),
    }
}

#[test]
fn a_header_for_more_than_four_gigabytes_is_rf64_and_no_longer() {
    let long = wav_header(Encoding::Float, 6 << 30);
    assert!(long.starts_with(b"RF64"));
    assert_eq!(long.len(), wav_header(Encoding::Float, 8).len());
    assert_eq!(
        description(wav::open_stream(Cursor::new(long))).length,
        Some((6 << 30) / 8)
    );
}

/// A header, then bytes that are all 1, then a trailer.
struct LongFile {
    header: Vec<u8>,
    data_bytes: u64,
    trailer: &'static [u8],
    position: u64,
}

impl Read for LongFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let byte = match self.position.checked_sub(self.header.len() as u64) {
            None => Some(self.header[self.position as usize]),
            Some(offset) if offset < self.data_bytes => Some(1),
            Some(offset) => self.trailer.get((offset - self.data_bytes) as usize).copied(),
        };
        let read = byte.as_slice().read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for LongFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let length = (self.header.len() + self.trailer.len()) as u64 + self.data_bytes;
        self.position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => length.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

#[test]
fn a_length_that_has_wrapped_past_four_gigabytes_is_read_whole() {
    for (wraps, trailer) in [(1, &b""[..]), (2, b"cue \x04\0\0\0\0\0\0\0")] {
        let data_bytes = (wraps << 32) + 4000;
        let file = LongFile {
            header: wav_header(Encoding::Float, 4000),
            data_bytes,
            trailer,
            position: 0,
        };
        let description = description(wav::open_file(file, &mut Faults::default()));
        assert_eq!(description.length, Some(data_bytes / 8));
        assert_eq!(description.wav_chunks.len(), 1 + usize::from(!trailer.is_empty()));
    }
}

/// Damages a file over and over. Each must be refused, or read with no panic and with every channel in each block. One
/// that `has_checksums` must also give its old samples or a warning. Returns how many were read.
fn fuzz(original: &[u8], has_checksums: bool, rounds: usize, random: &mut fastrand::Rng) -> usize {
    let mut file = tempfile::tempfile().unwrap();
    let mut read = |bytes: &[u8]| {
        file.set_len(0).unwrap();
        file.rewind().unwrap();
        file.write_all(bytes).unwrap();
        let mut faults = Faults::default();
        let Found::BuiltIn(opened) = open_file(file.try_clone().unwrap(), &mut faults).ok()? else {
            return None;
        };
        let mut reader = Reader::new(*opened, faults).ok()?;
        let [mut samples, mut block] = [Vec::new(), Vec::new()];
        // A damaged time stamp can ask for up to an hour of silence.
        while samples.len() < 1 << 20 && reader.read(&mut block).ok()? {
            assert!(block.len().is_multiple_of(reader.description.channels));
            samples.append(&mut block);
        }
        Some((samples, reader.warnings()))
    };
    let (whole, _) = read(original).expect("the undamaged file is read to its end");
    assert!(!whole.is_empty());
    let damage = |_: &usize| {
        let mut bytes = original.to_vec();
        for _ in 0..random.usize(1..4) {
            // Half of the damage goes to the header, where each byte decides something.
            let reach = if random.bool() {
                bytes.len().min(120)
            } else {
                bytes.len()
            };
            bytes[random.usize(..reach)] = [0, 0xff, random.u8(..)][random.usize(..3)];
        }
        bytes.truncate(random.usize(..8 * bytes.len()));
        let result = read(&bytes);
        if let Some((samples, warnings)) = result.as_ref().filter(|_| has_checksums) {
            assert!(
                *samples == whole || !warnings.is_empty(),
                "{} of {} samples",
                samples.len(),
                whole.len()
            );
        }
        result.is_some()
    };
    (0..rounds).filter(damage).count()
}

#[test]
fn fuzzed_wav_files_are_read_or_refused() {
    let random = &mut fastrand::Rng::with_seed(2);
    for encoding in [
        Encoding::Integer(24),
        Encoding::Float,
        Encoding::MuLaw,
        Encoding::Padded24,
    ] {
        for data_bytes in [48, 6 << 30] {
            let read = fuzz(
                &[wav_header(encoding, data_bytes), vec![7; 48]].concat(),
                false,
                750,
                random,
            );
            assert!((100..700).contains(&read), "{read} of {encoding:?}");
        }
    }
}

#[test]
fn fuzzed_files_of_the_other_formats_are_read_or_refused() {
    let random = &mut fastrand::Rng::with_seed(3);
    let folder = tempfile::tempdir().unwrap();
    let formats = [
        ("a.w64", "pcm_s16le"),
        ("a.wav", "adpcm_ms"),
        ("b.wav", "adpcm_ima_wav"),
        ("a.aiff", "pcm_s24be"),
        ("a.mp3", "libmp3lame"),
        ("a.opus", "libopus"),
        ("a.ogg", "libvorbis"),
        ("a.flac", "flac"),
        ("a.m4a", "aac"),
        ("a.caf", "pcm_s16be"),
    ];
    for (name, codec) in formats {
        let path = folder.path().join(name);
        let arguments = format!("-v error -f lavfi -i sine=440:r=16000:d=0.3 -fflags +bitexact -c:a {codec}");
        let status = Command::new("ffmpeg").args(arguments.split(' ')).arg(&path).status();
        assert!(status.expect("the tests need ffmpeg").success(), "{name}");
        let read = fuzz(
            &std::fs::read(path).unwrap(),
            ["flac", "libopus", "libvorbis"].contains(&codec),
            400,
            random,
        );
        // Most of so short a Vorbis file is its header, which has a checksum.
        assert!((10..400).contains(&read), "{read} of {name}");
    }
}
