//! From the logits of the stage that is heard to the speech in a frame.

use super::loudness::SpeechLoudness;
use super::separation::{Separation, removed_room_share};
use crate::controls::Controls;
use crate::dsp::Complex32;
use crate::dsp::simd::{Arch, vectorized};
use crate::spectral::activity::Activity;
use crate::spectral::frame::Frame;
use crate::spectral::mask::{self, Residuals};
use crate::spectral::shares::Shares;
use crate::timing::Timing;

/// One frame's logits: of the mask, and of the shares.
pub type FrameLogits<'a> = [&'a [f32]; 2];

/// What the full and the live mode both do with the network's output, on one channel.
pub struct Masking {
    arch: Arch,
    separation: Separation,
    loudness: SpeechLoudness,
    /// See [`Activity::coming_speech_power`].
    coming_speech_power: f32,
}

impl Masking {
    pub fn new(timing: &Timing) -> Self {
        Self {
            arch: Arch::new(),
            separation: Separation::new(timing.framing.hop_seconds()),
            loudness: SpeechLoudness::default(),
            coming_speech_power: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.separation.reset();
        self.coming_speech_power = 0.0;
    }

    /// Notes the power of the speech in the newest frame that has logits.
    pub fn measure_speech(&mut self, frame: &Frame, [mask, shares]: FrameLogits, controls: &Controls) {
        let room_share = removed_room_share(controls);
        self.coming_speech_power = vectorized!(self.arch, |_simd| self.loudness.power(frame, mask, shares, room_share));
    }

    /// As [`Enhancer::estimate`](crate::methods::Enhancer::estimate).
    pub fn estimate(
        &mut self,
        frame: &Frame,
        [mask_logits, share_logits]: FrameLogits,
        residuals: Residuals,
        controls: &Controls,
        speech: &mut [Complex32],
    ) -> (Shares, Activity) {
        // The network has learned to doubt the noise estimate, so Noise offset also shifts the odds of its gain.
        let logit_bias = -controls.noise_factor().ln();
        vectorized!(self.arch, |_simd| {
            mask::apply(mask_logits, logit_bias, &frame.spectrum, residuals, speech);
            let (shares, music) = self.separation.shares(share_logits, frame, speech, controls);
            let activity = Activity {
                music,
                coming_speech_power: self.coming_speech_power,
            };
            (shares, activity)
        })
    }
}
