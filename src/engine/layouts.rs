//! Calls for samples that are not a stream of interleaved blocks: a slice for each channel, or a whole clip.

use super::stream::Denoiser;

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
        let delay = self.latency() * self.channels();
        let mut tail = vec![0.0; delay];
        self.reset();
        self.process(samples);
        self.process(&mut tail);
        self.reset();
        // The output is what came out after the delay, then the end of the tail.
        let from_samples = samples.len().saturating_sub(delay);
        let from_tail = samples.len() - from_samples;
        samples.copy_within(from_tail.., 0);
        samples[from_samples..].copy_from_slice(&tail[delay - from_tail..]);
    }
}
