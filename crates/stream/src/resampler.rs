//! Changes the sample rate of a stream, with no delay.

use anyhow::{Result, ensure};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// Samples of each channel in a transform, roughly. Long ones give a steep filter.
const CHUNK_SAMPLES: usize = 2048;

/// In Hz. A damaged header could otherwise ask for all memory.
const RATES: std::ops::RangeInclusive<u32> = 1000..=3_072_000;

/// A converter for interleaved samples.
pub struct Resampler {
    converter: Fft<f64>,
    channels: usize,
    input: Vec<f64>,
    /// Samples of each channel that have come in, and that the converter has given, its delay included.
    taken: usize,
    given: usize,
}

impl Resampler {
    /// The rates are in Hz.
    pub fn new(from_rate: u32, to_rate: u32, channels: usize) -> Result<Self> {
        let (least, most) = RATES.into_inner();
        ensure!(
            RATES.contains(&from_rate),
            "a sample rate of {from_rate} Hz is outside the {least} to {most} Hz that can be changed"
        );
        let [from, to] = [from_rate, to_rate].map(|rate| rate as usize);
        // The delay is half a chunk. With an even number of whole periods of both rates, that is whole samples.
        let period = (1..=from)
            .find(|samples| (samples * to).is_multiple_of(from))
            .unwrap_or(1);
        let chunk = CHUNK_SAMPLES.next_multiple_of(2 * period);
        let window = WindowFunction::BlackmanHarris2;
        Ok(Self {
            converter: Fft::new_custom(from, to, chunk, 1, channels, window, FixedSync::Both)?,
            channels,
            input: Vec::new(),
            taken: 0,
            given: 0,
        })
    }

    /// Replaces a block with as much output as is ready. After the last, the output lasts as long as the input did.
    pub fn process(&mut self, block: &mut Vec<f64>, is_last: bool) -> Result<()> {
        self.taken += block.len() / self.channels;
        self.input.append(block);
        let chunk = self.converter.input_frames_next();
        let delay = self.converter.output_delay();
        let end = delay + (self.taken as f64 * self.converter.resample_ratio()).round() as usize;
        while self.input.len() >= chunk * self.channels || is_last && self.given < end {
            self.input.resize(self.input.len().max(chunk * self.channels), 0.0);
            let input = InterleavedSlice::new(&self.input, self.channels, chunk)?;
            let output = self.converter.process(&input, None)?.take_data();
            self.input.drain(..chunk * self.channels);
            let wanted = output.chunks(self.channels).take(end.saturating_sub(self.given));
            block.extend(wanted.skip(delay.saturating_sub(self.given)).flatten());
            self.given += output.len() / self.channels;
        }
        Ok(())
    }
}
