//! The engine for files: its latency taken out, Learn switched by time, and 64-bit samples kept whole.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use crate::engine::mixer::Blend;
use crate::engine::stream::sanitised;
use crate::network::weights::Network;
use crate::{Config, Controls, Denoiser, Mode, Profile, SetupError};

/// How a file is to be cleaned.
#[derive(Clone)]
pub struct Settings {
    pub controls: Controls,
    pub mode: Mode,
    /// When Learn is on, in seconds.
    pub learn: Option<Range<f64>>,
    pub profile: Option<Profile>,
    /// In place of the shipped one.
    pub network: Option<Arc<Network>>,
    /// For the channels of one file; at least 1.
    pub threads: usize,
}

impl Settings {
    pub fn new(controls: Controls) -> Self {
        Self {
            controls,
            mode: Mode::Full,
            learn: None,
            profile: None,
            network: None,
            threads: 1,
        }
    }
}

/// A [`Denoiser`] whose output lines up with its input.
pub struct FileDenoiser {
    /// `None` when the rate is out of range but the controls change nothing, so that the file can still be copied.
    denoiser: Option<Denoiser>,
    settings: Settings,
    channels: usize,
    /// In samples of each channel, like `position`.
    learn: Range<u64>,
    position: u64,
    /// Samples still to be dropped from the start of the output.
    lead_in: usize,
    rounding: Rounding,
}

/// What is taken from the samples to make them fit the engine.
#[derive(Default)]
struct Rounding {
    /// What `f32` could not hold of the samples that are on their way through it.
    remainders: VecDeque<f32>,
    /// Samples that were not finite, or absurdly loud.
    bad_samples: u64,
}

impl Rounding {
    /// A sample as the engine takes it.
    fn narrow(&mut self, exact: f64) -> f32 {
        let rounded = sanitised(exact as f32);
        let is_bad = rounded == 0.0 && (exact.is_nan() || exact.abs() > 1.0);
        self.bad_samples += u64::from(is_bad);
        let remainder = if is_bad { 0.0 } else { exact - f64::from(rounded) };
        self.remainders.push_back(remainder as f32);
        rounded
    }
}

impl FileDenoiser {
    pub fn new(sample_rate: u32, channels: usize, settings: Settings) -> Result<Self> {
        let config = Config {
            threads: settings.threads,
            ..Config::new(sample_rate, channels)
                .with_mode(settings.mode)
                .with_max_iterations(settings.controls.iterations)
        };
        let only_copies = Blend::changes_nothing(&settings.controls) && settings.learn.is_none();
        let mut denoiser = match Denoiser::build(config, settings.network.clone()) {
            Err(SetupError::SampleRate(1..)) if only_copies => None,
            other => Some(other?),
        };
        if let Some(denoiser) = &mut denoiser {
            denoiser.set_profile(settings.profile.clone());
        }
        let sample_at = |seconds: f64| (seconds * f64::from(sample_rate)).round() as u64;
        Ok(Self {
            lead_in: denoiser.as_ref().map_or(0, Denoiser::latency) * channels,
            denoiser,
            channels,
            learn: settings
                .learn
                .as_ref()
                .map_or(0..0, |range| sample_at(range.start)..sample_at(range.end)),
            settings,
            position: 0,
            rounding: Rounding::default(),
        })
    }

    /// Replaces a block of input with as much output as is ready.
    pub fn process(&mut self, block: &mut Vec<f64>) {
        let Some(samples) = self.clean(block) else { return };
        let dropped = self.lead_in.min(samples.len());
        self.lead_in -= dropped;
        let dry_gain = Blend::new(&self.settings.controls).dry;
        let remainders = self.rounding.remainders.drain(..samples.len() - dropped);
        let whole = |(&sample, remainder): (&f32, f32)| f64::from(sample) + f64::from(dry_gain * remainder);
        block.clear();
        block.extend(samples[dropped..].iter().zip(remainders).map(whole));
    }

    /// Runs the engine, if there is one, in pieces that end where Learn is switched.
    fn clean(&mut self, block: &[f64]) -> Option<Vec<f32>> {
        let denoiser = self.denoiser.as_mut()?;
        let mut samples: Vec<f32> = block.iter().map(|&sample| self.rounding.narrow(sample)).collect();
        let mut rest = &mut samples[..];
        while !rest.is_empty() {
            let switches = [self.learn.start, self.learn.end];
            let next_switch = switches.into_iter().find(|&switch| switch > self.position);
            let until_switch = next_switch.map_or(u64::MAX, |switch| switch - self.position);
            let length = until_switch.min((rest.len() / self.channels) as u64);
            let (piece, later) = rest.split_at_mut(length as usize * self.channels);
            denoiser.set_controls(Controls {
                learn: self.learn.contains(&self.position),
                ..self.settings.controls
            });
            denoiser.process(piece);
            self.position += length;
            rest = later;
        }
        Some(samples)
    }

    /// The output that is still on its way when the input ends.
    pub fn flush(&mut self) -> Vec<f64> {
        self.learn.end = self.learn.end.min(self.position);
        let mut block = vec![0.0; self.denoiser.as_ref().map_or(0, Denoiser::latency) * self.channels];
        self.process(&mut block);
        block
    }

    /// Whether the input has passed the end of the range to learn from.
    pub fn has_learned(&self) -> bool {
        self.position >= self.learn.end
    }

    pub fn profile(&self) -> Option<Profile> {
        self.denoiser.as_ref()?.profile()
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let count @ 1.. = self.rounding.bad_samples {
            warnings.push(format!(
                "{count} samples were not finite or were above +120 dBFS, and became silence"
            ));
        }
        if self.settings.learn.is_some() && self.profile() == self.settings.profile {
            warnings.push("--learn heard nothing: its range is silent, too short or past the end".into());
        }
        warnings
    }
}

/// Cleans a whole mono signal.
pub fn clean(samples: &[f32], sample_rate: u32, controls: Controls) -> Result<Vec<f32>> {
    let mut denoiser = Denoiser::new(sample_rate, 1, controls.iterations)?;
    let mut samples = samples.to_vec();
    denoiser.set_controls(controls);
    denoiser.process_clip(&mut samples);
    Ok(samples)
}
