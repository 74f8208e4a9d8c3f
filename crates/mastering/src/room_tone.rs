//! Fills a recording up to a steady floor, with noise in the colour of its own room tone.
//!
//! A loop of the real thing would repeat each tick in it.

use std::f32::consts::TAU;
use std::ops::Range;

use anyhow::Result;
use kalmer_engine::dsp::fourier::sine_window;
use kalmer_engine::dsp::lpc::Autoregression;
use kalmer_stream::{Stage, Tape};

use crate::envelope::{Envelope, STEPS_PER_SECOND, step_frames};

/// Enough for a colour, and too few for a hum's lines.
const ORDER: usize = 8;
const RUMBLE_HZ: f32 = 150.0;
/// ACX asks for 1 to 5 s at each end.
const END_STEPS: usize = STEPS_PER_SECOND;
/// Sound this far under the voice's loudness is no word.
const WORDS_RANGE_DB: f64 = 20.0;
/// So much (−6 dB) is added in any case, or an edit's digital silence would stay dead.
const LEAST_ADDED_SHARE: f64 = 0.25;

/// That of one recording.
pub struct RoomTone {
    /// For a unit variance.
    colour: Autoregression<ORDER>,
    /// The mean squares of the recording's own, and of the finished one's.
    own_power: f64,
    wanted_power: f64,
    /// Frames of it that the head and the tail lack.
    pub lacking_frames: [u64; 2],
}

impl RoomTone {
    /// `None` for a recording that is silent or very short.
    pub fn find(tape: &Tape, sample_rate: u32, envelope: &Envelope, wanted_db: f64) -> Result<Option<Self>> {
        let (Some(step), Some(words)) = (envelope.room_tone_step(), envelope.sounding_steps(WORDS_RANGE_DB)) else {
            return Ok(None);
        };
        let frames = step_frames(sample_rate);
        let samples = tape.read((step * frames) as i64, frames)?;
        let sums: Vec<f32> = samples.chunks(tape.channels).map(|frame| frame.iter().sum()).collect();
        // Rumble would fill the meter, and leave a floor that sounds dead.
        let rate = TAU * RUMBLE_HZ / sample_rate as f32;
        let without_rumble = sums.iter().scan(0.0, |rumble, sample| {
            *rumble += rate * (sample - *rumble);
            Some(sample - *rumble)
        });
        let tapered: Vec<f32> = without_rumble
            .zip(sine_window(frames))
            .map(|(sample, weight)| sample * weight)
            .collect();
        let mut colour = Autoregression::fit(&tapered);
        let power = tapered.iter().map(|sample| sample * sample).sum::<f32>() / tapered.len() as f32;
        colour.variance = if power > 0.0 { colour.variance / power } else { 1.0 };
        let own_steps = [words.start, envelope.plain.len() - words.end];
        Ok(Some(Self {
            colour,
            own_power: envelope.plain[step].into(),
            wanted_power: 10.0_f64.powf(wanted_db / 10.0),
            lacking_frames: own_steps.map(|steps| (END_STEPS.saturating_sub(steps) * frames) as u64),
        }))
    }

    /// Adds it to a stream that will then get a gain of `gain_db`. Outside the `recorded` samples, it is all there is.
    pub fn stage(&self, channels: usize, recorded: Range<u64>, gain_db: f64) -> Stage<'static> {
        let wanted_power = self.wanted_power / 10.0_f64.powf(gain_db / 10.0);
        let added_power = (wanted_power - self.own_power).max(LEAST_ADDED_SHARE * wanted_power);
        let [within, outside] = [added_power, added_power + self.own_power].map(f64::sqrt);
        let mut position = 0;
        let colour = self.colour;
        // Uniform noise has a twelfth of the square of its width.
        let width = (12.0 * colour.variance).sqrt();
        let mut random = fastrand::Rng::with_seed(0);
        let mut pasts = vec![[0.0; ORDER]; channels];
        Box::new(move |block, _| {
            for (sample, channel) in block.iter_mut().zip((0..channels).cycle()) {
                let past = &mut pasts[channel];
                let next = colour.predict(past) + width * (random.f32() - 0.5);
                *past = std::array::from_fn(|age| past.get(age + 1).copied().unwrap_or(next));
                *sample += f64::from(next) * if recorded.contains(&position) { within } else { outside };
                position += 1;
            }
            Ok(())
        })
    }
}
