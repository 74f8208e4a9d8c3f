//! Keeps a lossy codec from cutting a microphone down to its bass.

use anyhow::{Result, ensure};

use crate::description::Description;
use crate::write::container::Container;

/// The bit of a channel mask that marks the subwoofer's channel.
const SUBWOOFER: u32 = 0x8;
/// The most of a sound's power that may lie above 300 Hz, for it to be a subwoofer's.
const MOST_TREBLE_SHARE: f64 = 0.05;

/// Watches the channel that a lossy codec takes for the subwoofer's. A recorder's microphone may be marked so.
pub struct SubwooferCheck {
    channel: usize,
    channels: usize,
    /// A low-pass at 300 Hz: its step, and its state.
    step: f64,
    bass: f64,
    /// Sums of squares of the channel, and of what the low-pass leaves after two passes.
    energy: f64,
    treble_energy: f64,
    treble_bass: f64,
}

impl SubwooferCheck {
    /// `None` if there is no such channel.
    pub fn new(description: &Description) -> Option<Self> {
        let mask = description.channel_mask.filter(|mask| mask & SUBWOOFER != 0)?;
        Some(Self {
            channel: (mask & (SUBWOOFER - 1)).count_ones() as usize,
            channels: description.channels,
            step: std::f64::consts::TAU * 300.0 / f64::from(description.sample_rate),
            bass: 0.0,
            energy: 0.0,
            treble_energy: 0.0,
            treble_bass: 0.0,
        })
    }

    pub fn observe(&mut self, samples: &[f64]) {
        for sample in samples.iter().skip(self.channel).step_by(self.channels) {
            self.bass += self.step * (sample - self.bass);
            self.treble_bass += self.step * (sample - self.bass - self.treble_bass);
            self.energy += sample * sample;
            self.treble_energy += (sample - self.bass - self.treble_bass).powi(2);
        }
    }

    pub fn finish(self, container: Container) -> Result<()> {
        ensure!(
            self.treble_energy <= MOST_TREBLE_SHARE * self.energy,
            "channel {} is marked as a subwoofer's, and {} would keep only its bass: write WAV, FLAC, MOV or MKV",
            self.channel + 1,
            container.name()
        );
        Ok(())
    }
}
