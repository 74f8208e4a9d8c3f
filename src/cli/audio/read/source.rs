//! What every format's reader gives.

use anyhow::Result;

use crate::cli::audio::description::Description;

/// The format is not one that Kalmer decodes itself, so ffmpeg should try.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unsupported(pub String);

impl Unsupported {
    pub fn error(reason: impl Into<String>) -> anyhow::Error {
        Self(reason.into()).into()
    }
}

/// What was wrong with a recording that could still be read.
#[derive(Default)]
pub struct Faults {
    /// Stretches that were damaged or missing, and are now silence.
    pub gaps: usize,
    /// Their samples, of each channel.
    pub gap_samples: u64,
    /// The sample at which the first starts.
    pub first_gap: u64,
    pub is_cut_short: bool,
    pub others: Vec<String>,
}

impl Faults {
    pub fn note_gap(&mut self, start: u64, length: u64) {
        if self.gaps == 0 {
            self.first_gap = start;
        }
        self.gaps += 1;
        self.gap_samples = self.gap_samples.saturating_add(length);
    }

    /// Says each thing once.
    pub fn note(&mut self, fault: impl Into<String>) {
        let fault = fault.into();
        if !self.others.contains(&fault) {
            self.others.push(fault);
        }
    }
}

/// A stream of interleaved samples.
pub trait Source {
    /// Replaces `block` with the next samples, which may be none. Returns false at the end.
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool>;
}

/// A recording that is ready to be read.
pub type Opened = (Description, Box<dyn Source>);
