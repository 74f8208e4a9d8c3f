//! The fast adaptive filter, a frame at a time: `fast`.

use super::framed::FrameFilter;
use crate::dsp::history::History;
use crate::filters::fast::FastFilter;
use crate::noise::whitening::NoiseProcess;

/// The floor of its own noise estimate, against the engine's. This is also how Learn and Noise offset reach it.
const FLOOR: f32 = 0.8;

impl FrameFilter for FastFilter {
    /// 10 ms; the paper gives no length.
    const FRAME: usize = 80;

    fn reset(&mut self) {
        *self = Self::default();
    }

    fn filter(&mut self, _: &History, noise: &NoiseProcess, samples: &mut [f32]) {
        let power = samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32;
        let gain = self.gain(power, FLOOR * noise.variance);
        // Eq. 15.
        for sample in samples.iter_mut() {
            *sample *= gain;
        }
    }
}
