//! The last step: the channels' estimates are brought together, turned into samples, and blended with the input.

use super::blend::Blend;
use super::linking::Linker;
use super::output::Output;
use super::run::{Plan, Run};
use super::shaping::Shaping;
use super::stems::{STEMS, Stems};
use crate::dsp::history::History;
use crate::timing::Timing;

/// The way out, for all channels.
pub struct MixingStep {
    timing: Timing,
    linker: Linker,
    pub shaping: Shaping,
    inputs: Box<[History]>,
    pub outputs: Box<[Output]>,
    /// Empty unless they are asked for.
    stems: Box<[Stems]>,
    /// Samples of input that are not yet cleaned. A frame's last hop waits for the next frame.
    lag: usize,
    /// The blend at the input, and on its way to the output.
    blend: Blend,
    blends: History<Blend>,
}

impl MixingStep {
    pub fn new(timing: &Timing, channels: usize) -> Self {
        Self {
            timing: *timing,
            linker: Linker::new(channels, timing),
            shaping: Shaping::new(channels, timing),
            stems: Box::default(),
            inputs: (0..channels).map(|_| History::new(timing.samples_kept())).collect(),
            outputs: (0..channels).map(|_| Output::new(timing)).collect(),
            lag: timing.framing.hop,
            blend: Blend::default(),
            blends: History::new(timing.samples_kept()),
        }
    }

    pub fn split_into_stems(&mut self) {
        self.stems = self.outputs.iter().map(|_| Stems::new(&self.timing)).collect();
    }

    /// Samples of output beyond the last run that no later input or control can change.
    pub fn certain_samples(&self) -> usize {
        self.timing.latency() - self.lag
    }

    /// Replaces the run's input with the output.
    pub fn run(&mut self, Run { plan, channels }: &mut Run) {
        let target = Blend::new(&plan.controls);
        if plan.starts_stream {
            self.start(target);
        }
        plan.stems.clear();
        plan.stems
            .resize(plan.samples.len() * STEMS * usize::from(!self.stems.is_empty()), 0.0);
        if plan.is_asleep {
            return;
        }
        let length = plan.samples.len() / channels.len();
        self.ramp_blend(target, length);
        for (channel, input) in self.inputs.iter_mut().enumerate() {
            let samples = plan.samples[channel..].iter().step_by(channels.len());
            for (place, sample) in input.append(length).iter_mut().zip(samples) {
                *place = *sample;
            }
        }
        self.lag += length;
        for frame in 0..channels[0].estimate_count {
            let estimate = |channel: usize| &channels[channel].estimates[frame];
            self.linker.compare(estimate);
            self.shaping.update(estimate, &self.linker);
            for (channel, output) in self.outputs.iter_mut().enumerate() {
                let gains = self.shaping.gains(channel, estimate(channel), &self.linker);
                let parts = self.linker.parts(channel, estimate);
                output.add_frame(estimate(channel), parts, &gains);
                if let Some(stems) = self.stems.get_mut(channel) {
                    stems.add_frame(parts);
                }
            }
            self.lag -= self.timing.framing.hop;
        }
        self.write(self.timing.latency(), &mut plan.samples);
        self.write_stems(plan, length);
    }

    fn write_stems(&self, plan: &mut Plan, length: usize) {
        for (place, stem) in self.stems.iter().flat_map(|stems| &stems.0).enumerate() {
            let targets = plan.stems[place..].iter_mut().step_by(STEMS * self.stems.len());
            for (target, sample) in targets.zip(stem.samples.window(self.timing.latency() - self.lag, length)) {
                *target = *sample;
            }
        }
    }

    /// Writes the output for the input that ended `age_samples` ago.
    pub fn write(&self, age_samples: usize, samples: &mut [f32]) {
        let channels = self.inputs.len();
        let length = samples.len() / channels;
        let blends = self.blends.window(age_samples, length);
        for (channel, (input, output)) in self.inputs.iter().zip(&self.outputs).enumerate() {
            let dry = input.window(age_samples, length);
            let [cleaned, excess] =
                [&output.cleaned, &output.excess].map(|stem| stem.samples.window(age_samples - self.lag, length));
            let targets = samples[channel..].iter_mut().step_by(channels);
            for (index, target) in (0..length).zip(targets) {
                *target = blends[index].apply(dry[index], cleaned[index], excess[index]);
            }
        }
    }

    fn start(&mut self, blend: Blend) {
        self.linker.reset();
        self.shaping.reset();
        self.stems.iter_mut().for_each(Stems::reset);
        self.inputs.iter_mut().for_each(History::reset);
        self.outputs.iter_mut().for_each(Output::reset);
        self.lag = self.timing.framing.hop;
        self.blend = blend;
        self.blends.append(self.timing.latency()).fill(blend);
    }

    fn ramp_blend(&mut self, target: Blend, length: usize) {
        let mut blends = self.blends.append(length).iter_mut();
        while self.blend != target
            && let Some(blend) = blends.next()
        {
            self.blend.approach(target, self.timing.sample_rate);
            *blend = self.blend;
        }
        blends.into_slice().fill(target);
    }
}
