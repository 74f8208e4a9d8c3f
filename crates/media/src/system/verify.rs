//! Reads a file back before it replaces anything, and holds it against what was asked for. ffmpeg can fail to write and
//! still report success.

use anyhow::{Result, ensure};

use super::input::Input;
use super::outline::Outline;
use super::probe::Probe;
use crate::description::Description;
use crate::write::container::Container;

/// A codec fills up its last block, and some containers cannot say so.
const MOST_ADDED_SECONDS: f64 = 0.3;
const MOST_LOST_SECONDS: f64 = 0.01;
/// The share by which a bit rate may miss the one that was asked for. All but MP3's vary with the sound.
const BIT_RATE_TOLERANCE: f64 = 0.25;
const MP3_BIT_RATE_TOLERANCE: f64 = 0.01;

/// A track that has been written.
pub struct Expected {
    /// Among the output's sound tracks.
    pub index: usize,
    pub description: Description,
    pub seconds: f64,
}

/// All that an output should hold.
pub struct Request {
    pub container: Container,
    pub bit_rate: Option<u32>,
    pub track_count: usize,
    pub tracks: Vec<Expected>,
    pub outline: Outline,
}

impl Request {
    /// Returns warnings of what the `written` file lacks. Of one from ffmpeg, `inspect` sees each block of the cleaned tracks.
    pub fn check(
        &self,
        mut written: Input,
        inspect: &mut dyn FnMut(usize, &Description, &[f64]),
    ) -> Result<Vec<String>> {
        let (found, wanted) = (written.track_count(), self.track_count);
        ensure!(found == wanted, "it has {found} of {wanted} sound tracks");
        let name = self.container.name();
        let mut warnings = Vec::new();
        for (place, track) in self.tracks.iter().enumerate() {
            let mut reader = written.track(track.index)?;
            let (found, wanted) = (reader.description.clone(), &track.description);
            if place == 0 {
                warnings.extend(
                    self.outline
                        .losses(&Outline::new(&found, written.probe.as_ref()), &name),
                );
            }
            if !self.container.needs_ffmpeg() {
                break;
            }
            let (mut block, mut samples) = (Vec::new(), 0);
            while reader.read(&mut block)? {
                samples += block.len();
                inspect(place, &found, &block);
            }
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
            if found.sample_rate < wanted.sample_rate {
                warnings.push(format!(
                    "{name} cannot hold {} Hz, and has {} Hz",
                    wanted.sample_rate, found.sample_rate
                ));
            }
            warnings.extend(self.missed_bit_rate(&written, track.index));
        }
        Ok(warnings)
    }

    fn missed_bit_rate(&self, written: &Input, track: usize) -> Option<String> {
        let wanted = f64::from(self.bit_rate?) / 1000.0;
        let probe = Probe::of(&written.path, "").ok()?;
        let found = f64::from(probe.bit_rate(probe.sound_tracks().nth(track)?)?) / 1000.0;
        let tolerance = if self.container == Container::Mp3 {
            MP3_BIT_RATE_TOLERANCE
        } else {
            BIT_RATE_TOLERANCE
        };
        ((found / wanted - 1.0).abs() > tolerance).then(|| format!("it has {found:.0} kb/s in place of {wanted}"))
    }
}
