//! A sound track as the driver's input, or several mono ones that are the sides of one programme.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use kalmer_mastering::Format;
use kalmer_media::{Description, Input, Reader};
use kalmer_stream::BLOCK_FRAMES;

use super::monitor::Monitor;
use super::setup::Setup;
use crate::cli::paths::cannot_read;

/// One of its tracks, with the samples that have been read ahead.
struct Side {
    reader: Reader,
    waiting: Vec<f64>,
    has_more: bool,
}

/// It is read once.
pub struct Programme {
    pub path: PathBuf,
    /// Among the file's sound tracks, from zero; and how many the file has.
    pub numbers: Vec<usize>,
    pub track_count: usize,
    pub before: Monitor,
    sides: Vec<Side>,
}

/// The sound tracks that `--track` chooses, from zero.
pub fn chosen_tracks(input: &Input, setup: &Setup) -> Result<Vec<usize>> {
    let mut numbers: Vec<usize> = setup.flags.track.iter().map(|number| number.get() - 1).collect();
    if numbers.is_empty() {
        numbers.extend(0..input.track_count());
    }
    numbers.sort_unstable();
    numbers.dedup();
    numbers.iter().try_for_each(|&number| input.check_track(number))?;
    Ok(numbers)
}

impl Programme {
    pub fn open(input: &mut Input, path: &Path, numbers: Vec<usize>, setup: &Setup) -> Result<Self> {
        let side = |&number: &usize| {
            Ok(Side {
                reader: input.track(number).with_context(|| cannot_read(path))?,
                waiting: Vec::new(),
                has_more: true,
            })
        };
        let sides: Vec<Side> = numbers.iter().map(side).collect::<Result<_>>()?;
        let descriptions = || sides.iter().map(|side| &side.reader.description);
        let first = &sides[0].reader.description;
        let mut format = Format::new(first.sample_rate, first.channels).with_mask(first.speaker_mask());
        if sides.len() > 1 {
            let is_alike = descriptions().all(|side| side.sample_rate == format.sample_rate);
            ensure!(
                is_alike,
                "{}: the sides of its programme differ in their rate",
                cannot_read(path)
            );
            let speakers: Vec<u32> = descriptions().map(|side| side.channel_mask.unwrap_or(0)).collect();
            format = Format::new(format.sample_rate, sides.len()).with_speakers(&speakers);
        }
        Ok(Self {
            path: path.into(),
            numbers,
            track_count: input.track_count(),
            before: Monitor::new(format, setup.flags, false),
            sides,
        })
    }

    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.sides.iter().map(|side| &side.reader.description)
    }

    pub fn seconds(&self) -> Option<f64> {
        let description = self.descriptions().next()?;
        Some(description.length.or(description.guessed_length)? as f64 / f64::from(description.sample_rate))
    }

    /// What has been found wrong with it.
    pub fn warnings(&self) -> Vec<String> {
        self.sides.iter().flat_map(|side| side.reader.warnings()).collect()
    }

    pub fn input(&mut self) -> kalmer_mastering::Input<'_> {
        // What has arrived from a pipe goes on at once.
        let least_frames = if self.path.is_file() { BLOCK_FRAMES } else { 1 };
        kalmer_mastering::Input {
            format: self.before.format,
            source: Box::new(move |block| {
                let has_more = self
                    .read(least_frames, block)
                    .with_context(|| cannot_read(&self.path))?;
                self.before.observe(block);
                Ok(has_more)
            }),
        }
    }

    fn read(&mut self, least_frames: usize, block: &mut Vec<f64>) -> Result<bool> {
        for side in &mut self.sides {
            while side.has_more && side.waiting.len() < least_frames * side.reader.description.channels {
                side.has_more = side.reader.read(block)?;
                side.waiting.extend(block.iter().filter(|_| side.has_more));
            }
        }
        block.clear();
        if let [side] = &mut self.sides[..] {
            std::mem::swap(block, &mut side.waiting);
            return Ok(side.has_more);
        }
        // A side that ends early goes on as silence.
        let lengths = |has_more: bool| {
            self.sides
                .iter()
                .filter(move |side| side.has_more == has_more)
                .map(|side| side.waiting.len())
        };
        let frames = lengths(true).min().or(lengths(false).max()).unwrap_or(0);
        for frame in 0..frames {
            block.extend(self.sides.iter().map(|side| side.waiting.get(frame).unwrap_or(&0.0)));
        }
        for side in &mut self.sides {
            side.waiting.drain(..frames.min(side.waiting.len()));
        }
        Ok(self.sides.iter().any(|side| side.has_more))
    }
}
