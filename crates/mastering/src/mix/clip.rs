//! A tape's place in an episode, and its gain over time.

use std::f32::consts::FRAC_1_SQRT_2;

use anyhow::Result;
use kalmer_stream::Tape;

use crate::envelope::step_frames;
use crate::format::Format;

/// The loudness that voices and music are brought to before the episode gets its own gain.
pub const WORKING_LUFS: f64 = -23.0;

/// One playing of a tape.
pub struct Clip {
    /// Where the tape's first sample lies in the episode.
    pub start_step: i64,
    /// At the start of each of the tape's steps, and at the end of the last that is heard. It is linear in between.
    pub gains: Vec<f32>,
}

impl Clip {
    /// The episode's frame at which it ends.
    pub fn end(&self, tape: &Tape, sample_rate: u32) -> u64 {
        let step = step_frames(sample_rate) as i64;
        let length = (step * (self.gains.len() as i64 - 1)).min(tape.frames() as i64);
        (self.start_step * step + length).max(0) as u64
    }
}

/// The sum of some `clips` over so many `frames` of the episode. Mono is as loud in stereo as it is alone.
pub fn render(clips: &[(&Tape, &Clip)], format: Format, start: i64, frames: usize) -> Result<Vec<f32>> {
    let step = step_frames(format.sample_rate);
    let mut sum = vec![0.0; frames * format.channels];
    for (tape, clip) in clips {
        let own_start = start - clip.start_step * step as i64;
        let heard = own_start.max(0)..(own_start + frames as i64).min((step * (clip.gains.len() - 1)) as i64);
        if heard.is_empty() {
            continue;
        }
        let mut samples = tape.read(heard.start, (heard.end - heard.start) as usize)?;
        let (mut place, mut rest) = (heard.start as usize, &mut samples[..]);
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at_mut(rest.len().min((step - place % step) * tape.channels));
            let [from, to] = [clip.gains[place / step], clip.gains[place / step + 1]];
            let slope = (to - from) / (step * tape.channels) as f32;
            let first = from + slope * (place % step * tape.channels) as f32;
            for (sample, index) in part.iter_mut().zip(0_i32..) {
                *sample *= first + slope * index as f32;
            }
            place += part.len() / tape.channels;
        }
        let sums = &mut sum[(heard.start - own_start) as usize * format.channels..];
        if tape.channels == format.channels {
            sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
        } else {
            for (pair, sample) in sums.as_chunks_mut::<2>().0.iter_mut().zip(samples) {
                *pair = pair.map(|sum| sum + FRAC_1_SQRT_2 * sample);
            }
        }
    }
    Ok(sum)
}
