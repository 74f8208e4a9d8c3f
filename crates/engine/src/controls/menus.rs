//! The controls that have a few named choices, and the names under which those are shown, saved and typed.

/// A control with a few named choices. Hosts store a choice by its place in the menu, so no menu may change.
pub trait Menu: Copy + Default + PartialEq + Send + Sync + 'static {
    const CHOICES: &[Self];
    /// One for each choice.
    const NAMES: &[&str];

    fn index(self) -> usize {
        Self::CHOICES.iter().position(|choice| *choice == self).unwrap_or(0)
    }

    /// An index past the end gives the last choice.
    fn from_index(index: usize) -> Self {
        Self::CHOICES[index.min(Self::CHOICES.len() - 1)]
    }
}

/// The choice between looking ahead and a short delay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// About 200 ms of look-ahead, for recordings.
    #[default]
    Full,
    /// A network with no look-ahead, and at most 20 ms of latency, for calls, streams and monitoring.
    Live,
}

/// The choice between less CPU time and better sound, in the full mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// The Kalman cascade and a small network.
    #[default]
    Fast,
    /// A wide network, for up to twice the CPU time.
    Best,
}

/// A way of telling speech from noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// A network, in the form that [`Mode`] and [`Quality`] choose. The one for real tracks.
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

    const ALL_NAMES: [&str; Self::ALL.len()] = [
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

    /// Whether [`Controls::iterations`](super::Controls::iterations) changes the result.
    pub fn iterates(self) -> bool {
        !matches!(self, Self::Subtraction | Self::Robust | Self::Mmse | Self::Fast)
    }
}

/// Where the noise estimate comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoiseSource {
    /// The profile, if there is one and it still fits the noise, and otherwise the tracker.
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

impl Menu for Method {
    const CHOICES: &[Self] = Self::ALL;
    const NAMES: &[&str] = &Self::ALL_NAMES;
}

impl Menu for Mode {
    const CHOICES: &[Self] = &[Self::Full, Self::Live];
    const NAMES: &[&str] = &["full", "live"];
}

impl Menu for Quality {
    const CHOICES: &[Self] = &[Self::Fast, Self::Best];
    const NAMES: &[&str] = &["fast", "best"];
}

impl Menu for NoiseSource {
    const CHOICES: &[Self] = &[Self::Auto, Self::Adaptive];
    const NAMES: &[&str] = &["auto", "adaptive"];
}

impl Menu for NoiseModel {
    const CHOICES: &[Self] = &[Self::Coloured, Self::White];
    const NAMES: &[&str] = &["coloured", "white"];
}

impl Menu for ChannelLink {
    const CHOICES: &[Self] = &[Self::Auto, Self::Linked, Self::Separate];
    const NAMES: &[&str] = &["auto", "linked", "separate"];
}

impl Menu for Music {
    const CHOICES: &[Self] = &[Self::Auto, Self::Keep, Self::Remove];
    const NAMES: &[&str] = &["auto", "keep", "remove"];
}
