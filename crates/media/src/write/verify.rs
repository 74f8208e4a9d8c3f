//! Reads an encoded file back before it replaces anything. ffmpeg can fail to write and still report success.

use std::path::Path;

use anyhow::{Result, ensure};

use super::container::Container;
use crate::description::Description;
use crate::ffmpeg::probe::{Probe, Stream};
use crate::read::Input;

/// A codec fills up its last block, and some containers cannot say so.
const MOST_ADDED_SECONDS: f64 = 0.3;
const MOST_LOST_SECONDS: f64 = 0.01;
/// The bit of a channel mask that marks the subwoofer's channel.
const SUBWOOFER: u32 = 0x8;
/// The most of a sound's power that may lie above 300 Hz, for it to be a subwoofer's.
const MOST_TREBLE_SHARE: f64 = 0.05;

/// A track that has been written.
pub struct Expected {
    /// Among the output's sound tracks.
    pub index: usize,
    pub description: Description,
    pub seconds: f64,
}

/// Checks a file's tracks, also against the `original`'s, and shows each block of the cleaned ones to `inspect`. Returns
/// warnings of what was lost.
pub fn read_back(
    path: &Path,
    container: Container,
    original: Option<&Probe>,
    tracks: &[Expected],
    inspect: &mut dyn FnMut(usize, &Description, &[f64]),
) -> Result<Vec<String>> {
    let mut input = Input::open(path)?;
    let track_count = original.map_or(1, |probe| probe.sound_tracks().count());
    ensure!(
        input.track_count() == track_count,
        "it has {} of {track_count} sound tracks",
        input.track_count()
    );
    let mut warnings = Vec::new();
    let languages = |probe: &Probe| probe.sound_tracks().filter_map(Stream::language).count();
    if original
        .zip(input.probe.as_ref())
        .is_some_and(|(before, after)| languages(after) < languages(before))
    {
        warnings.push(format!(
            "a track's language could not be carried over to {}",
            container.name()
        ));
    }
    for (place, track) in tracks.iter().enumerate() {
        let mut reader = input.track(track.index)?;
        let mut block = Vec::new();
        let mut samples = 0;
        while reader.read(&mut block)? {
            samples += block.len();
            inspect(place, &reader.description, &block);
        }
        let [found, wanted] = [&reader.description, &track.description];
        let seconds = (samples / found.channels) as f64 / f64::from(found.sample_rate);
        ensure!(
            found.channels == wanted.channels,
            "it has {} of {} channels",
            found.channels,
            wanted.channels
        );
        ensure!(
            (-MOST_LOST_SECONDS..MOST_ADDED_SECONDS).contains(&(seconds - track.seconds)),
            "it lasts {seconds:.2} s in place of {:.2} s",
            track.seconds
        );
        ensure!(reader.warnings().is_empty(), "{}", reader.warnings().join("; "));
        let name = container.name();
        if found.sample_rate < wanted.sample_rate {
            warnings.push(format!(
                "{name} cannot hold {} Hz, and has {} Hz",
                wanted.sample_rate, found.sample_rate
            ));
        }
        if found.tags.chapters.len() < wanted.tags.chapters.len() {
            warnings.push(format!(
                "its chapters or markers could not all be carried over to {name}"
            ));
        }
    }
    Ok(warnings)
}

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
