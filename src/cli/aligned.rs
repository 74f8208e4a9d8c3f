//! The engine for files: its latency taken out, Learn switched by time, and 64-bit samples kept whole.

use std::collections::VecDeque;
use std::num::NonZero;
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
    /// For one file's channels.
    pub threads: NonZero<usize>,
}

impl Settings {
    pub fn new(controls: Controls) -> Self {
        Self { controls, mode: Mode::Full, learn: None, profile: None, network: None, threads: NonZero::<usize>::MIN }
    }
}

/// A [`Denoiser`] whose output lines up with its input.
pub struct Aligned {
    /// `None` when the rate is out of range but the controls change nothing, so that the file can still be copied.
    denoiser: Option<Denoiser>,
    controls: Controls,
    channels: usize,
    /// In frames.
    learn: Range<u64>,
    position: u64,
    /// Samples still to be dropped from the start of the output.
    lead_in: usize,
    /// What the engine's `f32` could not hold of the samples that are on their way through it.
    remainders: VecDeque<f32>,
    /// Samples that were not finite, or absurdly loud.
    pub faults: u64,
}

impl Aligned {
    pub fn new(sample_rate: u32, channels: usize, settings: Settings) -> Result<Self> {
        let Settings { controls, mode, learn, profile, network, threads } = settings;
        let config = Config {
            threads: threads.get(),
            ..Config::new(sample_rate, channels).with_mode(mode).with_max_iterations(controls.iterations)
        };
        let mut denoiser = match Denoiser::build(config, network) {
            Err(SetupError::SampleRate(1..)) if Blend::new(&controls) == Blend::UNCHANGED && learn.is_none() => None,
            other => Some(other?),
        };
        if let Some(denoiser) = &mut denoiser {
            denoiser.set_profile(profile);
        }
        let frame = |seconds: f64| (seconds * f64::from(sample_rate)).round() as u64;
        Ok(Self {
            lead_in: denoiser.as_ref().map_or(0, Denoiser::latency) * channels,
            denoiser,
            controls,
            channels,
            learn: learn.map_or(0..0, |range| frame(range.start)..frame(range.end)),
            position: 0,
            remainders: VecDeque::new(),
            faults: 0,
        })
    }

    /// Replaces a block of input with as much output as is ready.
    pub fn process(&mut self, block: &mut Vec<f64>) {
        let Some(denoiser) = &mut self.denoiser else { return };
        let mut samples: Vec<f32> = block.iter().map(|&sample| sanitised(sample as f32)).collect();
        for (&exact, &rounded) in block.iter().zip(&samples) {
            let is_fault = rounded == 0.0 && (exact.is_nan() || exact.abs() > 1.0);
            self.faults += u64::from(is_fault);
            self.remainders.push_back(if is_fault {
                0.0
            } else {
                (exact - f64::from(rounded)) as f32
            });
        }
        let mut rest = &mut samples[..];
        while !rest.is_empty() {
            let switch = [self.learn.start, self.learn.end]
                .into_iter()
                .find(|&frame| frame > self.position)
                .unwrap_or(u64::MAX);
            let frames = (switch - self.position).min((rest.len() / self.channels) as u64);
            denoiser.set_controls(Controls {
                learn: self.learn.contains(&self.position),
                ..self.controls
            });
            denoiser.process(
                rest.split_off_mut(..frames as usize * self.channels)
                    .unwrap_or_default(),
            );
            self.position += frames;
        }
        let dropped = self.lead_in.min(samples.len());
        self.lead_in -= dropped;
        let dry = Blend::new(&self.controls).dry;
        let remainders = self.remainders.drain(..samples.len() - dropped);
        block.clear();
        block.extend(
            samples[dropped..]
                .iter()
                .zip(remainders)
                .map(|(&sample, rest)| f64::from(sample) + f64::from(dry * rest)),
        );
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
}

/// Cleans a whole mono signal.
pub fn clean(samples: &[f32], sample_rate: u32, controls: Controls) -> Result<Vec<f32>> {
    let mut denoiser = Denoiser::new(sample_rate, 1, controls.iterations)?;
    let mut samples = samples.to_vec();
    denoiser.set_controls(controls);
    denoiser.process_clip(&mut samples);
    Ok(samples)
}
