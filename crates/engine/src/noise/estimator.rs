//! One channel's noise spectrum, from the tracker or the learned profile as the controls say.

use super::fit::ProfileFit;
use super::learner::Learner;
use super::pauses::PauseAverage;
use super::profile::Profile;
use super::tracker::Tracker;
use crate::dsp::stft::Framing;
use crate::dsp::{Complex32, TINY_POWER};

/// How a frame is to be treated.
#[derive(Clone, Copy)]
pub struct Policy {
    /// Whether clipping and clicks are mended first.
    pub repair: bool,
    /// The frame is to be learned, if it is noise.
    pub learn: bool,
    pub use_profile: bool,
    /// Whether mains hum and steady tones are subtracted first.
    pub cancel_tones: bool,
    /// The tracker's speed; 1 is normal.
    pub speed: f32,
    /// A factor on the estimated power.
    pub offset: f32,
}

/// What has been subtracted from a frame. A profile still holds it, so there it is only an upper limit.
#[derive(Clone, Copy)]
pub struct Cancelled<'a> {
    pub hum: bool,
    pub tones: &'a [Complex32],
}

/// The noise's power in each bin of one frame; never zero.
pub struct NoiseEstimate {
    /// The profile's while that fits, and otherwise the tracker's.
    pub best: Box<[f32]>,
    pub tracked: Box<[f32]>,
    /// As the papers estimate it: the profile's if there is one, and otherwise that of the pauses.
    pub pauses: Box<[f32]>,
    /// Whether `best` comes from a profile.
    pub is_learned: bool,
}

impl NoiseEstimate {
    pub fn new(bins: usize) -> Self {
        let silence = || vec![TINY_POWER; bins].into();
        Self {
            best: silence(),
            tracked: silence(),
            pauses: silence(),
            is_learned: false,
        }
    }

    pub fn clear(&mut self) {
        for powers in [&mut self.best, &mut self.tracked, &mut self.pauses] {
            powers.fill(TINY_POWER);
        }
        self.is_learned = false;
    }
}

/// The tracker, the average of the pauses and the profile of one channel.
pub struct NoiseEstimator {
    hop_seconds: f32,
    tracker: Tracker,
    pauses: PauseAverage,
    learner: Learner,
    fit: ProfileFit,
    /// Zero where the profile says nothing: above its band, or in a channel that was silent. The tracker serves there.
    learned: Box<[f32]>,
}

impl NoiseEstimator {
    pub fn new(framing: Framing) -> Self {
        let bins = framing.bins();
        Self {
            hop_seconds: framing.hop_seconds(),
            tracker: Tracker::new(framing),
            pauses: PauseAverage::new(bins),
            learner: Learner::new(framing.hop_seconds()),
            fit: ProfileFit::default(),
            learned: vec![0.0; bins].into(),
        }
    }

    /// Forgets the input, and keeps the profile.
    pub fn reset(&mut self) {
        self.tracker.reset();
        self.pauses.reset();
        self.learner.reset();
        self.fit = ProfileFit::default();
    }

    pub fn set_profile(&mut self, profile: Option<&Profile>, channel: usize, spacing_hz: f32) {
        self.learned.fill(0.0);
        if let Some(profile) = profile {
            profile.resample(channel, spacing_hz, &mut self.learned);
        }
        self.learner.reset();
        self.fit = ProfileFit::default();
    }

    pub fn learned(&self) -> &[f32] {
        &self.learned
    }

    pub fn tracked(&self) -> &[f32] {
        self.tracker.noise()
    }

    pub fn has_just_started(&self) -> bool {
        self.tracker.has_just_started()
    }

    /// Frames of noise that the current pass of Learn has found.
    pub fn pass_frames(&self) -> u32 {
        self.learner.frames()
    }

    /// Takes a frame into the profile. Its `powers` hold any hum and tones, since not every method subtracts those.
    pub fn learn(&mut self, powers: &[f32]) {
        self.learner.update(powers, &mut self.learned);
        self.fit = ProfileFit::default();
    }

    /// Takes in a frame's powers. One that `has_gap` of digital silence says nothing about the noise around it.
    #[inline(always)]
    pub fn update(&mut self, powers: &[f32], has_gap: bool, policy: Policy) {
        if !policy.learn {
            self.learner.reset();
        }
        if has_gap {
            self.tracker.skip(powers);
            return self.pauses.skip(self.tracker.noise());
        }
        self.tracker.update(powers, policy.speed);
        self.pauses.update(powers, self.tracker.noise(), policy.speed);
    }

    /// Writes the estimate for the frame that was taken in last.
    #[inline(always)]
    pub fn estimate(&mut self, powers: &[f32], cancelled: Cancelled, policy: Policy, estimate: &mut NoiseEstimate) {
        let tracked = self.tracker.noise();
        let has_profile = policy.use_profile && self.learned.iter().any(|&power| power > 0.0);
        estimate.tracked.copy_from_slice(tracked);
        estimate.pauses.copy_from_slice(self.pauses.noise());
        if has_profile {
            for (bin, &learned) in self.learned.iter().enumerate() {
                let is_cancelled = cancelled.hum || cancelled.tones[bin] != Complex32::ZERO;
                if learned > 0.0 {
                    estimate.best[bin] = if is_cancelled {
                        learned.min(tracked[bin])
                    } else {
                        learned
                    };
                    estimate.pauses[bin] = learned;
                } else {
                    estimate.best[bin] = tracked[bin];
                }
            }
            self.fit.update(powers, &estimate.best, tracked, self.hop_seconds);
        }
        estimate.is_learned = has_profile && !self.fit.is_stale();
        if !estimate.is_learned {
            estimate.best.copy_from_slice(tracked);
        }
        for powers in [&mut estimate.best, &mut estimate.tracked, &mut estimate.pauses] {
            for power in powers.iter_mut() {
                *power = *power * policy.offset + TINY_POWER;
            }
        }
    }
}
