//! Cleans one file.

use std::path::PathBuf;

use anyhow::{Context, Result};
use indicatif::ProgressBar;

use super::aligned::Aligned;
use super::audio::{Container, Reader, Writer};
use super::denoise::Arguments;
use super::draft::{Draft, cannot_read, cannot_write};
use super::plot::{self, Spectrogram};
use crate::Profile;

/// Steps of the progress bar that one file fills.
pub const PROGRESS_STEPS: u64 = 1000;

pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
}

#[derive(Default)]
pub struct Summary {
    pub sample_rate: u32,
    pub channels: usize,
    pub frames: u64,
    /// The sums of squares of the input and the output.
    pub energies: [f64; 2],
    pub clipped: u64,
    pub warnings: Vec<String>,
}

impl Job {
    pub fn run(&self, arguments: &Arguments, profile: Option<&Profile>, progress: &ProgressBar) -> Result<Summary> {
        let (reading, writing) = (|| cannot_read(&self.input), || cannot_write(&self.output));
        let mut reader = Reader::open(&self.input).with_context(reading)?;
        let mut description = reader.description.clone();
        let (sample_rate, channels, promised) = (description.sample_rate, description.channels, description.frames);
        let mut summary = Summary {
            sample_rate,
            channels,
            ..Summary::default()
        };
        let settings = super::aligned::Settings { profile: profile.cloned(), ..arguments.controls.settings() };
        let mut aligned = Aligned::new(sample_rate, channels, settings)
        .with_context(|| format!("cannot clean {}", self.input.display()))?;

        let container = arguments
            .format
            .map_or_else(|| Container::of(&self.output), Ok)
            .with_context(writing)?;
        if container == Container::Flac && description.metadata.iter().any(|chunk| &chunk.id != b"LIST") {
            summary
                .warnings
                .push("FLAC has no place for the input's timecode, markers and other WAV chunks".into());
        }
        description.encoding = arguments.sample_format.unwrap_or(description.encoding);
        let mut writer = Writer::create(&self.output, container, description, arguments.force).with_context(writing)?;
        let draft_plot = |path: &PathBuf| Draft::new(path, arguments.force).with_context(|| cannot_write(path));
        let plot = arguments.plot.as_ref().map(draft_plot).transpose()?;
        let mut spectrograms = plot
            .as_ref()
            .map(|_| [(); 2].map(|()| Spectrogram::new(sample_rate, channels)));

        let mut observe = |side: usize, block: &[f64]| {
            summary.energies[side] += block
                .iter()
                .map(|sample| sample * sample)
                .filter(|square| square.is_finite())
                .sum::<f64>();
            spectrograms.iter_mut().for_each(|pair| pair[side].extend(block));
        };
        let (mut block, mut shown, mut more) = (Vec::new(), 0, true);
        while more {
            more = reader.read(&mut block).with_context(reading)?;
            if more {
                summary.frames += (block.len() / channels) as u64;
                observe(0, &block);
                aligned.process(&mut block);
            } else {
                block = aligned.flush();
            }
            observe(1, &block);
            writer.write(&block).with_context(writing)?;
            let done = if more {
                promised.map_or(0, |all| {
                    PROGRESS_STEPS * summary.frames / all.max(summary.frames).max(1)
                })
            } else {
                PROGRESS_STEPS
            };
            progress.inc(done - std::mem::replace(&mut shown, done));
        }
        if let Some((draft, spectrograms)) = plot.zip(spectrograms) {
            draft.publish_bytes(&plot::png(spectrograms)?)?;
        }
        summary.clipped = writer.finish().with_context(writing)?;

        if summary.clipped > 0 {
            summary.warnings.push(format!(
                "{} samples were clipped; --sample-format float keeps them",
                summary.clipped
            ));
        }
        if aligned.faults > 0 {
            summary.warnings.push(format!(
                "{} samples were not finite or were above +120 dBFS, and became silence",
                aligned.faults
            ));
        }
        if arguments.controls.learn.is_some() && aligned.profile().as_ref() == profile {
            summary
                .warnings
                .push("--learn heard nothing: its range is silent, too short or past the end".into());
        }
        Ok(summary)
    }
}
