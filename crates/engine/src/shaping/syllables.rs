//! Counts syllables. A sigh or a cough has one or two, and a pant has none that the network is sure of.

/// The time over which the power is smoothed.
const SMOOTHING_SECONDS: f32 = 0.03;
/// A syllable starts where the power has risen by this (5 dB) from a dip, and ends where it has fallen as far.
const CONTRAST: f32 = 3.2;

/// Those of one phrase.
#[derive(Default)]
pub struct Syllables {
    pub count: usize,
    power: f32,
    is_within: bool,
    /// The highest power within a syllable, or the lowest since the last.
    extreme: f32,
}

impl Syllables {
    /// Takes in a frame that stands for `seconds`. A syllable counts once it `is_clear` speech.
    pub fn update(&mut self, power: f32, is_clear: bool, seconds: f32) {
        self.power += seconds / SMOOTHING_SECONDS * (power - self.power);
        if self.is_within {
            self.extreme = self.extreme.max(self.power);
            self.is_within = CONTRAST * self.power > self.extreme;
        } else {
            self.extreme = self.extreme.min(self.power);
            self.is_within = is_clear && self.power > CONTRAST * self.extreme;
            self.count += usize::from(self.is_within);
        }
    }
}
