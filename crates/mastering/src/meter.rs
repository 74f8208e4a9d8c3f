//! Loudness and true peak by ITU-R BS.1770, and the RMS and the noise floor that audiobooks are judged by.

use std::collections::VecDeque;
use std::fmt;

use ebur128::{EbuR128, Mode};
use kalmer_engine::denoiser::sanitised;
use kalmer_engine::dsp::simd::sum_of;

use crate::true_peak::TruePeak;

/// The noise floor is the quietest run of so many steps of a tenth of a second.
const FLOOR_STEPS: usize = 4;

/// How a recording measures. A figure is `None` if it is too short or too quiet to have one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Levels {
    pub seconds: f64,
    pub loudness_lufs: Option<f64>,
    pub true_peak_dbtp: Option<f64>,
    /// Of all channels, as is the next.
    pub rms_db: Option<f64>,
    /// Digital silence does not count.
    pub noise_floor_db: Option<f64>,
}

impl Levels {
    /// One line that sets these beside the levels `after` some change.
    pub fn change_to<'a>(&'a self, after: &'a Self) -> impl fmt::Display + 'a {
        fmt::from_fn(move |formatter| {
            let shown = |figure: Option<f64>| figure.map_or("none".into(), |figure| format!("{figure:.1}"));
            let pair = |figure: fn(&Self) -> Option<f64>| format!("{} → {}", shown(figure(self)), shown(figure(after)));
            write!(
                formatter,
                "loudness {} LUFS, true peak {} dBTP, noise floor {} dB",
                pair(|levels| levels.loudness_lufs),
                pair(|levels| levels.true_peak_dbtp),
                pair(|levels| levels.noise_floor_db)
            )
        })
    }
}

/// Measures a stream of interleaved samples.
pub struct Meter {
    /// Both are `None` at a rate that they cannot take.
    standard: Option<EbuR128>,
    true_peak: Option<TruePeak>,
    /// Samples of all channels in a second, and so far.
    second: usize,
    samples: u64,
    /// Sums of squares: of all, of this step, and of the last steps.
    energy: f64,
    step_energy: f64,
    recent_energies: VecDeque<f64>,
    least_energy: f64,
    block: Vec<f32>,
}

impl Meter {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        let mut standard = EbuR128::new(channels as u32, sample_rate, Mode::I | Mode::HISTOGRAM).ok();
        // Channels are as likely to be microphones as loudspeakers, so all count alike.
        if let Some(standard) = &mut standard {
            let _ = standard.set_channel_map(&vec![ebur128::Channel::Center; channels]);
        }
        Self {
            standard,
            true_peak: TruePeak::new(sample_rate, channels),
            second: sample_rate as usize * channels,
            samples: 0,
            energy: 0.0,
            step_energy: 0.0,
            recent_energies: VecDeque::new(),
            least_energy: f64::INFINITY,
            block: Vec::new(),
        }
    }

    /// Takes in the same number of samples of each channel.
    pub fn add(&mut self, samples: impl IntoIterator<Item = f32>) {
        self.block.clear();
        self.block.extend(samples.into_iter().map(sanitised));
        if let Some(standard) = &mut self.standard {
            standard
                .add_frames_f32(&self.block)
                .expect("every channel has its samples");
        }
        if let Some(true_peak) = &mut self.true_peak {
            true_peak.add(&self.block);
        }
        let step = self.step_samples();
        let mut rest = &self.block[..];
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(rest.len().min(step - (self.samples % step as u64) as usize));
            let energy = f64::from(sum_of(part, part, |left, right| left * right));
            self.samples += part.len() as u64;
            self.energy += energy;
            self.step_energy += energy;
            if self.samples.is_multiple_of(step as u64) {
                self.recent_energies.push_front(std::mem::take(&mut self.step_energy));
                self.recent_energies.truncate(FLOOR_STEPS);
                if self.recent_energies.len() == FLOOR_STEPS && !self.recent_energies.contains(&0.0) {
                    self.least_energy = self.least_energy.min(self.recent_energies.iter().sum());
                }
            }
        }
    }

    pub fn levels(&self) -> Levels {
        let finite = |figure: f64| figure.is_finite().then_some(figure);
        let decibels = |power: f64| finite(10.0 * power.log10());
        let standard = self.standard.as_ref();
        Levels {
            seconds: self.samples as f64 / self.second as f64,
            loudness_lufs: standard.and_then(|standard| finite(standard.loudness_global().ok()?)),
            true_peak_dbtp: self.true_peak.as_ref().and_then(|peak| decibels(peak.get().powi(2))),
            rms_db: decibels(self.energy / self.samples as f64),
            noise_floor_db: decibels(self.least_energy / (FLOOR_STEPS * self.step_samples()) as f64),
        }
    }

    fn step_samples(&self) -> usize {
        (self.second / 10).max(1)
    }
}
