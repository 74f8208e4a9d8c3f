//! Cleans one file: each of its sound tracks goes from a source through stages to the writer.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use kalmer_mastering::Mastering;
use kalmer_media::{Container, Description, Input, OutputFile, Target, Writer, Written, is_pipe};

use super::flow::Stage;
use super::mastering::Mastered;
use super::settings::Settings;
use super::track::{Cleaned, Monitor, Track};
use crate::cli::paths::{cannot_read, cannot_write};
use crate::cli::plot;

/// Steps of the progress bar that one file fills.
pub const PROGRESS_STEPS: u64 = 1000;

/// An input and its output.
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    pub container: Container,
}

/// What is reported of a sound track.
pub struct TrackSummary {
    /// Among the input's, from zero.
    pub number: usize,
    pub description: Description,
    pub cleaned: Cleaned,
    pub after: Monitor,
}

/// What is reported of a file that was cleaned.
pub struct Summary {
    /// Of the input.
    pub track_count: usize,
    pub tracks: Vec<TrackSummary>,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

/// A job in progress.
struct Work<'a> {
    job: &'a Job,
    settings: &'a Settings<'a>,
    input: Input,
    /// The sound tracks that are cleaned.
    numbers: Vec<usize>,
    progress: Progress<'a>,
}

/// One file's share of the bar.
#[derive(Clone, Copy)]
struct Progress<'a> {
    bar: &'a ProgressBar,
    shown_steps: &'a AtomicU64,
}

impl<'a> Progress<'a> {
    fn show(self, steps: u64) {
        self.bar
            .inc(steps.saturating_sub(self.shown_steps.fetch_max(steps, Ordering::Relaxed)));
    }

    /// Follows the track at `place` among `count`.
    fn stage(self, description: &Description, place: usize, count: usize) -> Stage<'a> {
        let length = description.length.or(description.guessed_length).unwrap_or(u64::MAX);
        let total = length as f64 * description.channels as f64;
        let mut done = 0.0;
        Box::new(move |block, _| {
            done += block.len() as f64;
            self.show((PROGRESS_STEPS as f64 * (place as f64 + (done / total).min(1.0)) / count as f64) as u64);
            Ok(())
        })
    }
}

impl Job {
    pub fn run(&self, settings: &Settings, bar: &ProgressBar) -> Result<Summary> {
        let shown_steps = &AtomicU64::new(0);
        let progress = Progress { bar, shown_steps };
        let result = Work::new(self, settings, progress).and_then(Work::run);
        progress.show(PROGRESS_STEPS);
        result
    }

    fn sink<'a>(&'a self, writer: &'a mut Writer) -> Stage<'a> {
        Box::new(|block, _| writer.write(block).with_context(|| cannot_write(&self.output)))
    }
}

impl<'a> Work<'a> {
    fn new(job: &'a Job, settings: &'a Settings, progress: Progress<'a>) -> Result<Self> {
        let input = Input::open(&job.input).with_context(|| cannot_read(&job.input))?;
        let mut numbers: Vec<usize> = settings.arguments.track.iter().map(|number| number.get() - 1).collect();
        if numbers.is_empty() {
            numbers.extend(0..input.track_count());
        }
        numbers.sort_unstable();
        numbers.dedup();
        if let Some(&last) = numbers.last() {
            input.check_track(last).with_context(|| cannot_read(&job.input))?;
        }
        if !job.container.holds_tracks() {
            numbers.truncate(1);
        }
        Ok(Self {
            job,
            settings,
            input,
            numbers,
            progress,
        })
    }

    fn run(mut self) -> Result<Summary> {
        let arguments = self.settings.arguments;
        let create_plot = |path: &Path| OutputFile::create(path, arguments.force).with_context(|| cannot_write(path));
        let plot_file = arguments.plot.as_deref().map(create_plot).transpose()?;
        let (mut written, tracks) = match self.settings.mastering {
            None => self.write_directly()?,
            Some(mastering) => self.write_mastered(mastering)?,
        };
        let track_count = self.input.track_count();
        let mut warnings = Vec::new();
        for track in &tracks {
            let which = if track_count > 1 {
                format!("track {}: ", track.number + 1)
            } else {
                String::new()
            };
            warnings.extend(track.cleaned.warnings.iter().map(|warning| format!("{which}{warning}")));
        }
        warnings.append(&mut written.warnings);
        let clipped = written.clipped;
        if clipped > 0 {
            let format = if self.job.container.holds_floats() {
                ""
            } else {
                "WAV with "
            };
            warnings.push(format!(
                "{clipped} samples were clipped; {format}--sample-format float keeps them"
            ));
        }
        written.commit().with_context(|| cannot_write(&self.job.output))?;
        let spectrograms = tracks[0]
            .cleaned
            .before
            .spectrogram
            .as_ref()
            .zip(tracks[0].after.spectrogram.as_ref());
        if let (Some(path), Some(file), Some((before, after))) = (&arguments.plot, plot_file, spectrograms) {
            file.commit_bytes(&plot::png(before, after)?)
                .with_context(|| cannot_write(path))?;
        }
        Ok(Summary {
            track_count,
            tracks,
            clipped,
            warnings,
        })
    }

