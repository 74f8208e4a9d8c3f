//! From interleaved input to each channel's cleaned samples.
//!
//! The input comes in runs of a few milliseconds. Each channel's [`Strip`] estimates the speech in the frames that a
//! run completes, the [`Linker`] brings the channels' estimates together, and overlap-add turns them back into samples.

use std::sync::Arc;

use super::controls::Controls;
use super::linking::Linker;
use super::output::Output;
use super::strip::Strip;
use super::timing::Timing;
use crate::dsp::simd::without_subnormals;
use crate::network::weights::Network;

/// Every channel of one engine.
pub struct Pipeline {
    pub strips: Box<[Strip]>,
    /// Their samples end [`Self::lag`] before the input does.
    pub outputs: Box<[Output]>,
    linker: Linker,
    /// Threads among which the strips are shared. With one, it is the caller's.
    threads: usize,
}

impl Pipeline {
    pub fn new(timing: Timing, channels: usize, threads: usize, network: &Arc<Network>) -> Self {
        Self {
            strips: (0..channels).map(|_| Strip::new(timing, network)).collect(),
            outputs: (0..channels).map(|_| Output::new(&timing)).collect(),
            linker: Linker::new(channels, &timing),
            threads,
        }
    }

    /// Returns to the one state in which every stream starts.
    pub fn start(&mut self, controls: Controls) {
        for (strip, output) in self.strips.iter_mut().zip(&mut self.outputs) {
            strip.start(controls);
            output.reset();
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
                let shares = self.linker.output(channel, estimate, &mut output.cleaned.spectrum);
                output.add_frame(estimate(channel), &shares);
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
