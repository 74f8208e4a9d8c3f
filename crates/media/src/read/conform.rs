//! Brings recordings that were joined end to end to one rate and one number of channels.

use anyhow::Result;
use kalmer_stream::Resampler;

use super::source::{Faults, Source};
use crate::description::Description;

/// A source whose every block has the format of its description: the highest rate and the most channels in it.
pub struct Conformed {
    source: Box<dyn Source>,
    sample_rate: u32,
    channels: usize,
    /// While a part has another rate: that rate, and its converter.
    resampler: Option<(u32, Resampler)>,
}

impl Conformed {
    pub fn new(source: Box<dyn Source>, description: &Description) -> Self {
        Self {
            source,
            sample_rate: description.sample_rate,
            channels: description.channels,
            resampler: None,
        }
    }
}

impl Source for Conformed {
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool> {
        let has_more = self.source.next_block(block, faults)?;
        let (rate, channels) = self.source.block_format().unwrap_or((self.sample_rate, self.channels));
        if !has_more {
            block.clear();
        }
        if channels != self.channels {
            // Mono goes to every channel. Otherwise the channels that a part lacks are silent.
            let widen =
                |instant: &[f64], channel: usize| *instant.get(channel * usize::from(channels > 1)).unwrap_or(&0.0);
            let instants = block.chunks(channels);
            *block = instants
                .flat_map(|instant| (0..self.channels).map(|channel| widen(instant, channel)))
                .collect();
        }
        let mut earlier_end = Vec::new();
        if let Some((_, mut earlier)) = self.resampler.take_if(|(from, _)| *from != rate || !has_more) {
            earlier.process(&mut earlier_end, true)?;
        }
        if has_more && rate != self.sample_rate && self.resampler.is_none() {
            self.resampler = Some((rate, Resampler::new(rate, self.sample_rate, self.channels)?));
        }
        if let Some((_, resampler)) = &mut self.resampler {
            resampler.process(block, false)?;
        }
        block.splice(..0, earlier_end);
        Ok(has_more || !block.is_empty())
    }
}
