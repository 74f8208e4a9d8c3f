//! Reduction, Mix, Listen and Bypass: three gains that blend the dry signal with what cleaning changed.

use crate::controls::Controls;

/// The time in which a gain can cross its whole range: slow enough not to click, quick enough to feel like a switch.
const RAMP_SECONDS: f32 = 0.02;

/// The gains of the input, of its difference from the cleaned signal, and of what is taken from the voice.
/// Removing nothing is therefore an exact null.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Blend {
    pub dry: f32,
    noise: f32,
    excess: f32,
}

impl Blend {
    pub fn new(controls: &Controls) -> Self {
        let (dry, removed) = match (controls.bypass, controls.listen) {
            (true, _) => (1.0, 0.0),
            (false, true) => (0.0, -controls.mix),
            (false, false) => (1.0, controls.mix),
        };
        Self {
            dry,
            noise: removed * (1.0 - controls.noise_gain()),
            excess: removed,
        }
    }

    /// Whether these controls give back the input.
    pub fn changes_nothing(controls: &Controls) -> bool {
        let Self { dry, noise, excess } = Self::new(controls);
        dry == 1.0 && noise == 0.0 && (excess == 0.0 || !controls.changes_voice())
    }

    pub fn removes_noise(self) -> bool {
        self.noise != 0.0
    }

    /// Moves one sample's worth towards `target`, and lands on it exactly.
    pub fn approach(&mut self, target: Self, sample_rate: u32) {
        let step = 1.0 / (RAMP_SECONDS * sample_rate as f32);
        let nearer = |gain: f32, target: f32, step: f32| target.clamp(gain - step, gain + step);
        self.dry = nearer(self.dry, target.dry, step);
        self.noise = nearer(self.noise, target.noise, 2.0 * step);
        self.excess = nearer(self.excess, target.excess, 2.0 * step);
    }

    pub fn apply(self, input: f32, cleaned: f32, excess: f32) -> f32 {
        self.dry * input + self.noise * (cleaned - input) - self.excess * excess
    }
}
