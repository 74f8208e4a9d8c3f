//! A cleaned track that waits on the disk while its gain is found.

use std::path::Path;

use anyhow::Result;
use kalmer_mastering::{GainSearch, Mastering, Meter};
use kalmer_media::Description;

use super::flow::{self, Stage};
use super::spool::Spool;
use super::track::{Cleaned, Track};

/// A track with the gain and the limiter that meet the goal.
pub struct Mastered {
    pub description: Description,
    pub search: GainSearch,
    spool: Spool,
    is_threaded: bool,
}

fn measure(meter: &mut Meter) -> Stage<'_> {
    Box::new(|block, _| {
        meter.add(block.iter().map(|&sample| sample as f32));
        Ok(())
    })
}

impl Mastered {
    /// Cleans a track for `output`, and tries gains until one meets the goal. `progress` sees the cleaned samples.
    pub fn new(
        track: Track,
        mastering: Mastering,
        output: &Path,
        progress: Stage,
        is_threaded: bool,
    ) -> Result<(Self, Cleaned)> {
        let description = track.description.clone();
        let Description {
            sample_rate, channels, ..
        } = description;
        let mut spool = Spool::new(output, channels)?;
        let mut meter = Meter::new(sample_rate, channels);
        let cleaned = track.clean(vec![progress, measure(&mut meter), spool.sink()])?;
        let mut mastered = Self {
            description,
            search: GainSearch::new(mastering, &meter.levels(), cleaned.holds_more_than_noise),
            spool,
            is_threaded,
        };
        loop {
            meter = Meter::new(sample_rate, channels);
            mastered.play(vec![measure(&mut meter)])?;
            if !mastered.search.correct(&meter.levels()) {
                return Ok((mastered, cleaned));
            }
        }
    }

    /// Hands the track, at its gain, to the `later` stages.
    pub fn play(&mut self, later: Vec<Stage>) -> Result<()> {
        let mut limiter = self
            .search
            .limiter(self.description.sample_rate, self.description.channels);
        let limit: Stage = Box::new(move |block, is_last| {
            let mut samples = block.drain(..).map(|sample| sample as f32).collect();
            limiter.process(&mut samples, is_last);
            block.extend(samples.into_iter().map(f64::from));
            Ok(())
        });
        flow::run(
            self.spool.source()?,
            [limit].into_iter().chain(later).collect(),
            self.is_threaded,
        )
    }
}
