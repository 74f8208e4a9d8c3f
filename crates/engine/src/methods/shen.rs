//! The H∞ scheme of Shen and Deng (section V): `hinf`.

use super::framed::FrameFilter;
use crate::dsp::history::History;
use crate::estimate::identifier::{identify, refine_weight};
use crate::filters::hinf::{self, HInfinity, ORDER};
use crate::noise::whitening::NoiseProcess;

/// The paper's level of attenuation.
pub const GAMMA: f64 = 1.05;

/// The H∞ filter, with its level of attenuation γ.
pub struct Shen {
    gamma: f64,
    filter: HInfinity,
}

impl Shen {
    pub fn new(gamma: f64) -> Self {
        Self {
            gamma,
            filter: HInfinity::default(),
        }
    }
}

impl FrameFilter for Shen {
    const FRAME: usize = 128;
    const LAG: usize = hinf::LAG;

    fn reset(&mut self) {
        self.filter = HInfinity::default();
    }

    fn filter(&mut self, guide: &History, noise: &NoiseProcess, samples: &mut [f32]) {
        let mut speech = identify(guide.window(0, Self::FRAME + ORDER));
        refine_weight(&mut speech, &self.filter, noise.variance, samples);
        for sample in samples {
            *sample = self.filter.step(&speech, noise.variance, self.gamma, *sample).estimate;
        }
    }
}
