//! What every format's reader gives.

use anyhow::Result;

use crate::description::Description;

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
pub trait Source: Send {
    /// Replaces `block` with the next samples, which may be none. Returns false at the end.
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool>;

    /// The rate and the channels of the last block, in a format that can change them part way.
    fn block_format(&mut self) -> Option<(u32, usize)> {
        None
    }
}

/// A recording that is ready to be read.
pub type Opened = (Description, Box<dyn Source>);

/// What a header shows of the reader that a file needs.
pub enum Found {
    BuiltIn(Box<Opened>),
    /// What it is, as in "raw AAC".
    ForFfmpeg(&'static str),
}

impl Found {
    pub fn new(description: Description, source: impl Source + 'static) -> Self {
        Self::BuiltIn(Box::new((description, Box::new(source))))
    }
}
