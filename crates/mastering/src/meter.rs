//! Loudness and true peak by ITU-R BS.1770, and the RMS and the noise floor that audiobooks are judged by.

use std::fmt;

use kalmer_engine::denoiser::sanitised;
use kalmer_stream::{BLOCK_FRAMES, Stage};

use crate::envelope::{Envelope, EnvelopeMeter, lufs_of, usual_power};
use crate::format::Format;
use crate::true_peak::TruePeak;

/// How a recording measures. A figure is `None` if it is too short or too quiet to have one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Levels {
    pub seconds: f64,
    pub loudness_lufs: Option<f64>,
    /// The same for a recording of any level, and with no odd moment setting it.
    pub usual_lufs: Option<f64>,
    pub true_peak_dbtp: Option<f64>,
    /// Of all channels, as are the next.
    pub rms_db: Option<f64>,
    /// The quietest moment, and the usual pause. Digital silence counts for neither.
    pub noise_floor_db: Option<f64>,
    pub room_tone_db: Option<f64>,
}

impl Levels {
    pub fn of(samples: &[f32], format: Format) -> Self {
        let mut meter = Meter::new(format);
        samples
            .chunks(BLOCK_FRAMES * format.channels)
            .for_each(|block| meter.add(block.iter().copied()));
        meter.levels()
    }

    /// One line that sets these beside the levels `after` some change.
    pub fn change_to<'a>(&'a self, after: &'a Self) -> impl fmt::Display + 'a {
        fmt::from_fn(move |formatter| write_line(formatter, &[self, after]))
    }
}

impl fmt::Display for Levels {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write_line(formatter, &[self])
    }
}

fn write_line(formatter: &mut fmt::Formatter, stages: &[&Levels]) -> fmt::Result {
    let shown = |figure: fn(&Levels) -> Option<f64>| {
        let texts = stages
            .iter()
            .map(|levels| figure(levels).map_or("none".into(), |figure| format!("{figure:.1}")));
        texts.collect::<Vec<String>>().join(" → ")
    };
    write!(
        formatter,
        "loudness {} LUFS, true peak {} dBTP, noise floor {} dB",
        shown(|levels| levels.loudness_lufs),
        shown(|levels| levels.true_peak_dbtp),
        shown(|levels| levels.noise_floor_db)
    )
}

/// Measures a stream of interleaved samples.
pub struct Meter {
    pub format: Format,
    steps: EnvelopeMeter,
    /// `None` at a rate that it cannot take.
    true_peak: Option<TruePeak>,
    /// Of all channels.
    samples: u64,
    block: Vec<f32>,
}

impl Meter {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            steps: EnvelopeMeter::new(format),
            true_peak: TruePeak::new(format.sample_rate, format.channels),
            samples: 0,
            block: Vec::new(),
        }
    }

    /// Takes in the same number of samples of each channel.
    pub fn add(&mut self, samples: impl IntoIterator<Item = f32>) {
        self.block.clear();
        self.block.extend(samples.into_iter().map(sanitised));
        self.samples += self.block.len() as u64;
        self.steps.add(&self.block);
        if let Some(true_peak) = &mut self.true_peak {
            true_peak.add(&self.block);
        }
    }

    pub fn stage(&mut self) -> Stage<'_> {
        Box::new(|block, _| {
            self.add(block.iter().map(|&sample| sample as f32));
            Ok(())
        })
    }

    pub fn levels(&self) -> Levels {
        let decibels = |power: f64| Some(10.0 * power.log10()).filter(|figure| figure.is_finite());
        let envelope = self.envelope();
        Levels {
            seconds: self.samples as f64 * self.format.seconds(1),
            loudness_lufs: envelope.loudness_lufs(),
            usual_lufs: usual_power(&envelope.weighted).map(lufs_of),
            true_peak_dbtp: self.true_peak.as_ref().and_then(|peak| decibels(peak.get().powi(2))),
            rms_db: decibels(self.steps.energy() / self.samples as f64),
            noise_floor_db: envelope.least_power().and_then(|power| decibels(power.into())),
            room_tone_db: envelope
                .room_tone_step()
                .and_then(|step| decibels(envelope.plain[step].into())),
        }
    }

    pub(crate) fn envelope(&self) -> &Envelope {
        &self.steps.envelope
    }
}
