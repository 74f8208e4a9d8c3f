//! The engine as its users see it: blocks of any size in, the same blocks out a fixed time later.

mod alignment;
pub mod config;
pub mod contents;
pub mod hosting;
mod layouts;
pub mod offline;
mod shipped;

use std::sync::Arc;

use self::config::Config;
use self::hosting::Hosted;
use crate::controls::{self, Controls, Method, Mode};
use crate::error::SetupError;
use crate::network::weights::Network;
use crate::noise::profile::{self, Profile};
use crate::pipeline::Pipeline;
use crate::pipeline::run::Run;
use crate::timing::Timing;

/// Samples below this (−240 dBFS) are digital silence.
const SILENCE: f32 = 1e-12;
/// Samples above this (+120 dBFS) are faults, like infinity, and become silence.
const LOUDEST: f32 = 1e6;

/// A sample that is safe to work on.
pub fn sanitised(sample: f32) -> f32 {
    if (SILENCE..=LOUDEST).contains(&sample.abs()) {
        sample
    } else {
        0.0
    }
}

/// A streaming denoiser.
///
/// Only the constructors, [`process_clip`](Self::process_clip) and the profile's accessors allocate. The output depends
/// on the input, the controls and the profile, and never on how the stream is cut into blocks.
pub struct Denoiser {
    timing: Timing,
    pipeline: Pipeline,
    run: Run,
    controls: Controls,
    /// The profile as it was given, which may hold more than this rate can use.
    given_profile: Option<Profile>,
    /// The length of what was learned since then.
    learned_seconds: Option<f32>,
}

impl Denoiser {
    /// Short for [`with_config`](Self::with_config) in the full mode.
    pub fn new(sample_rate: u32, channels: usize, max_iterations: u8) -> Result<Self, SetupError> {
        Self::with_config(Config::new(sample_rate, channels).with_max_iterations(max_iterations))
    }

    /// Builds a denoiser, with the default controls and no profile.
    pub fn with_config(config: Config) -> Result<Self, SetupError> {
        let timing = config.timing()?;
        Ok(Self::build(
            timing,
            config.channels,
            Method::ALL,
            &shipped::network(config.architecture()),
        ))
    }

    fn build(timing: Timing, channels: usize, methods: &[Method], network: &Arc<Network>) -> Self {
        let methods = if timing.mode == Mode::Live {
            &[Method::Studio]
        } else {
            methods
        };
        let mut denoiser = Self {
            timing,
            pipeline: Pipeline::new(timing, channels, methods, network),
            run: Run::new(&timing, channels, network),
            controls: Controls::default(),
            given_profile: None,
            learned_seconds: None,
        };
        denoiser.set_controls(Controls::default());
        denoiser
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.pipeline.analyses.len()
    }

    /// Samples of each channel by which the output trails the input. That much silence flushes the end of a stream.
    pub fn latency(&self) -> usize {
        self.timing.latency()
    }

    /// Sets the controls for the input from the next sample on. They reach the output together with that sample.
    pub fn set_controls(&mut self, controls: Controls) {
        self.controls = controls::clamped(controls, self.timing.max_iterations.max(1));
        if self.timing.mode == Mode::Live {
            self.controls.method = Method::Studio;
            self.controls.repair = false;
        }
    }

    /// Forgets all audio, and keeps the controls and the profile.
    pub fn reset(&mut self) {
        self.pipeline.samples_until_sleep = 0;
    }

    /// Cleans interleaved samples in place. A sample that is not finite, or is above +120 dBFS, is taken as silence.
    ///
    /// # Panics
    ///
    /// If the number of samples is not a multiple of the number of channels.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        assert!(
            samples.len().is_multiple_of(self.channels()),
            "each channel needs the same number of samples"
        );
        for sample in samples.iter_mut() {
            *sample = sanitised(*sample);
        }
        while !samples.is_empty() {
            let taken = self.pipeline.begin(samples, self.controls, &mut self.run);
            self.pipeline.process(&mut self.run);
            self.note_learning();
            let done;
            (done, samples) = samples.split_at_mut(taken);
            done.copy_from_slice(&self.run.plan.samples);
        }
    }

    /// The profile that was last learned or set.
    pub fn profile(&self) -> Option<Profile> {
        match self.learned_seconds {
            Some(seconds) => Some(profile::from_spectra(
                self.timing.bin_spacing_hz(),
                seconds,
                self.learned_spectra(),
            )),
            None => self.given_profile.clone(),
        }
    }

    /// Replaces or clears the profile. It may come from another sample rate or number of channels.
    pub fn set_profile(&mut self, profile: Option<Profile>) {
        self.use_profile(profile.as_ref());
        self.given_profile = profile;
    }

    fn note_learning(&mut self) {
        let analyses = self.pipeline.analyses.iter();
        if let Some(frames @ 1..) = analyses.map(|step| step.analyser.noise.pass_frames()).max() {
            self.learned_seconds =
                Some(frames as f32 * self.timing.framing.hop as f32 / self.timing.sample_rate as f32);
        }
    }
}
