//! Reduction, Mix, Listen and Bypass: two gains that blend the dry signal with what cleaning changed.

use super::controls::Controls;

/// The time in which a gain can cross its whole range: slow enough not to click, quick enough to feel like a switch.
const RAMP_SECONDS: f32 = 0.02;

/// `output = dry · dry signal + change · (cleaned − dry signal)`, so a change of zero is an exact null.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Blend {
    pub dry: f32,
    pub change: f32,
}

impl Blend {
    pub const UNCHANGED: Self = Self { dry: 1.0, change: 0.0 };

    pub fn new(controls: &Controls) -> Self {
        let depth = controls.mix * (1.0 - 10.0_f32.powf(-controls.reduction / 20.0));
        match (controls.bypass, controls.listen) {
            (true, _) => Self::UNCHANGED,
            (false, true) => Self {
                dry: 0.0,
                change: -depth,
            },
            (false, false) => Self {
                dry: 1.0,
                change: depth,
            },
        }
    }

    /// Moves one sample's worth towards `target`, and lands on it exactly.
    pub fn approach(&mut self, target: Self, sample_rate: u32) {
        let step = 1.0 / (RAMP_SECONDS * sample_rate as f32);
        self.dry = target.dry.clamp(self.dry - step, self.dry + step);
        self.change = target.change.clamp(self.change - 2.0 * step, self.change + 2.0 * step);
    }

    pub fn apply(self, dry: f32, cleaned: f32) -> f32 {
        self.dry * dry + self.change * (cleaned - dry)
    }
}
