//! From interleaved input to each channel's cleaned samples.
//!
//! The input comes in runs of a few milliseconds. Each channel's [`Strip`] estimates the speech in the frames that a
//! run completes, the [`Linker`] brings the channels' estimates together, and overlap-add turns them back into samples.

use std::sync::Arc;

use super::controls::Controls;
use super::linking::Linker;
use super::strip::Strip;
use super::timing::Timing;
use crate::dsp::Complex32;
use crate::dsp::history::History;
use crate::dsp::simd::without_subnormals;
use crate::dsp::stft::Synthesis;
use crate::network::weights::Network;

/// One channel's way back from spectra to samples.
pub struct Output {
    /// Of the frame that was cleaned last.
    pub spectrum: Box<[Complex32]>,
    synthesis: Synthesis,
    /// It ends [`Pipeline::lag`] samples before the input does.
    pub cleaned: History,
}

/// Every channel of one engine.
pub struct Pipeline {
    pub strips: Box<[Strip]>,
    pub outputs: Box<[Output]>,
    linker: Linker,
    /// Threads among which the strips are shared. With one, it is the caller's.
    threads: usize,
}

impl Pipeline {
    pub fn new(timing: Timing, channels: usize, threads: usize, network: &Arc<Network>) -> Self {
        let output = |_| Output {
            spectrum: vec![Complex32::ZERO; timing.bins()].into(),
            synthesis: Synthesis::new(timing.framing),
            cleaned: History::new(timing.samples_kept()),
        };
        Self {
            strips: (0..channels).map(|_| Strip::new(timing, network)).collect(),
            outputs: (0..channels).map(output).collect(),
            linker: Linker::new(channels, timing.bins()),
            threads,
        }
    }

    /// Returns to the one state in which every stream starts.
    pub fn start(&mut self, controls: Controls) {
        for (strip, output) in self.strips.iter_mut().zip(&mut self.outputs) {
            strip.start(controls);
            output.synthesis.reset();
            output.cleaned.reset();
        }
        self.linker.reset();
    }

    /// Samples of input that are not yet cleaned.
    pub fn lag(&self) -> usize {
        self.strips[0].lag()
    }

    /// Takes in at most [`Timing::longest_run`] samples of each channel.
    pub fn run(&mut self, interleaved: &[f32], controls: Controls) {
        self.run_strips(interleaved, controls);
        for frame in 0..self.strips[0].estimates().len() {
            let estimate = |channel: usize| &self.strips[channel].estimates()[frame];
            self.linker.compare(estimate);
            for (channel, output) in self.outputs.iter_mut().enumerate() {
                self.linker.output(channel, estimate, &mut output.spectrum);
                output
                    .cleaned
                    .extend(output.synthesis.add(output.spectrum.iter().copied()));
            }
        }
    }

    fn run_strips(&mut self, interleaved: &[f32], controls: Controls) {
        let channels = self.strips.len();
        let run_group = |first_channel: usize, strips: &mut [Strip]| {
            for (channel, strip) in (first_channel..).zip(strips) {
                strip.run(interleaved[channel..].iter().step_by(channels).copied(), controls);
            }
        };
        let group_size = channels.div_ceil(self.threads);
        let (first_group, other_groups) = self.strips.split_at_mut(group_size);
        if other_groups.is_empty() {
            return run_group(0, first_group);
        }
        std::thread::scope(|scope| {
            for (group, strips) in (1..).zip(other_groups.chunks_mut(group_size)) {
                scope.spawn(move || without_subnormals(|| run_group(group * group_size, strips)));
            }
            run_group(0, first_group);
        });
    }
}
