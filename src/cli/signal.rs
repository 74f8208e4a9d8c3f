//! Whole mono signals in memory, for the commands that measure.

use std::path::Path;

use anyhow::{Context, Result};
use kalmer_media::{Container, Description, Encoding, Input, Target, Writer};

use super::messages::warn;
use super::paths::{cannot_read, cannot_write};
use crate::{Config, Controls, OfflineDenoiser};
use kalmer_engine::controls::Mode;
use kalmer_engine::denoiser::sanitised;
use kalmer_engine::dsp::TICK;
use kalmer_engine::dsp::decimator::{self, Decimator};
use kalmer_engine::dsp::history::History;
use kalmer_engine::timing::Timing;

/// The first channel of a file, at the core rate.
pub fn read_at_core_rate(path: &Path) -> Result<Vec<f32>> {
    let read = || -> Result<Vec<f32>> {
        let mut reader = Input::open(path)?.track(0)?;
        let timing = Timing::new(reader.description.sample_rate, Mode::Full, 1)?;
        let mut block = Vec::new();
        let mut samples = Vec::new();
        while reader.read(&mut block)? {
            samples.extend(
                block
                    .iter()
                    .step_by(reader.description.channels)
                    .map(|&sample| sanitised(sample as f32)),
            );
        }
        warn(path, &reader.warnings());
        let length = samples.len() * TICK / timing.tick;
        samples.resize((length + decimator::DELAY).div_ceil(TICK) * timing.tick, 0.0);
        let decimator = Decimator::new(timing.framing.hop);
        let mut input = History::new(timing.framing.hop);
        let core = samples.chunks(timing.tick).flat_map(|tick| {
            input.extend(tick);
            decimator.tick(&input)
        });
        Ok(core.skip(decimator::DELAY).take(length).collect())
    };
    read().with_context(|| cannot_read(path))
}

pub fn clean(samples: &[f32], sample_rate: u32, controls: Controls) -> Result<Vec<f32>> {
    let mut denoiser = OfflineDenoiser::new(Config::new(sample_rate, 1), controls)?;
    let mut cleaned = denoiser.push(samples)?.to_vec();
    cleaned.extend(denoiser.finish());
    Ok(cleaned)
}

/// Writes a float WAV file.
pub fn write(path: &Path, samples: &[f32], sample_rate: u32, overwrite: bool) -> Result<()> {
    let write = || {
        let target = Target {
            path,
            container: Container::of(path)?,
            encoding: None,
            bit_rate: None,
            overwrite,
        };
        let mut writer = Writer::create(target, None, &[0])?;
        writer.start_track(Description::new(sample_rate, 1, Encoding::Float))?;
        writer.write(&samples.iter().copied().map(f64::from).collect::<Vec<_>>())?;
        writer.finish(|_, _, _| ())?.commit()
    };
    write().with_context(|| cannot_write(path))
}

/// Whether a file is what [`write`] makes of these samples.
pub fn holds(path: &Path, samples: &[f32]) -> bool {
    let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
    std::fs::read(path).is_ok_and(|found| found.ends_with(&bytes))
}
