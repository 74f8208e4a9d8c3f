//! The spectra of the frame that was cleaned last, for display.

use super::stream::Denoiser;

impl Denoiser {
    /// The mean power of the input, the cleaned signal and the noise estimate from `low` to `high` Hz.
    pub(crate) fn survey(&self, low: f32, high: f32) -> [f32; 3] {
        let bin = |hertz: f32| (hertz / self.timing.bin_spacing()).round() as usize;
        let bins = bin(low)..bin(high).max(bin(low) + 1).min(self.timing.bins());
        let mut sums = [0.0; 3];
        if !self.is_asleep() {
            let share = 1.0 / (bins.len().max(1) * self.channels()) as f32;
            for frame in self.pipeline.strips.iter().map(|strip| strip.channel.due().frame) {
                for bin in bins.clone() {
                    sums[0] += share * frame.powers[bin];
                    sums[1] += share * frame.powers[bin] * self.pipeline.gains()[bin].norm_sqr();
                    sums[2] += share * frame.noise[bin];
                }
            }
        }
        sums
    }
}