    fn track(&mut self, number: usize) -> Result<Track<'a>> {
        let reader = self.input.track(number).with_context(|| cannot_read(&self.job.input))?;
        Track::new(self.job, self.settings, reader)
    }

    fn writer(&self, numbers: &[usize]) -> Result<Writer<'a>> {
        let arguments = self.settings.arguments;
        let Job { output, container, .. } = self.job;
        let presets_kilobits = arguments.preset.and_then(|preset| preset.delivery.kilobits);
        let kilobits = arguments.bitrate.or(presets_kilobits.filter(|_| container.is_lossy()));
        let target = Target {
            path: output,
            container: *container,
            encoding: arguments.sample_format,
            bit_rate: kilobits.map(|kilobits| 1000 * kilobits),
            overwrite: arguments.force,
        };
        Writer::create(target, Some(&self.input), numbers).with_context(|| cannot_write(output))
    }

    fn write_directly(&mut self) -> Result<(Written, Vec<TrackSummary>)> {
        let writing = || cannot_write(&self.job.output);
        let mut writer = self.writer(&self.numbers)?;
        let mut tracks = Vec::new();
        for (place, number) in self.numbers.clone().into_iter().enumerate() {
            let track = self.track(number)?;
            let description = track.description.clone();
            writer.start_track(description.clone()).with_context(writing)?;
            let mut after = Monitor::new(&description, self.settings);
            let progress = self.progress.stage(&description, place, self.numbers.len());
            let cleaned = track.clean(vec![progress, after.stage(), self.job.sink(&mut writer)])?;
            tracks.push(TrackSummary {
                number,
                description,
                cleaned,
                after,
            });
        }
        Ok((writer.finish(|_, _, _| ()).with_context(writing)?, tracks))
    }

    fn write_mastered(&mut self, mastering: Mastering) -> Result<(Written, Vec<TrackSummary>)> {
        let output = &self.job.output;
        let mut masters = Vec::new();
        let mut tracks = Vec::new();
        for (place, number) in self.numbers.clone().into_iter().enumerate() {
            let track = self.track(number)?;
            let description = track.description.clone();
            if !is_pipe(output) {
                // An output that cannot be written is refused before the long work.
                self.writer(&[number])?
                    .start_track(description.clone())
                    .with_context(|| cannot_write(output))?;
            }
            let progress = self.progress.stage(&description, place, self.numbers.len());
            let (master, cleaned) = Mastered::new(track, mastering, output, progress, self.settings.threads > 1)?;
            masters.push(master);
            let after = Monitor::new(&description, self.settings);
            tracks.push(TrackSummary {
                number,
                description,
                cleaned,
                after,
            });
        }
        let written = loop {
            let written = self.write_masters(&mut masters, &mut tracks)?;
            let mut is_due_again = false;
            for (master, track) in masters
                .iter_mut()
                .zip(&tracks)
                .filter(|_| self.job.container.is_lossy())
            {
                is_due_again |= master.search.correct(&track.after.levels());
            }
            if !is_due_again {
                break written;
            }
        };
        for (master, track) in masters.iter().zip(&mut tracks) {
            let levels = track.after.levels();
            track.cleaned.warnings.extend(master.search.misses(&levels));
            track
                .cleaned
                .warnings
                .extend(self.settings.arguments.preset.and_then(|preset| preset.miss(&levels)));
        }
        Ok((written, tracks))
    }

    /// Writes every track at its present gain. What a codec has changed is measured as it is read back.
    fn write_masters(&self, masters: &mut [Mastered], tracks: &mut [TrackSummary]) -> Result<Written> {
        let writing = || cannot_write(&self.job.output);
        let mut writer = self.writer(&self.numbers)?;
        for (master, track) in masters.iter_mut().zip(&mut *tracks) {
            writer.start_track(master.description.clone()).with_context(writing)?;
            track.after = Monitor::new(&master.description, self.settings);
            master.play(vec![track.after.stage(), self.job.sink(&mut writer)])?;
        }
        let mut decoded: Vec<Option<Monitor>> = tracks.iter().map(|_| None).collect();
        let written = writer.finish(|place, description, block| {
            decoded[place]
                .get_or_insert_with(|| Monitor::new(description, self.settings))
                .observe(block);
        });
        for (track, decoded) in tracks.iter_mut().zip(decoded) {
            if let Some(decoded) = decoded {
                track.after = Monitor {
                    length: track.after.length,
                    ..decoded
                };
            }
        }
        written.with_context(writing)
    }
}
