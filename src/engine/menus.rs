//! The names of the controls' choices, which the plugin shows and saves, and the command takes.

use super::controls::{ChannelLink, Method, Mode, Music, NoiseModel, NoiseSource};

/// A control with a few named choices. Hosts store a choice by its place in the menu, so no menu may change.
pub trait Menu: Copy + Default + PartialEq + Send + Sync + 'static {
    const CHOICES: &[Self];
    /// One for each choice.
    const NAMES: &[&str];
}

impl Menu for Method {
    const CHOICES: &[Self] = Self::ALL;
    const NAMES: &[&str] = &Self::ALL_NAMES;
}

impl Menu for Mode {
    const CHOICES: &[Self] = &[Self::Full, Self::Live];
    const NAMES: &[&str] = &["full", "live"];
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
