//! The controls that the plugin, the command and the library share.

use std::ops::RangeInclusive;

use crate::noise::estimator::Policy;

/// The most iterations that the cascade has.
pub const MAX_ITERATIONS: u8 = 6;

/// The choice between the best sound and a short delay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// The Kalman cascade with its look-ahead, for recordings.
    #[default]
    Full,
    /// A network with no look-ahead, and at most 20 ms of latency, for calls, streams and monitoring.
    Live,
}

/// A way of telling speech from noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The Kalman cascade, with a stage of a network after each iteration. The one for real tracks.
    #[default]
    Studio,
    /// The voiced/unvoiced Kalman smoother of Goh, Tan and Tan.
    Voiced,
    /// Their smoother without the pitch term.
    Ar,
    /// Power spectral subtraction.
    Subtraction,
    /// The scalar Kalman filter of Gibson, Koo and Gray.
    Scalar,
    /// Their vector Kalman filter.
    Vector,
    /// The tuned augmented Kalman filter of George, So, Ghosh and Paliwal.
    Robust,
    /// The MMSE spectral amplitude estimator of Ephraim and Malah.
    Mmse,
    /// The matrix-free adaptive filter.
    Fast,
    /// The H∞ filter of Shen and Deng.
    Hinf,
}

impl Method {
    /// Every method, in the order of the plugin's menu.
    pub const ALL: &[Self] = &[
        Self::Studio,
        Self::Voiced,
        Self::Ar,
        Self::Subtraction,
        Self::Scalar,
        Self::Vector,
        Self::Robust,
        Self::Mmse,
        Self::Fast,
        Self::Hinf,
    ];

    pub(super) const ALL_NAMES: [&str; Self::ALL.len()] = [
        "studio",
        "voiced",
        "ar",
        "subtraction",
        "scalar",
        "vector",
        "robust",
        "mmse",
        "fast",
        "hinf",
    ];

    /// The method's name in the plugin and on the command line.
    pub fn name(self) -> &'static str {
        Self::ALL_NAMES[self as usize]
    }

    /// Whether [`Controls::iterations`] changes the result.
    pub fn iterates(self) -> bool {
        !matches!(self, Self::Subtraction | Self::Robust | Self::Mmse | Self::Fast)
    }
}

/// Where the noise estimate comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoiseSource {
    /// The tracker until there is a profile, then the profile.
    #[default]
    Auto,
    /// The tracker, whether or not there is a profile.
    Adaptive,
}

/// What the papers' Kalman and H∞ filters assume of the noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoiseModel {
    /// An autoregressive process, which the filter whitens or carries in its state.
    #[default]
    Coloured,
    /// White noise of the estimated power.
    White,
}

/// Whether channels are cleaned together or apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChannelLink {
    /// Linked where they hold the same voice in like noise, and otherwise separate.
    #[default]
    Auto,
    /// All channels get the same gains, which keeps a stereo image still.
    Linked,
    /// Each channel is cleaned as if it were alone.
    Separate,
}

/// What becomes of music.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Music {
    /// It is kept where it stands in front, as an intro or a jingle does, and removed behind a voice.
    #[default]
    Auto,
    /// It is kept under the words too.
    Keep,
    /// It is treated as noise.
    Remove,
}

/// Settings that may change while audio runs. A value outside its range is clamped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// How speech is told from noise.
    pub method: Method,
    /// Iterations of the cascade, from 1 to the engine's maximum.
    pub iterations: u8,
    /// While set, the input is taken as noise and builds a new profile.
    pub learn: bool,
    /// Where the noise estimate comes from.
    pub noise: NoiseSource,
    /// What the papers' filters assume of the noise.
    pub noise_model: NoiseModel,
    /// How fast the tracker follows, from 0 (slow) to 1 (fast).
    pub adapt_speed: f32,
    /// Treats the noise as this many dB louder than estimated, from −12 to 12.
    pub noise_offset: f32,
    /// The most that noise is lowered, from 0 to 60 dB.
    pub reduction: f32,
    /// The cleaned share of the output, from 0 to 1.
    pub mix: f32,
    /// Plays what is removed.
    pub listen: bool,
    /// Passes the input through, delayed by the latency.
    pub bypass: bool,
    /// Whether channels are cleaned together or apart.
    pub channels: ChannelLink,
    /// How much of the room is taken off the voice, from 0 to 1. Reduction does not limit it.
    pub dereverb: f32,
    /// What becomes of music.
    pub music: Music,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            method: Method::Studio,
            iterations: 3,
            learn: false,
            noise: NoiseSource::Auto,
            noise_model: NoiseModel::Coloured,
            adapt_speed: 0.5,
            noise_offset: 0.0,
            reduction: 30.0,
            mix: 1.0,
            listen: false,
            bypass: false,
            channels: ChannelLink::Auto,
            dereverb: 0.0,
            music: Music::Auto,
        }
    }
}

impl Controls {
    pub(crate) const NOISE_OFFSET_RANGE: RangeInclusive<f32> = -12.0..=12.0;
    pub(crate) const REDUCTION_RANGE: RangeInclusive<f32> = 0.0..=60.0;

    /// These controls within their ranges; a value that is not a number becomes the default.
    pub(crate) fn clamped(self, max_iterations: u8) -> Self {
        let default = Self::default();
        let clamp = |value: f32, range: RangeInclusive<f32>, default: f32| {
            if value.is_nan() {
                default
            } else {
                value.clamp(*range.start(), *range.end())
            }
        };
        Self {
            iterations: self.iterations.clamp(1, max_iterations),
            adapt_speed: clamp(self.adapt_speed, 0.0..=1.0, default.adapt_speed),
            noise_offset: clamp(self.noise_offset, Self::NOISE_OFFSET_RANGE, default.noise_offset),
            reduction: clamp(self.reduction, Self::REDUCTION_RANGE, default.reduction),
            mix: clamp(self.mix, 0.0..=1.0, default.mix),
            dereverb: clamp(self.dereverb, 0.0..=1.0, default.dereverb),
            ..self
        }
    }

    /// The factor on the noise's power.
    pub(crate) fn noise_factor(&self) -> f32 {
        10.0_f32.powf(self.noise_offset / 10.0)
    }

    pub(crate) fn noise_policy(&self, learn: bool) -> Policy {
        Policy {
            learn,
            // The papers' methods stay as the papers have them.
            cancel_tones: self.method == Method::Studio,
            use_profile: self.noise == NoiseSource::Auto,
            // From a quarter of the normal speed to four times it.
            speed: 4.0_f32.powf(2.0 * self.adapt_speed - 1.0),
            offset: self.noise_factor(),
        }
    }
}
