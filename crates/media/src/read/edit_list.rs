//! Whether an MP4 file is a plain M4A, and which part of its sound is then played. Symphonia applies neither way of
//! saying so: the track's edit list, and Apple's `iTunSMPB` tag.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::bytes::read_up_to;
use super::timeline::Edit;

/// More boxes than this side by side, and the search ends.
const MAX_BOXES: usize = 256;
const MAX_TAG_BYTES: u64 = 16 << 20;
/// A speed of 1, in fixed point.
const NORMAL_SPEED: u64 = 1 << 16;

/// An MP4 file, as nested boxes.
struct Boxes<'a, R>(&'a mut R);

impl<R: Read + Seek> Boxes<'_, R> {
    fn number(&mut self, position: u64, bytes: u64) -> Option<u64> {
        let mut word = [0; 8];
        self.0.seek(SeekFrom::Start(position)).ok()?;
        self.0.read_exact(&mut word[8 - bytes as usize..]).ok()?;
        Some(u64::from_be_bytes(word))
    }

    /// The contents of the first box within `range` that is reached by these names.
    fn find(&mut self, mut range: Range<u64>, path: &[&[u8; 4]]) -> Option<Range<u64>> {
        let Some((name, rest)) = path.split_first() else {
            return Some(range);
        };
        for _ in 0..MAX_BOXES {
            let (header, size) = match self.number(range.start, 4)? {
                1 => (16, self.number(range.start + 8, 8)?),
                size => (8, size),
            };
            let end = range
                .start
                .checked_add(size)
                .filter(|&end| size >= header && end <= range.end)?;
            if self.number(range.start + 4, 4)? == u64::from(u32::from_be_bytes(**name)) {
                return self.find(range.start + header..end, rest);
            }
            range.start = end;
        }
        None
    }

    /// Version 1 of a box has times of eight bytes in place of four.
    fn time_bytes(&mut self, contents: &Range<u64>) -> Option<u64> {
        Some(if self.number(contents.start, 1)? == 0 { 4 } else { 8 })
    }

    /// Units of time in a second, from the header of a movie or of a track's media.
    fn timescale(&mut self, parent: &Range<u64>, path: &[&[u8; 4]]) -> Option<u64> {
        let header = self.find(parent.clone(), path)?;
        let after_dates = header.start + 4 + 2 * self.time_bytes(&header)?;
        self.number(after_dates, 4).filter(|&timescale| timescale > 0)
    }

    /// The edit of a list that has at most one, in units of the track's time; `None` for any other list.
    fn edit(&mut self, movie: &Range<u64>, track: Range<u64>) -> Option<Edit> {
        let movie_timescale = self.timescale(movie, &[b"mvhd"])?;
        let media_timescale = self.timescale(&track, &[b"mdia", b"mdhd"])?;
        let Some(list) = self.find(track, &[b"edts", b"elst"]) else {
            return Some(0..u64::MAX);
        };
        let width = self.time_bytes(&list)?;
        let entry = list.start + 8;
        let length = self.number(entry, width)? as f64 * media_timescale as f64 / movie_timescale as f64;
        let start = self.number(entry + width, width)?;
        let is_silence = start >> (8 * width - 1) == 1;
        let is_plain = self.number(list.start + 4, 4)? == 1 && self.number(entry + 2 * width, 4)? == NORMAL_SPEED;
        let end = if length == 0.0 {
            u64::MAX
        } else {
            start.saturating_add(length.round() as u64)
        };
        (is_plain && !is_silence).then_some(start..end)
    }

    /// The tag is text: a zero, then the delay, the padding and the length in hexadecimal.
    fn gapless_tag(&mut self, movie: &Range<u64>) -> Option<Edit> {
        let user_data = self.find(movie.clone(), &[b"udta"])?;
        self.0.seek(SeekFrom::Start(user_data.start)).ok()?;
        let bytes = read_up_to(self.0, (user_data.end - user_data.start).min(MAX_TAG_BYTES)).ok()?;
        let name = bytes.windows(8).position(|name| name == b"iTunSMPB")?;
        // The name, then the header of the box that holds the value.
        let value = bytes.get(name + 8 + 16..)?;
        let text = String::from_utf8_lossy(&value[..value.len().min(64)]);
        let mut numbers = text
            .split_whitespace()
            .map(|word| u64::from_str_radix(word.get(..16).unwrap_or(word), 16).ok());
        let delay = numbers.nth(1)??;
        let length = numbers.nth(1)?.filter(|&length| length > 0).unwrap_or(u64::MAX);
        Some(delay..delay.saturating_add(length))
    }
}

