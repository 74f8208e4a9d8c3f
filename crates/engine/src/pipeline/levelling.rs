//! Level across the channels: who hears whom, and which gains are shared.

use super::leveller::{Leveller, TARGET_LUFS};
use super::linking::Linker;
use super::run::Estimate;

/// Speech this far (8 dB) below another channel's is that channel's speaker, heard from afar.
const BLEED_RATIO: f32 = 0.16;
/// The time in which the switch fades the gain in or out.
const SWITCH_SECONDS: f32 = 0.1;

/// The levellers of all channels. They also run while Level is off, so that it acts at once.
pub struct Levelling {
    pub target_lufs: f32,
    hop_seconds: f32,
    levellers: Box<[Leveller]>,
    /// From 0 while Level is off to 1 while it is on; `None` at the start.
    depth: Option<f32>,
}

impl Levelling {
    pub fn new(channels: usize, hop_seconds: f32) -> Self {
        Self {
            target_lufs: TARGET_LUFS,
            hop_seconds,
            levellers: (0..channels).map(|_| Leveller::default()).collect(),
            depth: None,
        }
    }

    pub fn reset(&mut self) {
        self.levellers.fill_with(Leveller::default);
        self.depth = None;
    }

    /// Takes in one frame, given each channel's estimate of it.
    pub fn update<'a>(&mut self, estimate: impl Fn(usize) -> &'a Estimate, linker: &Linker) {
        let power = |channel: usize| estimate(channel).activity.coming_speech_power;
        let loudest = (0..self.levellers.len()).map(power).fold(0.0, f32::max);
        for (channel, leveller) in self.levellers.iter_mut().enumerate() {
            let heard = linker.group(channel).map(power).fold(0.0, f32::max);
            let own = if heard > BLEED_RATIO * loudest { heard } else { 0.0 };
            leveller.update(own, self.hop_seconds, self.target_lufs);
        }
        // Listen plays what is removed, of which a change of level is no part.
        let controls = &estimate(0).controls;
        let wanted = f32::from(controls.level && !controls.listen);
        let step = self.hop_seconds / SWITCH_SECONDS;
        self.depth = Some(
            self.depth
                .map_or(wanted, |depth| wanted.clamp(depth - step, depth + step)),
        );
    }

    /// The factor on a channel's voice. Linked channels take the least of their gains.
    pub fn gain(&self, channel: usize, linker: &Linker) -> f32 {
        let gains_db = linker.group(channel).map(|other| self.levellers[other].gain_db());
        10.0_f32.powf(self.depth.unwrap_or(0.0) * gains_db.fold(f32::MAX, f32::min) / 20.0)
    }
}
