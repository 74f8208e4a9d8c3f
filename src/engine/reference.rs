//! The papers' reference cases, which need the clean speech or serve only as yardsticks. All run at the core rate.

use super::cascade::LOOK_AHEAD;
use super::channel::Channel;
use super::controls::Controls;
use super::methods::george::Tuning;
use super::methods::gibson::Gibson;
use super::methods::narrowband::Narrowband;
use super::timing::Timing;
use crate::dsp::{TICK, Tick};
use crate::estimate::goh::Options;
use crate::noise::estimator::Policy;

/// A case from the papers' tables. An ideal one fits its speech model to the clean speech.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    VoicedIdeal,
    ArIdeal,
    ScalarIdeal,
    VectorIdeal,
    /// George's augmented filter with a model from the clean speech.
    Oracle,
    /// The same with a model from the noisy speech.
    Untuned,
    /// Shen and Deng's scheme with γ = ∞.
    Kalman,
}

impl Reference {
    pub const ALL: [Self; 7] = [
        Self::VoicedIdeal,
        Self::ArIdeal,
        Self::ScalarIdeal,
        Self::VectorIdeal,
        Self::Oracle,
        Self::Untuned,
        Self::Kalman,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::VoicedIdeal => "voiced-ideal",
            Self::ArIdeal => "ar-ideal",
            Self::ScalarIdeal => "scalar-ideal",
            Self::VectorIdeal => "vector-ideal",
            Self::Oracle => "oracle",
            Self::Untuned => "untuned",
            Self::Kalman => "kalman",
        }
    }

    pub fn iterates(self) -> bool {
        self == Self::Kalman
    }

    pub fn needs_clean_speech(self) -> bool {
        !matches!(self, Self::Untuned | Self::Kalman)
    }

    /// The estimate of the speech, aligned with `noisy`.
    pub fn run(self, clean: &[f32], noisy: &[f32], controls: Controls) -> Vec<f32> {
        let iterations = if self.iterates() { controls.iterations } else { 1 };
        let mut filter = match self {
            Self::VoicedIdeal => Narrowband::goh(Options::VOICED.ideal(), 1),
            Self::ArIdeal => Narrowband::goh(Options::AR_ONLY.ideal(), 1),
            Self::ScalarIdeal => Narrowband::gibson(Gibson::SCALAR, 1),
            Self::VectorIdeal => Narrowband::gibson(Gibson::VECTOR, 1),
            Self::Oracle | Self::Untuned => Narrowband::george(Tuning::None),
            Self::Kalman => Narrowband::shen(f64::INFINITY, iterations),
        };
        let guide = if self.needs_clean_speech() { clean } else { noisy };
        let mut channel = Channel::new(Timing::CORE);
        let delay = usize::from(iterations) * LOOK_AHEAD;
        let mut speech = Vec::new();
        for ticks in 0..(noisy.len() + delay).div_ceil(TICK) {
            let tick_of = |signal: &[f32]| -> Tick {
                std::array::from_fn(|index| *signal.get(ticks * TICK + index).unwrap_or(&0.0))
            };
            channel.input.extend(&tick_of(noisy));
            channel.end_tick(Policy {
                cancel_tones: false,
                ..controls.noise_policy(false)
            });
            if let Some(frame) = channel.new_frame() {
                filter.set_noise(&frame.noise.pauses, controls.noise_model);
            }
            filter.run(&tick_of(guide), &tick_of(noisy), iterations.into());
            speech.extend(filter.speech(iterations.into(), delay, TICK));
        }
        speech[delay..][..noisy.len()].to_vec()
    }
}
