//! Which parts of an MP4 file's sound are played, and when. Symphonia applies neither way of saying so: the track's
//! edit list, and Apple's `iTunSMPB` tag.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::bytes::read_up_to;
use super::timeline::Edit;

/// More boxes than this side by side, and the search ends.
const MAX_BOXES: usize = 256;
const MAX_EDITS: u64 = 4096;
const MAX_TAG_BYTES: u64 = 16 << 20;
/// A speed of 1, in fixed point.
const NORMAL_SPEED: u64 = 1 << 16;

/// What a file says of its first sound track.
#[derive(Debug, PartialEq)]
pub enum EditList {
    Absent,
    Edits(Vec<Edit>),
    /// It repeats parts, reorders them or changes their speed.
    TooComplex,
}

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

    fn first_sound_track(&mut self, mut movie: Range<u64>) -> Option<Range<u64>> {
        loop {
            let track = self.find(movie.clone(), &[b"trak"])?;
            if self.find(track.clone(), &[b"mdia", b"minf", b"smhd"]).is_some() {
                return Some(track);
            }
            movie.start = track.end;
        }
    }

    fn edit_list(&mut self, movie: &Range<u64>, sample_rate: u32) -> Option<EditList> {
        let track = self.first_sound_track(movie.clone())?;
        let movie_timescale = self.timescale(movie, &[b"mvhd"])?;
        let media_timescale = self.timescale(&track, &[b"mdia", b"mdhd"])?;
        let list = self.find(track, &[b"edts", b"elst"])?;
        let width = self.time_bytes(&list)?;
        let samples =
            |time: u64, timescale: u64| (time as f64 * f64::from(sample_rate) / timescale as f64).round() as u64;
        let mut edits: Vec<Edit> = Vec::new();
        let mut silence_before = 0_u64;
        for index in 0..self.number(list.start + 4, 4)?.min(MAX_EDITS) {
            let entry = list.start + 8 + index * (2 * width + 4);
            let length = samples(self.number(entry, width)?, movie_timescale);
            let start = self.number(entry + width, width)?;
            let is_empty = start >> (8 * width - 1) == 1;
            if is_empty {
                silence_before = silence_before.saturating_add(length);
                continue;
            }
            let start = samples(start, media_timescale);
            // Lengths are rounded to the movie's unit of time, so edits that touch may seem to overlap a little.
            let goes_back = edits
                .last()
                .is_some_and(|last| start.saturating_add(samples(2, movie_timescale)) < last.kept.end);
            if goes_back || self.number(entry + 2 * width, 4)? != NORMAL_SPEED {
                return Some(EditList::TooComplex);
            }
            edits.push(Edit {
                silence_before: std::mem::take(&mut silence_before),
                kept: start..if length == 0 {
                    u64::MAX
                } else {
                    start.saturating_add(length)
                },
            });
        }
        // A file in fragments was begun before its length was known.
        if self.find(movie.clone(), &[b"mvex"]).is_some() {
            edits.last_mut()?.kept.end = u64::MAX;
        }
        (!edits.is_empty()).then_some(EditList::Edits(edits))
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
        Some(Edit {
            silence_before: 0,
            kept: delay..delay.saturating_add(length),
        })
    }
}

pub fn read(file: &mut (impl Read + Seek), sample_rate: u32) -> EditList {
    let mut boxes = Boxes(file);
    let Some(movie) = boxes.find(0..u64::MAX / 2, &[b"moov"]) else {
        return EditList::Absent;
    };
    let list = boxes.edit_list(&movie, sample_rate).unwrap_or(EditList::Absent);
    // A list that drops the delay itself is right, even if an old tag has been copied along.
    let drops_nothing = match &list {
        EditList::Edits(edits) => matches!(
            edits[..],
            [Edit {
                silence_before: 0,
                kept: Range { start: 0, .. }
            }]
        ),
        other => *other == EditList::Absent,
    };
    match boxes.gapless_tag(&movie).filter(|_| drops_nothing) {
        Some(edit) => EditList::Edits(vec![edit]),
        None => list,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn boxed(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
        [
            &(8 + parts.concat().len() as u32).to_be_bytes(),
            name,
            &parts.concat()[..],
        ]
        .concat()
    }

    /// Each entry is a length in milliseconds, and a start in samples or −1.
    fn file(entries: &[(i32, i32)], tag: &str) -> Vec<u8> {
        let fields = entries.iter().flat_map(|&(length, start)| [length, start, 1 << 16]);
        let list: Vec<u8> = [0, entries.len() as i32]
            .into_iter()
            .chain(fields)
            .flat_map(i32::to_be_bytes)
            .collect();
        let header = |name, timescale: u32| boxed(name, &[&[0; 12], &timescale.to_be_bytes()]);
        let media = boxed(
            b"mdia",
            &[&header(b"mdhd", 48_000), &boxed(b"minf", &[&boxed(b"smhd", &[])])],
        );
        let track = boxed(b"trak", &[&boxed(b"edts", &[&boxed(b"elst", &[&list])]), &media]);
        let tags = boxed(b"udta", &[b"iTunSMPB", &boxed(b"data", &[&[0; 8], tag.as_bytes()])]);
        let movie = boxed(b"moov", &[&header(b"mvhd", 1000), &boxed(b"trak", &[]), &track, &tags]);
        [boxed(b"ftyp", &[b"M4A "]), movie].concat()
    }

    const TAG: &str = " 00000000 00000840 000001C0 000000000000BB80 00000000";

    #[test]
    fn starts_lengths_empty_edits_and_the_tag_are_all_applied() {
        let found = |entries: &[(i32, i32)], tag| read(&mut Cursor::new(file(entries, tag)), 48_000);
        let edit = |silence_before, kept| Edit { silence_before, kept };
        assert_eq!(
            found(&[(500, -1), (1000, 1024), (250, 96_000)], TAG),
            EditList::Edits(vec![edit(24_000, 1024..49_024), edit(0, 96_000..108_000)])
        );
        assert_eq!(found(&[(0, 312)], ""), EditList::Edits(vec![Edit::starting_at(312)]));
        assert_eq!(found(&[(1050, 0)], TAG), EditList::Edits(vec![edit(0, 2112..50_112)]));
        assert_eq!(found(&[], ""), EditList::Absent);
        assert_eq!(found(&[(1000, 48_000), (1000, 0)], ""), EditList::TooComplex);
    }

    #[test]
    fn fuzzed_lists_give_edits_that_run_forwards() {
        let original = file(&[(500, -1), (1000, 0), (250, 96_000)], TAG);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut damaged = original.clone();
            damaged[random.usize(..original.len())] = random.u8(..) >> random.u8(..8);
            if let EditList::Edits(edits) = read(&mut Cursor::new(damaged), 48_000) {
                assert!(edits.iter().all(|edit| edit.kept.start <= edit.kept.end));
            }
        }
    }
}
