//! The silence that an AAC encoder puts first, as an MP4 file's edit list states it. Symphonia does not apply it.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

/// More boxes than this side by side, and the search ends.
const MAX_BOXES: usize = 256;

fn number(file: &mut (impl Read + Seek), position: u64, bytes: usize) -> Option<u64> {
    let mut word = [0; 8];
    file.seek(SeekFrom::Start(position))
        .and_then(|_| file.read_exact(&mut word[8 - bytes..]))
        .ok()?;
    Some(u64::from_be_bytes(word))
}

/// The contents of the first box within `range` that is reached by these names.
fn find(file: &mut (impl Read + Seek), mut range: Range<u64>, path: &[&[u8; 4]]) -> Option<Range<u64>> {
    let Some((name, rest)) = path.split_first() else {
        return Some(range);
    };
    for _ in 0..MAX_BOXES {
        let (heading, size) = match number(file, range.start, 4)? {
            1 => (16, number(file, range.start + 8, 8)?),
            size => (8, size),
        };
        let end = range
            .start
            .checked_add(size)
            .filter(|&end| size >= heading && end <= range.end)?;
        if number(file, range.start + 4, 4)? == u64::from(u32::from_be_bytes(**name)) {
            return find(file, range.start + heading..end, rest);
        }
        range.start = end;
    }
    None
}

/// Seconds to drop from the start of the first sound track; `None` if the file does not say, or is no MP4.
pub fn priming_seconds(file: &mut (impl Read + Seek)) -> Option<f64> {
    let mut movie = find(file, 0..u64::MAX / 2, &[b"moov"])?;
    let track = loop {
        let track = find(file, movie.clone(), &[b"trak"])?;
        if find(file, track.clone(), &[b"mdia", b"minf", b"smhd"]).is_some() {
            break track;
        }
        movie.start = track.end;
    };
    let (media, edits) = (
        find(file, track.clone(), &[b"mdia", b"mdhd"])?.start,
        find(file, track, &[b"edts", b"elst"])?.start,
    );
    // Version 1 of each box has times of eight bytes in place of four.
    let [media_width, edit_width] =
        [number(file, media, 1)?, number(file, edits, 1)?].map(|version| 4 << version.min(1));
    let ticks_per_second = number(file, media + 4 + 2 * media_width, 4)?;
    let start = number(file, edits + 8 + edit_width, edit_width as usize)?;
    // Anything longer is a cut or a gap, not priming.
    (start < ticks_per_second).then(|| start as f64 / ticks_per_second as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn boxed(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
        [
            &(8 + parts.concat().len() as u32).to_be_bytes(),
            name,
            &parts.concat()[..],
        ]
        .concat()
    }

    #[test]
    fn finds_the_priming_and_survives_fuzzing() {
        let edits = boxed(b"edts", &[&boxed(b"elst", &[&[0; 12], &1200_u32.to_be_bytes()])]);
        let media = boxed(
            b"mdia",
            &[
                &boxed(b"mdhd", &[&[0; 12], &48_000_u32.to_be_bytes()]),
                &boxed(b"minf", &[&boxed(b"smhd", &[])]),
            ],
        );
        let file = [
            boxed(b"ftyp", &[b"M4A "]),
            boxed(b"moov", &[&boxed(b"trak", &[]), &boxed(b"trak", &[&edits, &media])]),
        ]
        .concat();
        assert_eq!(priming_seconds(&mut std::io::Cursor::new(&file)), Some(0.025));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut damaged = file.clone();
            damaged[random.usize(..file.len())] = random.u8(..) >> random.u8(..8);
            assert!(
                priming_seconds(&mut std::io::Cursor::new(damaged)).is_none_or(|seconds| (0.0..1.0).contains(&seconds))
            );
        }
    }
}
