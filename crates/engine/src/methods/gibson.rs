//! The filters of Gibson et al.: `scalar` and `vector`.

use super::framed::FrameFilter;
use crate::dsp::history::History;
use crate::filters::augmented::{Augmented, SPEECH_ORDER, Speech};
use crate::noise::whitening::NoiseProcess;

/// The paper's q.
pub const NOISE_ORDER: usize = 10;

/// The scalar or the vector filter.
#[derive(Clone)]
pub struct Gibson {
    /// Samples that are estimated together: 1 for the scalar filter (eq. 5), p for the vector filter (eq. 4).
    block: usize,
    filter: Augmented<{ SPEECH_ORDER + NOISE_ORDER }>,
}

impl Gibson {
    pub const SCALAR: Self = Self {
        block: 1,
        filter: Augmented::SILENT,
    };
    pub const VECTOR: Self = Self {
        block: SPEECH_ORDER,
        filter: Augmented::SILENT,
    };

    pub fn run(&mut self, speech: &Speech, noise: &NoiseProcess, samples: &mut [f32]) {
        // Observing a block's samples one by one leaves the same state as eq. 49-52, and inverts no matrix.
        for block in samples.chunks_mut(self.block) {
            for &noisy in block.iter() {
                self.filter.predict(speech, noise);
                self.filter.observe(noisy, 1.0);
            }
            for (age, sample) in block.iter_mut().rev().enumerate() {
                *sample = self.filter.speech(age);
            }
        }
    }
}

impl FrameFilter for Gibson {
    const FRAME: usize = 120;

    fn reset(&mut self) {
        self.filter = Augmented::SILENT;
    }

    fn filter(&mut self, guide: &History, noise: &NoiseProcess, samples: &mut [f32]) {
        self.run(&Speech::fit(guide.window(0, Self::FRAME)), noise, samples);
    }
}
