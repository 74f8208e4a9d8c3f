//! Measures the samples at one place, for the report and the plot.

use kalmer_mastering::{Format, Levels, Meter, Spectrogram};
use kalmer_stream::Stage;

use super::arguments::Flags;

/// It leaves out what nobody will read.
pub struct Monitor {
    pub format: Format,
    /// Of each channel.
    pub length: u64,
    meter: Option<Meter>,
    pub spectrogram: Option<Spectrogram>,
}

impl Monitor {
    /// Its levels may be `needed` for more than the report.
    pub fn new(format: Format, flags: &Flags, is_needed: bool) -> Self {
        Self {
            format,
            length: 0,
            meter: (is_needed || !flags.quiet || flags.json).then(|| Meter::new(format)),
            spectrogram: flags
                .plot
                .as_ref()
                .map(|_| Spectrogram::new(format.sample_rate, format.channels)),
        }
    }

    pub fn observe(&mut self, block: &[f64]) {
        self.length += (block.len() / self.format.channels) as u64;
        if let Some(meter) = &mut self.meter {
            meter.add(block.iter().map(|&sample| sample as f32));
        }
        if let Some(spectrogram) = &mut self.spectrogram {
            spectrogram.add(block.iter().map(|&sample| sample as f32));
        }
    }

    pub fn stage(&mut self) -> Stage<'_> {
        Box::new(|block, _| {
            self.observe(block);
            Ok(())
        })
    }

    pub fn levels(&self) -> Levels {
        self.meter.as_ref().map(Meter::levels).unwrap_or_default()
    }
}
