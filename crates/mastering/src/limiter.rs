//! A gain, and a look-ahead limiter that holds the true peak under a ceiling. All channels share its gain.

use std::collections::VecDeque;
use std::f32::consts::PI;

use kalmer_stream::Stage;

use crate::true_peak::MOST_OVERSHOOT;

/// Samples on each side from which the wave between two samples is worked out.
const REACH: usize = 12;
/// Points of it that are looked at, for each sample.
const OVERSAMPLING: usize = 8;
/// The gain starts to fall this long before a peak, and comes back with the second time constant.
const LOOK_AHEAD_SECONDS: f32 = 0.005;
const RELEASE_SECONDS: f32 = 0.06;

fn amplitude(decibels: f64) -> f32 {
    10.0_f64.powf(decibels / 20.0) as f32
}

/// Works on interleaved samples. Its output lines up with its input.
pub struct Limiter {
    gain: f32,
    ceiling: f32,
    channels: usize,
    look_ahead: usize,
    release: f64,
    /// A windowed sinc for each point between two samples.
    taps: [[f32; 2 * REACH]; OVERSAMPLING - 1],
    /// Samples after the gain, with [`REACH`] instants before the one that is examined next.
    examined: Vec<f32>,
    /// Those that have been examined, and wait for their gain.
    waiting: VecDeque<f32>,
    /// The gains that the instants in the look-ahead need, with their times. Each is less than the later ones.
    needs: VecDeque<(usize, f64)>,
    time: usize,
    envelope: f64,
    /// The envelope over the look-ahead. Its mean is the gain, which so reaches each need in a straight line.
    recent: VecDeque<f64>,
    recent_sum: f64,
}

impl Limiter {
    pub fn new(sample_rate: u32, channels: usize, gain_db: f64, ceiling_dbtp: f64) -> Self {
        let look_ahead = (LOOK_AHEAD_SECONDS * sample_rate as f32) as usize + 1;
        let tap = |point: usize, index: usize| {
            let distance = PI * ((index + 1) as f32 - REACH as f32 - (point + 1) as f32 / OVERSAMPLING as f32);
            distance.sin() / distance * (0.5 + 0.5 * (distance / REACH as f32).cos())
        };
        Self {
            gain: amplitude(gain_db),
            ceiling: amplitude(ceiling_dbtp),
            channels,
            look_ahead,
            release: f64::from(RELEASE_SECONDS * sample_rate as f32).recip(),
            taps: std::array::from_fn(|point| std::array::from_fn(|index| tap(point, index))),
            examined: vec![0.0; (REACH - 1) * channels],
            waiting: VecDeque::new(),
            needs: VecDeque::new(),
            time: 0,
            envelope: 1.0,
            recent: vec![1.0; look_ahead].into(),
            recent_sum: look_ahead as f64,
        }
    }

    /// From the next sample on.
    pub fn set(&mut self, gain_db: f64, ceiling_dbtp: f64) {
        [self.gain, self.ceiling] = [gain_db, ceiling_dbtp].map(amplitude);
    }

    pub fn into_stage(mut self) -> Stage<'static> {
        Box::new(move |block, is_last| {
            let mut samples = block.drain(..).map(|sample| sample as f32).collect();
            self.process(&mut samples, is_last);
            block.extend(samples.into_iter().map(f64::from));
            Ok(())
        })
    }

    /// Replaces a block with as much output as is ready. After the last, the output is as long as the input.
    pub fn process(&mut self, block: &mut Vec<f32>, is_last: bool) {
        let channels = self.channels;
        let mut examined = std::mem::take(&mut self.examined);
        examined.extend(block.drain(..).map(|sample| sample * self.gain));
        if is_last {
            examined.resize(examined.len() + (REACH + self.look_ahead - 1) * channels, 0.0);
        }
        let mut instants = 0;
        for around in examined.windows(2 * REACH * channels).step_by(channels) {
            instants += 1;
            self.waiting.extend(&around[(REACH - 1) * channels..][..channels]);
            let gain = self.next_gain(self.peak(around));
            if self.time >= self.look_ahead {
                block.extend(self.waiting.drain(..channels).map(|sample| sample * gain));
            }
        }
        examined.drain(..instants * channels);
        self.examined = examined;
    }

    /// The highest point from the sample before the middle of `around` to the one after it, if that can matter.
    fn peak(&self, around: &[f32]) -> f32 {
        let largest = |samples: &[f32]| samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let middle = &around[(REACH - 1) * self.channels..][..2 * self.channels];
        let nearby = &around[(REACH - 2) * self.channels..][..4 * self.channels];
        let mut peak = largest(middle);
        if MOST_OVERSHOOT * largest(nearby) > self.ceiling {
            for (channel, taps) in
                (0..self.channels).flat_map(|channel| self.taps.iter().map(move |taps| (channel, taps)))
            {
                let terms = around[channel..].iter().step_by(self.channels).zip(taps);
                peak = peak.max(terms.map(|(sample, tap)| sample * tap).sum::<f32>().abs());
            }
        }
        peak
    }

    /// Takes in the next instant's peak, and returns the gain of the oldest instant in the look-ahead.
    fn next_gain(&mut self, peak: f32) -> f32 {
        let need = f64::from(self.ceiling / peak).min(1.0);
        self.time += 1;
        while self.needs.pop_back_if(|(_, earlier)| *earlier >= need).is_some() {}
        self.needs.push_back((self.time, need));
        self.needs
            .pop_front_if(|(time, _)| *time + self.look_ahead <= self.time);
        self.envelope = (self.envelope + self.release * (1.0 - self.envelope)).min(self.needs[0].1);
        self.recent.push_back(self.envelope);
        self.recent_sum += self.envelope - self.recent.pop_front().unwrap_or(1.0);
        (self.recent_sum / self.look_ahead as f64) as f32
    }
}

#[cfg(test)]
mod tests {
    use kalmer_engine::synthetic::{hiss, sum, voice};

    use super::*;
    use crate::{Format, Meter};

    fn limit(input: &[f32], channels: usize, gain_db: f64, block_instants: usize) -> Vec<f32> {
        let mut limiter = Limiter::new(48_000, channels, gain_db, -1.0);
        let mut output = Vec::new();
        for block in input.chunks(block_instants * channels).chain([&[][..]]) {
            let mut samples = block.to_vec();
            limiter.process(&mut samples, block.is_empty());
            output.extend(samples);
        }
        output
    }

    #[test]
    fn what_stays_under_the_ceiling_is_untouched_and_in_place() {
        for length in [2, 100, 9000] {
            let input = hiss(length, 0.05, 1);
            assert_eq!(limit(&input, 2, 0.0, 37), input);
        }
    }

    #[test]
    fn the_true_peak_stays_under_the_ceiling_for_any_blocks() {
        for (seed, channels) in [(1, 1), (2, 2), (3, 3)] {
            let input = sum(&voice(48_000, 96_000, 0.1, seed), &hiss(96_000, 0.02, seed));
            let output = limit(&input, channels, 15.0, 1000);
            assert!(output == limit(&input, channels, 15.0, 7));
            let mut meter = Meter::new(Format::new(48_000, channels));
            meter.add(output);
            let peak = meter.levels().true_peak_dbtp.unwrap();
            assert!((-1.5..-0.85).contains(&peak), "{peak} dBTP with seed {seed}");
        }
    }
}
