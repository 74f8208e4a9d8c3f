//! The engine as its users see it: blocks of any size in, the same blocks out a fixed time later.

use std::sync::Arc;

use super::config::Config;
use super::controls::{Controls, Method, Mode};
use super::error::SetupError;
use super::mixer::Blend;
use super::pipeline::Pipeline;
use super::shipped;
use super::timing::Timing;
use crate::dsp::history::History;
use crate::dsp::simd::without_subnormals;
use crate::network::weights::Network;
use crate::noise::profile::{MAX_CHANNELS, Profile};

/// Samples below this (−240 dBFS) are digital silence.
const SILENCE: f32 = 1e-12;
/// Samples above this (+120 dBFS) are faults, like infinity, and become silence.
const LOUDEST: f32 = 1e6;
/// Digital silence after which the engine sleeps. It is longer than any latency, so nothing is still on its way.
const SLEEP_SECONDS: f32 = 0.5;

/// A sample that is safe to work on.
pub(crate) fn sanitised(sample: f32) -> f32 {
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
    pub(super) timing: Timing,
    pub(super) pipeline: Pipeline,
    controls: Controls,
    /// The blend at the input, and on its way to the output.
    blend: Blend,
    blends: History<Blend>,
    /// Samples of silence that may still pass before the engine sleeps; zero while it does.
    samples_until_sleep: usize,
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
        Self::build(config, None)
    }

    /// As [`with_config`](Self::with_config), with a network on trial in place of the shipped one.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn with_network(config: Config, network: Arc<Network>) -> Result<Self, SetupError> {
        Self::build(config, Some(network))
    }

    pub(crate) fn build(config: Config, network: Option<Arc<Network>>) -> Result<Self, SetupError> {
        let mut timing = Timing::new(config.sample_rate, config.mode, config.max_iterations)?;
        if !(1..=MAX_CHANNELS).contains(&config.channels) {
            return Err(SetupError::Channels(config.channels));
        }
        if config.threads.min(config.channels) > 1 {
            timing = timing.with_long_runs();
        }
        let network = network.unwrap_or_else(|| shipped::network(config.mode));
        let mut denoiser = Self {
            timing,
            pipeline: Pipeline::new(timing, config.channels, config.threads, &network),
            controls: Controls::default(),
            blend: Blend::default(),
            blends: History::new(timing.samples_kept()),
            samples_until_sleep: 0,
            given_profile: None,
            learned_seconds: None,
        };
        denoiser.set_controls(Controls::default());
        Ok(denoiser)
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.pipeline.strips.len()
    }

    /// Samples of each channel by which the output trails the input. That much silence flushes the end of a stream.
    pub fn latency(&self) -> usize {
        self.timing.latency()
    }

    /// Sets the controls for the input from the next sample on. They reach the output together with that sample.
    pub fn set_controls(&mut self, controls: Controls) {
        self.controls = controls.clamped(self.timing.max_iterations.max(1));
        if self.timing.mode == Mode::Live {
            self.controls.method = Method::Studio;
        }
    }

    /// Forgets all audio, and keeps the controls and the profile.
    pub fn reset(&mut self) {
        self.samples_until_sleep = 0;
    }

    /// Cleans interleaved samples in place. A sample that is not finite, or is above +120 dBFS, is taken as silence.
    ///
    /// # Panics
    ///
    /// If the number of samples is not a multiple of the number of channels.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        let channels = self.channels();
        assert!(
            samples.len().is_multiple_of(channels),
            "each channel needs the same number of samples"
        );
        for sample in samples.iter_mut() {
            *sample = sanitised(*sample);
        }
        without_subnormals(|| {
            while !samples.is_empty() {
                if self.is_asleep() {
                    let Some(sound) = samples.iter().position(|&sample| sample != 0.0) else {
                        break;
                    };
                    samples = &mut std::mem::take(&mut samples)[sound / channels * channels..];
                    self.wake();
                }
                let length = samples
                    .len()
                    .min(channels * self.timing.longest_run.min(self.samples_until_sleep));
                self.process_run(samples.split_off_mut(..length).unwrap_or_default());
            }
        });
    }

    /// The profile that was last learned or set.
    pub fn profile(&self) -> Option<Profile> {
        match self.learned_seconds {
            Some(seconds) => Some(Profile::new(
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

    /// As [`set_profile`](Self::set_profile), but keeps no copy, and so neither allocates nor frees.
    pub(crate) fn use_profile(&mut self, profile: Option<&Profile>) {
        for (index, strip) in self.pipeline.strips.iter_mut().enumerate() {
            strip
                .channel
                .noise
                .set_profile(profile, index, self.timing.bin_spacing_hz());
        }
        self.learned_seconds = None;
    }

    /// For each channel, the power in each bin that Learn has found.
    pub(crate) fn learned_spectra(&self) -> impl Iterator<Item = &[f32]> {
        self.pipeline.strips.iter().map(|strip| strip.channel.noise.learned())
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.samples_until_sleep == 0
    }

    fn sleep_samples(&self) -> usize {
        (SLEEP_SECONDS * self.timing.sample_rate as f32) as usize
    }

    /// Frames are counted from the first sound, so a bounce does not depend on the silence before it.
    fn wake(&mut self) {
        self.pipeline.start(self.controls);
        self.blend = Blend::new(&self.controls);
        self.blends.append(self.timing.latency()).fill(self.blend);
        self.samples_until_sleep = self.sleep_samples();
    }

    fn process_run(&mut self, samples: &mut [f32]) {
        let channels = self.channels();
        let length = samples.len() / channels;
        self.samples_until_sleep = match samples.iter().rposition(|&sample| sample != 0.0) {
            Some(sound) => self.sleep_samples() - (length - 1 - sound / channels),
            None => self.samples_until_sleep - length,
        };
        let target = Blend::new(&self.controls);
        let mut blends = self.blends.append(length).iter_mut();
        while self.blend != target
            && let Some(blend) = blends.next()
        {
            self.blend.approach(target, self.timing.sample_rate);
            *blend = self.blend;
        }
        blends.into_slice().fill(target);
        self.pipeline.run(samples, self.controls);
        self.mix(self.latency(), samples);

        let learned_frames = self
            .pipeline
            .strips
            .iter()
            .map(|strip| strip.channel.noise.pass_frames());
        if let Some(frames @ 1..) = learned_frames.max() {
            self.learned_seconds =
                Some(frames as f32 * self.timing.framing.hop as f32 / self.timing.sample_rate as f32);
        }
    }

    /// Writes the output for the input that ended `age_samples` ago.
    fn mix(&self, age_samples: usize, samples: &mut [f32]) {
        let channels = self.channels();
        let length = samples.len() / channels;
        let blends = self.blends.window(age_samples, length);
        for (channel, (strip, output)) in self.pipeline.strips.iter().zip(&self.pipeline.outputs).enumerate() {
            let dry = strip.channel.input.window(age_samples, length);
            let [cleaned, reverberation] = [&output.cleaned, &output.reverberation]
                .map(|stem| stem.samples.window(age_samples - self.pipeline.lag(), length));
            let targets = samples[channel..].iter_mut().step_by(channels);
            for (index, target) in (0..length).zip(targets) {
                *target = blends[index].apply(dry[index], cleaned[index], reverberation[index]);
            }
        }
    }
}

/// What the plugin needs beyond the public calls.
#[cfg(feature = "plugin")]
impl Denoiser {
    /// Writes the output that later calls will give from `offset` samples on, as far as no input or control can still
    /// change it. Returns how many samples of each channel that was.
    pub(crate) fn peek_output(&self, offset: usize, samples: &mut [f32]) -> usize {
        // Sleep would cut the output off, so nothing is certain beyond the moment when it could come.
        let certain = (self.latency() - self.pipeline.lag()).min(self.samples_until_sleep);
        let length = certain.saturating_sub(offset).min(samples.len() / self.channels());
        if length > 0 {
            without_subnormals(|| {
                self.mix(
                    self.latency() - offset - length,
                    &mut samples[..length * self.channels()],
                )
            });
        }
        length
    }

    /// Seconds of noise that Learn has heard since a profile was last set.
    pub(crate) fn learned_seconds(&self) -> Option<f32> {
        self.learned_seconds
    }

    pub(crate) fn timing(&self) -> &Timing {
        &self.timing
    }
}
