//! The spectra of the frame that was cleaned last, for display.

use super::stream::Denoiser;

/// Mean powers in one band.
#[derive(Default)]
pub struct BandPowers {
    pub input: f32,
    pub output: f32,
    pub noise: f32,
}

impl Denoiser {
    /// The powers from `low_hz` to `high_hz`, averaged over the channels.
    pub(crate) fn display_powers(&self, low_hz: f32, high_hz: f32) -> BandPowers {
        let mut powers = BandPowers::default();
        if self.is_asleep() {
            return powers;
        }
        // A triangle at least two bins wide, so that the curve passes smoothly between the bins.
        let centre = 0.5 * (low_hz + high_hz) / self.timing.bin_spacing_hz();
        let width = ((high_hz - low_hz) / self.timing.bin_spacing_hz()).max(1.0);
        let bins = (centre - width).ceil() as usize..((centre + width).ceil() as usize).min(self.timing.bins());
        for (strip, output) in self.pipeline.strips.iter().zip(&self.pipeline.outputs) {
            let frame = strip.last_frame();
            for bin in bins.clone() {
                let share = (1.0 - (bin as f32 - centre).abs() / width).max(0.0) / (width * self.channels() as f32);
                powers.input += share * frame.powers[bin];
                powers.output += share * (output.cleaned.spectrum[bin] - output.reverberation.spectrum[bin]).norm_sqr();
                powers.noise += share * frame.noise.best[bin];
            }
        }
        powers
    }
}
