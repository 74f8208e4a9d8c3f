//! What a recording has been found to hold, for a report.

use std::fmt;
use std::ops::Range;

use crate::controls::Method;
use crate::dsp::{CORE_HOP, Complex32, total_power};
use crate::pipeline::blend::Blend;
use crate::pipeline::run::{Estimate, Run};
use crate::spectral::activity::{MusicFate, WORD_LOG_ODDS};
use crate::timing::Timing;

/// Music that is shorter than this, or breaks off for less, is not worth an entry of its own.
const LEAST_MUSIC_SECONDS: f64 = 1.0;
/// The share of a frame's power that must be kept for it to hold more than noise.
const LEAST_KEPT_SHARE: f32 = 0.25;
/// Less of that than this is a click or two.
const LEAST_KEPT_SECONDS: f64 = 0.1;
/// Words are noted in steps of this length.
const WORD_STEP_SECONDS: f64 = 0.1;

/// A stretch of music.
#[derive(Clone, Debug, PartialEq)]
pub struct MusicSpan {
    pub seconds: Range<f64>,
    pub is_kept: bool,
}

impl MusicSpan {
    #[must_use]
    pub fn later(mut self, seconds: f64) -> Self {
        self.seconds = self.seconds.start + seconds..self.seconds.end + seconds;
        self
    }
}

impl fmt::Display for MusicSpan {
    /// As in "kept from 0:00 to 0:08".
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let time = |seconds: f64| format!("{}:{:02}", seconds.round() as u64 / 60, seconds.round() as u64 % 60);
        let fate = if self.is_kept { "kept" } else { "removed" };
        write!(
            formatter,
            "{fate} from {} to {}",
            time(self.seconds.start),
            time(self.seconds.end)
        )
    }
}

/// A record of the frames so far.
#[derive(Default)]
pub struct Contents {
    /// In samples of each channel: the end of the input, and the middle of the next frame.
    position: u64,
    frame_position: u64,
    kept_seconds: f64,
    /// Of all channels.
    pub clipped_samples: u64,
    music: Vec<MusicSpan>,
    /// For each step, a bit for each channel.
    words: Vec<u64>,
}

fn keeps_sound(estimate: &Estimate) -> bool {
    let power = |spectrum: &[Complex32]| total_power(&spectrum[..CORE_HOP]);
    estimate.activity.music == MusicFate::Kept
        || power(&estimate.parts.voice) > LEAST_KEPT_SHARE * power(&estimate.noisy)
}

impl Contents {
    /// Whether there is a voice, or music that is kept.
    pub fn holds_more_than_noise(&self) -> bool {
        self.kept_seconds > LEAST_KEPT_SECONDS
    }

    pub fn has_words(&self, channel: usize, seconds: f64) -> bool {
        let step = self.words.get((seconds / WORD_STEP_SECONDS) as usize);
        seconds >= 0.0 && step.is_some_and(|channels| channels >> channel & 1 == 1)
    }

    pub fn music(&self) -> impl Iterator<Item = &MusicSpan> {
        let is_long = |span: &&MusicSpan| span.seconds.end - span.seconds.start >= LEAST_MUSIC_SECONDS;
        self.music.iter().filter(is_long)
    }

    /// Takes in a run that has been through the whole pipeline.
    pub(super) fn add(&mut self, run: &Run, timing: &Timing) {
        if run.plan.starts_stream {
            self.frame_position = self.position;
        }
        self.position += (run.plan.samples.len() / run.channels.len()) as u64;
        let seconds = |samples: u64| samples as f64 / f64::from(timing.sample_rate);
        let hop = timing.framing.hop as u64;
        for frame in 0..run.channels[0].estimate_count {
            let estimates = || run.channels.iter().map(|channel| &channel.estimates[frame]);
            if !self.holds_more_than_noise() && estimates().any(keeps_sound) {
                self.kept_seconds += seconds(hop);
            }
            self.clipped_samples += estimates()
                .map(|estimate| estimate.flaws.clipped_samples as u64)
                .sum::<u64>();
            let step = (seconds(self.frame_position) / WORD_STEP_SECONDS) as usize;
            self.words.resize(self.words.len().max(step + 1), 0);
            for (channel, estimate) in estimates().enumerate() {
                // The papers' methods cannot tell words from other sound.
                let has_words = match estimate.controls.method {
                    Method::Studio => estimate.activity.log_odds > WORD_LOG_ODDS,
                    _ => keeps_sound(estimate),
                };
                self.words[step] |= u64::from(has_words) << channel;
            }
            let fate = estimates().map(|estimate| estimate.activity.music).max();
            if let Some(fate @ (MusicFate::Kept | MusicFate::Removed)) = fate {
                let start = self.frame_position;
                self.add_music(
                    seconds(start)..seconds(start + hop),
                    fate == MusicFate::Kept || !Blend::new(&run.plan.controls).removes_noise(),
                );
            }
            self.frame_position += hop;
        }
    }

    fn add_music(&mut self, seconds: Range<f64>, is_kept: bool) {
        match self.music.last_mut() {
            Some(last) if last.is_kept == is_kept && seconds.start - last.seconds.end < LEAST_MUSIC_SECONDS => {
                last.seconds.end = seconds.end;
            }
            _ => self.music.push(MusicSpan { seconds, is_kept }),
        }
    }
}
