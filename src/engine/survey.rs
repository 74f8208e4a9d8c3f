//! The spectra of the frame that was cleaned last, for display.

use super::stream::Denoiser;

impl Denoiser {
    /// The mean power of the input, the cleaned signal and the noise estimate from `low` to `high` Hz.
    pub(crate) fn survey(&self, low: f32, high: f32) -> [f32; 3] {
        let spacing = self.timing.bin_spacing();
        // A triangle at least two bins wide, so that the curve passes smoothly between the bins.
        let (centre, width) = (0.5 * (low + high) / spacing, ((high - low) / spacing).max(1.0));
        let bins = (centre - width).ceil() as usize..((centre + width).ceil() as usize).min(self.timing.bins());
        let mut sums = [0.0; 3];
        let (frames, gains) = self.pipeline.last_cleaned();
        for frame in frames.filter(|_| !self.is_asleep()) {
            for bin in bins.clone() {
                let share = (1.0 - (bin as f32 - centre).abs() / width).max(0.0) / (width * self.channels() as f32);
                sums[0] += share * frame.powers[bin];
                sums[1] += share * frame.powers[bin] * gains[bin].norm_sqr();
                sums[2] += share * frame.noise[bin];
            }
        }
        sums
    }
}
