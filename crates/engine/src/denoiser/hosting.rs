//! What a plugin needs of a denoiser beyond its public calls. As a trait, it stays out of the library's interface.

use super::Denoiser;
use crate::dsp::simd::without_subnormals;
use crate::noise::profile::Profile;
use crate::timing::Timing;

/// Mean powers in one band.
#[derive(Default)]
pub struct BandPowers {
    pub input: f32,
    pub output: f32,
    pub noise: f32,
}

/// None of these allocates or frees.
pub trait Hosted {
    fn timing(&self) -> &Timing;

    /// As [`Denoiser::set_profile`], but keeps no copy.
    fn use_profile(&mut self, profile: Option<&Profile>);

    /// For each channel, the power in each bin that Learn has found.
    fn learned_spectra(&self) -> impl Iterator<Item = &[f32]>;

    /// Seconds of noise that Learn has heard since a profile was last set.
    fn learned_seconds(&self) -> Option<f32>;

    /// Writes the output that later calls will give from `offset` samples on, as far as no input or control can still
    /// change it. Returns how many samples of each channel that was.
    fn peek_output(&self, offset: usize, samples: &mut [f32]) -> usize;

    /// The powers from `low_hz` to `high_hz` in the frame that was cleaned last, averaged over the channels.
    fn display_powers(&self, low_hz: f32, high_hz: f32) -> BandPowers;
}

impl Hosted for Denoiser {
    fn timing(&self) -> &Timing {
        &self.timing
    }

    fn use_profile(&mut self, profile: Option<&Profile>) {
        for (channel, step) in self.pipeline.analyses.iter_mut().enumerate() {
            let noise = &mut step.analyser.noise;
            noise.set_profile(profile, channel, self.timing.bin_spacing_hz());
        }
        self.learned_seconds = None;
    }

    fn learned_spectra(&self) -> impl Iterator<Item = &[f32]> {
        self.pipeline.analyses.iter().map(|step| step.analyser.noise.learned())
    }

    fn learned_seconds(&self) -> Option<f32> {
        self.learned_seconds
    }

    fn peek_output(&self, offset: usize, samples: &mut [f32]) -> usize {
        let mixing = &self.pipeline.mixing;
        // Sleep would cut the output off, so nothing is certain beyond the moment when it could come.
        let certain = mixing.certain_samples().min(self.pipeline.samples_until_sleep);
        let length = certain.saturating_sub(offset).min(samples.len() / self.channels());
        if length > 0 {
            let samples = &mut samples[..length * self.channels()];
            without_subnormals(|| mixing.write(self.latency() - offset - length, samples));
        }
        length
    }

    fn display_powers(&self, low_hz: f32, high_hz: f32) -> BandPowers {
        let mut powers = BandPowers::default();
        if self.pipeline.samples_until_sleep == 0 {
            return powers;
        }
        // A triangle at least two bins wide, so that the curve passes smoothly between the bins.
        let centre = 0.5 * (low_hz + high_hz) / self.timing.bin_spacing_hz();
        let width = ((high_hz - low_hz) / self.timing.bin_spacing_hz()).max(1.0);
        let bins = (centre - width).ceil() as usize..((centre + width).ceil() as usize).min(self.timing.bins());
        for (estimation, output) in self.pipeline.estimations.iter().zip(&self.pipeline.mixing.outputs) {
            let frame = estimation.last_frame();
            for bin in bins.clone() {
                let share = (1.0 - (bin as f32 - centre).abs() / width).max(0.0) / (width * self.channels() as f32);
                powers.input += share * (frame.spectrum[bin] + frame.tones[bin]).norm_sqr();
                powers.output += share * output.kept[bin].norm_sqr();
                powers.noise += share * frame.noise.best[bin];
            }
        }
        powers
    }
}
