//! The augmented filter of George et al., with its gain tuned by the robustness metric: `robust`.

use std::array::from_fn;

use super::framed::FrameFilter;
use crate::dsp::history::History;
use crate::filters::augmented::{Augmented, SPEECH_ORDER, Speech};
use crate::noise::whitening::{MAX_ORDER, NoiseProcess};

/// The paper's q.
pub const NOISE_ORDER: usize = MAX_ORDER;
/// 20 ms.
const FRAME: usize = 160;
/// Samples on each side of a frame that its model also sees. The paper has none; a steadier model leaves fewer tones.
const OVERHANG: usize = 40;
const WINDOW: usize = FRAME + 2 * OVERHANG;
/// The most by which the speech may exceed the frame's noisy peak. Where tuning takes the gain to zero, the filter runs
/// on its predictions alone, and those can overshoot at a step.
const MOST_OVERSHOOT: f32 = 2.0;

/// Whether the model is whitened and the gain is tuned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tuning {
    /// The paper's KF-Proposed.
    Robustness,
    /// Its KF-Normal or, on a clean guide, its KF-Oracle.
    None,
}

/// The filter, with the samples that wait for their model.
pub struct George {
    tuning: Tuning,
    noisy: History,
    filter: Augmented<{ SPEECH_ORDER + NOISE_ORDER }>,
}

impl George {
    pub fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            noisy: History::new(FRAME + OVERHANG),
            filter: Augmented::SILENT,
        }
    }

    pub fn run(&mut self, speech: &Speech, noise: &NoiseProcess, samples: &mut [f32]) {
        for sample in samples {
            let metrics = self.filter.predict(speech, noise);
            // Eq. 46.
            let gain_share = match self.tuning {
                Tuning::Robustness => 1.0 - metrics.robustness,
                Tuning::None => 1.0,
            };
            self.filter.observe(*sample, gain_share);
            *sample = self.filter.speech(0);
        }
    }
}

impl FrameFilter for George {
    const FRAME: usize = FRAME;
    const LAG: usize = OVERHANG;

    fn reset(&mut self) {
        self.noisy.reset();
        self.filter = Augmented::SILENT;
    }

    fn filter(&mut self, guide: &History, noise: &NoiseProcess, samples: &mut [f32]) {
        // Eq. 45 whitens what the model is fitted to, and nothing else.
        let whitened = |index| noise.residual(guide.window(WINDOW - 1 - index, NOISE_ORDER + 1));
        let frame: [f32; WINDOW] = match self.tuning {
            Tuning::Robustness => from_fn(whitened),
            Tuning::None => guide.array(0),
        };
        self.noisy.extend(samples);
        samples.copy_from_slice(self.noisy.window(OVERHANG, FRAME));
        let limit = MOST_OVERSHOOT * samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        self.run(&Speech::fit(&frame), noise, samples);
        for sample in samples {
            *sample = sample.clamp(-limit, limit);
        }
    }
}
