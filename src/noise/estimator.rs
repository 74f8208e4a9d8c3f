//! One channel's noise spectrum, from the tracker or the learned profile as the controls say.

use super::pauses::PauseAverage;
use super::profile::Profile;
use super::tracker::Tracker;
use crate::dsp::TINY_POWER;
use crate::dsp::stft::Framing;

/// How a frame is to be treated.
#[derive(Clone, Copy)]
pub struct Policy {
    /// The frame is noise, to be learned.
    pub learn: bool,
    pub use_profile: bool,
    /// Whether mains hum is subtracted first.
    pub cancel_hum: bool,
    /// The tracker's speed; 1 is normal.
    pub speed: f32,
    /// A factor on the estimated power.
    pub offset: f32,
}

/// The tracker, the average of the pauses and the profile of one channel.
pub struct NoiseEstimator {
    tracker: Tracker,
    pauses: PauseAverage,
    /// Zero where the profile says nothing: above its band, or in a channel that was silent. The tracker serves there.
    learned: Box<[f32]>,
    /// Frames heard in the current pass of Learn.
    pass_frames: u32,
}

impl NoiseEstimator {
    pub fn new(framing: Framing) -> Self {
        let bins = framing.bins();
        Self {
            tracker: Tracker::new(framing),
            pauses: PauseAverage::new(bins),
            learned: vec![0.0; bins].into(),
            pass_frames: 0,
        }
    }

    /// Forgets the input, and keeps the profile.
    pub fn reset(&mut self) {
        self.tracker.reset();
        self.pauses.reset();
        self.pass_frames = 0;
    }

    pub fn set_profile(&mut self, profile: Option<&Profile>, channel: usize, spacing_hz: f32) {
        self.learned.fill(0.0);
        if let Some(profile) = profile {
            profile.resample(channel, spacing_hz, &mut self.learned);
        }
        self.pass_frames = 0;
    }

    pub fn learned(&self) -> &[f32] {
        &self.learned
    }

    pub fn has_just_started(&self) -> bool {
        self.tracker.has_just_started()
    }

    pub fn pass_frames(&self) -> u32 {
        self.pass_frames
    }

    /// Takes in a frame's powers. One that `has_gap` of digital silence says nothing about the noise around it.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], has_gap: bool, policy: Policy) {
        if !policy.learn {
            self.pass_frames = 0;
        }
        if has_gap {
            self.tracker.skip(powers);
            return self.pauses.skip(self.tracker.noise());
        }
        self.tracker.update(powers, policy.speed);
        self.pauses.update(powers, self.tracker.noise(), policy.speed);
        if policy.learn {
            self.learn(powers);
        }
    }

    /// Writes two estimates: the tracker's and the pauses'. Returns whether they came from the profile.
    ///
    /// While `hum_is_cancelled`, the profile holds more noise than is left, and so is only an upper limit.
    #[inline(always)]
    pub fn estimate(&self, policy: Policy, hum_is_cancelled: bool, estimates: [&mut [f32]; 2]) -> bool {
        let mut uses_profile = false;
        for (noise, adaptive) in estimates.into_iter().zip([self.tracker.noise(), self.pauses.noise()]) {
            for ((noise, &adaptive), &learned) in noise.iter_mut().zip(adaptive).zip(&self.learned) {
                let known = policy.use_profile && learned > 0.0;
                uses_profile |= known;
                let learned = if hum_is_cancelled {
                    learned.min(adaptive)
                } else {
                    learned
                };
                *noise = if known { learned } else { adaptive } * policy.offset + TINY_POWER;
            }
        }
        uses_profile
    }

    /// Each pass starts afresh, so that playing a passage twice learns the same as once.
    fn learn(&mut self, powers: &[f32]) {
        self.pass_frames = self.pass_frames.saturating_add(1);
        let weight = 1.0 / self.pass_frames as f32;
        for (learned, power) in self.learned.iter_mut().zip(powers) {
            *learned = (1.0 - weight) * *learned + weight * power;
        }
    }
}
