//! Calls for samples that are not a stream of interleaved blocks: a slice for each channel, or a whole clip.

use super::Denoiser;
use super::alignment::Alignment;

/// Samples that [`Denoiser::process_planar`] interleaves at a time.
const INTERLEAVED_SAMPLES: usize = 1024;

impl Denoiser {
    /// As [`process`](Self::process), with a slice for each channel.
    ///
    /// # Panics
    ///
    /// If there is not one slice for each channel, or if their lengths differ.
    pub fn process_planar(&mut self, channels: &mut [impl AsMut<[f32]>]) {
        let count = self.channels();
        assert_eq!(channels.len(), count, "each channel needs one slice");
        let length = channels[0].as_mut().len();
        let are_alike = channels.iter_mut().all(|samples| samples.as_mut().len() == length);
        assert!(are_alike, "each channel needs the same number of samples");
        let mut buffer = [0.0; INTERLEAVED_SAMPLES];
        let step = INTERLEAVED_SAMPLES / count;
        for start in (0..length).step_by(step) {
            let part = start..length.min(start + step);
            let interleaved = &mut buffer[..part.len() * count];
            for (channel, samples) in channels.iter_mut().enumerate() {
                let places = interleaved[channel..].iter_mut().step_by(count);
                for (place, sample) in places.zip(&samples.as_mut()[part.clone()]) {
                    *place = *sample;
                }
            }
            self.process(interleaved);
            for (channel, samples) in channels.iter_mut().enumerate() {
                let cleaned = interleaved[channel..].iter().step_by(count);
                for (sample, cleaned) in samples.as_mut()[part.clone()].iter_mut().zip(cleaned) {
                    *sample = *cleaned;
                }
            }
        }
    }

    /// Cleans a whole clip of interleaved samples in place, with no delay. Audio from earlier calls is forgotten.
    ///
    /// # Panics
    ///
    /// If the number of samples is not a multiple of the number of channels.
    pub fn process_clip(&mut self, samples: &mut [f32]) {
        let mut alignment = Alignment::new(self.latency() * self.channels());
        let mut tail = alignment.flush();
        self.reset();
        self.process(samples);
        self.process(&mut tail);
        self.reset();
        let kept = alignment.trim(samples).len();
        samples.copy_within(samples.len() - kept.., 0);
        samples[kept..].copy_from_slice(alignment.trim(&tail));
    }
}
