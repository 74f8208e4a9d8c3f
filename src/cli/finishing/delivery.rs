//! Writes masters into a file. Where a codec moves them off their goal, it does so again.

use anyhow::{Context, Result};
use kalmer_mastering::Master;
use kalmer_media::{Description, Input, OutputFile, Target, Writer, Written, is_pipe};
use kalmer_stream::Stage;

use super::arguments::Flags;
use super::monitor::Monitor;
use crate::cli::paths::cannot_write;
use crate::cli::plot;

/// A master, with the one track that it becomes or one for each of its channels.
pub struct Part<'m, 'a> {
    pub master: &'m mut Master<'a>,
    pub tracks: Vec<Description>,
}

/// One output, and its plot.
pub struct Delivery<'a> {
    pub target: Target<'a>,
    /// The file whose sound tracks with these `numbers` are replaced.
    pub original: Option<&'a Input>,
    pub numbers: &'a [usize],
    pub flags: &'a Flags,
}

/// An output that is whole, and still hidden.
pub struct Delivered {
    pub written: Written,
    /// For each part, as it is heard from the file.
    pub monitors: Vec<Monitor>,
}

impl Delivery<'_> {
    fn cannot_write(&self) -> String {
        cannot_write(self.target.path)
    }

    /// Refuses before the long work what could not be written after it.
    pub fn check(&self, number: usize, track: &Description) -> Result<()> {
        if is_pipe(self.target.path) {
            return Ok(());
        }
        let writer = Writer::create(self.target, self.original, &[number]);
        let started = writer.and_then(|mut writer| writer.start_track(track.clone()));
        started.with_context(|| self.cannot_write())
    }

    pub fn plot_file(&self) -> Result<Option<OutputFile>> {
        let create = |path| OutputFile::create(path, self.flags.force).with_context(|| cannot_write(path));
        self.flags.plot.as_deref().map(create).transpose()
    }

    pub fn write(&self, parts: &mut [Part]) -> Result<Delivered> {
        for Part { master, tracks } in &mut *parts {
            tracks.iter_mut().for_each(|track| track.pad(master.added_frames()));
        }
        loop {
            let mut delivered = self.write_once(parts)?;
            let mut is_due_again = false;
            for (part, monitor) in parts.iter_mut().zip(&delivered.monitors) {
                is_due_again |= self.target.container.is_lossy() && part.master.correct(&monitor.levels());
            }
            if !is_due_again {
                let warning = self.overs(&delivered);
                delivered.written.warnings.extend(warning);
                return Ok(delivered);
            }
        }
    }

    fn write_once(&self, parts: &mut [Part]) -> Result<Delivered> {
        let mut writer =
            Writer::create(self.target, self.original, self.numbers).with_context(|| self.cannot_write())?;
        // A lossy file's peaks are always watched.
        let is_needed = |master: &Master| master.is_measured() || self.target.container.is_lossy();
        let mut monitors = Vec::new();
        for Part { master, tracks } in &mut *parts {
            let monitor = monitors.push_mut(Monitor::new(master.format, self.flags, is_needed(master)));
            let mut watching = Some(monitor.stage());
            for (side, track) in tracks.iter().enumerate() {
                writer.start_track(track.clone()).with_context(|| self.cannot_write())?;
                let sink: Stage = Box::new(|block, _| {
                    if tracks.len() > 1 {
                        *block = block.iter().skip(side).step_by(tracks.len()).copied().collect();
                    }
                    writer.write(block).with_context(|| cannot_write(self.target.path))
                });
                master.play(
                    watching
                        .take()
                        .map(|stage| stage as Stage)
                        .into_iter()
                        .chain([sink])
                        .collect(),
                )?;
            }
        }
        // Sides are read back one after another, and so cannot be measured together.
        let whole_part =
            |(index, part): (usize, &Part)| vec![(part.tracks.len() == 1).then_some(index); part.tracks.len()];
        let whole_parts: Vec<Option<usize>> = parts.iter().enumerate().flat_map(whole_part).collect();
        let mut decoded: Vec<Option<Monitor>> = parts.iter().map(|_| None).collect();
        let written = writer.finish(|place, description, block| {
            let Some(index) = whole_parts[place] else { return };
            let master = &parts[index].master;
            let new = || {
                Monitor::new(
                    master.format.at_rate(description.sample_rate),
                    self.flags,
                    is_needed(master),
                )
            };
            decoded[index].get_or_insert_with(new).observe(block);
        });
        for (monitor, decoded) in monitors.iter_mut().zip(decoded) {
            let Some(mut decoded) = decoded else { continue };
            // A codec may fill up its last block.
            let ratio = f64::from(decoded.format.sample_rate) / f64::from(monitor.format.sample_rate);
            decoded.length = (monitor.length as f64 * ratio).round() as u64;
            *monitor = decoded;
        }
        Ok(Delivered {
            written: written.with_context(|| self.cannot_write())?,
            monitors,
        })
    }

    fn overs(&self, Delivered { written, monitors }: &Delivered) -> Option<String> {
        let container = self.target.container;
        if written.clipped > 0 {
            let format = if container.holds_floats() { "" } else { "WAV with " };
            return Some(format!(
                "{} samples were clipped; {format}--sample-format float keeps them",
                written.clipped
            ));
        }
        let peak = monitors
            .iter()
            .filter_map(|monitor| monitor.levels().true_peak_dbtp)
            .reduce(f64::max)?;
        (container.is_lossy() && peak > 0.0).then(|| {
            format!("its peaks pass full scale by {peak:.1} dB, where players clip; --true-peak -1 limits them")
        })
    }

    /// Gives the output its name, and draws the plot.
    pub fn commit(
        &self,
        written: Written,
        plot_file: Option<OutputFile>,
        [before, after]: [&Monitor; 2],
    ) -> Result<()> {
        written.commit().with_context(|| self.cannot_write())?;
        if let (Some(path), Some(file), Some(before), Some(after)) =
            (&self.flags.plot, plot_file, &before.spectrogram, &after.spectrogram)
        {
            file.commit_bytes(&plot::png(before, after)?)
                .with_context(|| cannot_write(path))?;
        }
        Ok(())
    }
}