/// The part that is played, if the file is whole and holds one sound track, with no fragments and no chapters. Also
/// returns the units of time in a second, in which that part is given.
pub fn of_plain_m4a(file: &mut (impl Read + Seek)) -> Option<(Edit, u64)> {
    let whole = 0..file.seek(SeekFrom::End(0)).ok()?;
    let mut boxes = Boxes(file);
    boxes.find(whole.clone(), &[b"mdat"])?;
    let movie = boxes.find(whole, &[b"moov"])?;
    let track = boxes.find(movie.clone(), &[b"trak"])?;
    boxes.find(track.clone(), &[b"mdia", b"minf", b"smhd"])?;
    let has_more = boxes.find(track.end..movie.end, &[b"trak"]).is_some()
        || boxes.find(movie.clone(), &[b"mvex"]).is_some()
        || boxes.find(movie.clone(), &[b"udta", b"chpl"]).is_some();
    let timescale = boxes.timescale(&track, &[b"mdia", b"mdhd"])?;
    let edit = boxes.edit(&movie, track).filter(|_| !has_more)?;
    // A list that drops the delay itself is right, even if an old tag has been copied along.
    let tagged = boxes.gapless_tag(&movie).filter(|_| edit.start == 0);
    Some((tagged.unwrap_or(edit), timescale))
}

/// What an MP4 file says of its first sound track, for a decoder that gives only the samples.
pub struct SoundTiming {
    /// Units of its time in a second, which is nearly always its sample rate.
    pub timescale: u64,
    /// By how much it starts after the file does.
    pub late_seconds: f64,
    /// How long it is played. A file in fragments does not say.
    pub seconds: Option<f64>,
}

pub fn sound_timing(file: &mut (impl Read + Seek)) -> Option<SoundTiming> {
    let whole = 0..file.seek(SeekFrom::End(0)).ok()?;
    let mut boxes = Boxes(file);
    let movie = boxes.find(whole, &[b"moov"])?;
    let mut track = boxes.find(movie.clone(), &[b"trak"])?;
    while boxes.find(track.clone(), &[b"mdia", b"minf", b"smhd"]).is_none() {
        track = boxes.find(track.end..movie.end, &[b"trak"])?;
    }
    let timescale = boxes.timescale(&track, &[b"mdia", b"mdhd"])?;
    let movie_timescale = boxes.timescale(&movie, &[b"mvhd"])? as f64;
    let header = boxes.find(track.clone(), &[b"tkhd"])?;
    let width = boxes.time_bytes(&header)?;
    let end_seconds = boxes.number(header.start + 12 + 2 * width, width)? as f64 / movie_timescale;
    let first_silence = || {
        let list = boxes.find(track, &[b"edts", b"elst"])?;
        let width = boxes.time_bytes(&list)?;
        let is_silence = boxes.number(list.start + 8 + width, 1)? == 0xff;
        boxes.number(list.start + 8, width).filter(|_| is_silence)
    };
    let late_seconds = first_silence().unwrap_or(0) as f64 / movie_timescale;
    Some(SoundTiming {
        timescale,
        late_seconds,
        seconds: Some(end_seconds - late_seconds).filter(|seconds| *seconds > 0.0),
    })
}
