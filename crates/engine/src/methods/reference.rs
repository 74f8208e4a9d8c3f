//! The papers' reference cases, which need the clean speech or serve only as yardsticks. All run at the core rate.

use crate::analysis::Analyser;
use crate::controls::Controls;
use crate::dsp::{TICK, Tick};
use crate::estimate::goh::Options;
use crate::methods::george::Tuning;
use crate::methods::gibson::Gibson;
use crate::methods::narrowband::Narrowband;
use crate::noise::estimator::Policy;
use crate::timing::LOOK_AHEAD;
use crate::timing::Timing;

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
        let mut analyser = Analyser::new(&Timing::CORE);
        let delay = usize::from(iterations) * LOOK_AHEAD;
        let mut speech = Vec::new();
        for ticks in 0..(noisy.len() + delay).div_ceil(TICK) {
            let tick_of = |signal: &[f32]| -> Tick {
                std::array::from_fn(|index| *signal.get(ticks * TICK + index).unwrap_or(&0.0))
            };
            let policy = Policy {
                repair: false,
                cancel_tones: false,
                ..controls.noise_policy(false)
            };
            if let Some(frame) = analyser.tick(&tick_of(noisy), policy).frame {
                filter.set_noise(&frame.noise.pauses, controls.noise_model);
            }
            filter.run(&tick_of(guide), &tick_of(noisy), iterations.into());
            speech.extend(filter.speech(iterations.into(), delay, TICK));
        }
        speech[delay..][..noisy.len()].to_vec()
    }
}
