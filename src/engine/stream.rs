//! The engine as its users see it: blocks of any size in, the same blocks out a fixed time later.

use std::sync::Arc;

use super::config::Config;
use super::controls::Controls;
use super::error::SetupError;
use super::mixer::Blend;
use super::pipeline::Pipeline;
use super::shipped;
use super::timing::Timing;
use crate::dsp::history::History;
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

/// Without this, decaying covariances would slow some processors many times over, and the result would depend on the
/// calling thread.
fn without_subnormals(work: impl FnOnce()) {
    // SAFETY: nothing in the engine relies on subnormal numbers, and the mode is restored on return.
    unsafe { no_denormals::no_denormals(work) }
}

/// A streaming denoiser.
///
/// Only [`new`](Self::new) and the profile's accessors allocate. The output depends on the input, the controls and the
/// profile, and never on how the stream is cut into blocks.
pub struct Denoiser {
    pub(super) timing: Timing,
    pub(super) pipeline: Pipeline,
    controls: Controls,
    /// The blend at the input, and on its way to the output.
    blend: Blend,
    blends: History<Blend>,
    /// One channel of the piece being processed.
    scratch: Box<[f32]>,
    /// Samples of the current tick that have arrived.
    position: usize,
    /// For how many samples Learn has been on.
    learning_for: usize,
    /// Samples of silence that may still pass before the engine sleeps; zero while it does.
    wakefulness: usize,
    /// The profile as it was given, which may hold more than this rate can use.
    given: Option<Profile>,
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
        Self::with_weights(config, None)
    }

    /// As [`with_config`](Self::with_config), with a network on trial in place of the shipped one.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn with_network(config: Config, network: Option<Arc<Network>>) -> Result<Self, SetupError> {
        Self::with_weights(config, network)
    }

    pub(crate) fn with_weights(config: Config, network: Option<Arc<Network>>) -> Result<Self, SetupError> {
        let Config {
            channels,
            max_iterations,
            ..
        } = config;
        let timing = Timing::new(config.sample_rate, config.mode, max_iterations)?;
        if !(1..=MAX_CHANNELS).contains(&channels) {
            return Err(SetupError::Channels(channels));
        }
        Ok(Self {
            timing,
            pipeline: Pipeline::new(
                timing,
                channels,
                &network.unwrap_or_else(|| shipped::network(config.mode)),
            ),
            controls: Controls::default().clamped(max_iterations),
            blend: Blend::default(),
            blends: History::new(timing.latency() + timing.tick),
            scratch: vec![0.0; timing.tick].into(),
            position: 0,
            learning_for: 0,
            wakefulness: 0,
            given: None,
            learned_seconds: None,
        })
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
    }

    /// Forgets all audio, and keeps the controls and the profile.
    pub fn reset(&mut self) {
        self.wakefulness = 0;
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
        samples.iter_mut().for_each(|sample| *sample = sanitised(*sample));
        without_subnormals(|| {
            while !samples.is_empty() {
                if self.is_asleep() {
                    let Some(sound) = samples.iter().position(|&sample| sample != 0.0) else {
                        break;
                    };
                    samples = &mut std::mem::take(&mut samples)[sound / channels * channels..];
                    self.wake();
                }
                let frames = (samples.len() / channels)
                    .min(self.timing.tick - self.position)
                    .min(self.wakefulness);
                self.process_piece(samples.split_off_mut(..frames * channels).unwrap_or_default());
            }
        });
    }

    /// Cleans a whole clip of interleaved samples in place, with no delay. Audio from earlier calls is forgotten.
    ///
    /// # Panics
    ///
    /// If the number of samples is not a multiple of the number of channels.
    pub fn process_clip(&mut self, samples: &mut [f32]) {
        let delay = self.latency() * self.channels();
        let mut tail = vec![0.0; delay];
        self.reset();
        self.process(samples);
        self.process(&mut tail);
        self.reset();
        let early = samples.len().saturating_sub(delay);
        samples.copy_within(samples.len() - early.., 0);
        let late = &mut samples[early..];
        late.copy_from_slice(&tail[delay - late.len()..]);
    }

    /// Writes the output that later calls will give from `offset` frames on, as far as no input or control can still
    /// change it. Returns how many frames that was.
    #[cfg(feature = "plugin")]
    pub(crate) fn foresee(&self, offset: usize, samples: &mut [f32]) -> usize {
        // Sleep would cut the output off, so nothing is certain beyond the moment when it could come.
        let certain = (self.latency() - self.pipeline.lag() - self.position).min(self.wakefulness);
        let frames = certain.saturating_sub(offset).min(samples.len() / self.channels());
        if frames > 0 {
            without_subnormals(|| {
                self.mix(
                    self.latency() - offset - frames,
                    &mut samples[..frames * self.channels()],
                )
            });
        }
        frames
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.wakefulness == 0
    }

    fn sleep_samples(&self) -> usize {
        (SLEEP_SECONDS * self.timing.sample_rate as f32) as usize
    }

    /// Frames are counted from the first sound, so a bounce does not depend on the silence before it.
    fn wake(&mut self) {
        self.pipeline.start(self.controls);
        self.blend = Blend::new(&self.controls);
        (0..self.timing.latency()).for_each(|_| self.blends.push(self.blend));
        (self.position, self.learning_for, self.wakefulness) = (0, 0, self.sleep_samples());
    }

    /// Processes samples that lie within one tick.
    fn process_piece(&mut self, samples: &mut [f32]) {
        let channels = self.channels();
        let frames = samples.len() / channels;
        self.wakefulness = match samples.iter().rposition(|&sample| sample != 0.0) {
            Some(sound) => self.sleep_samples() - (frames - 1 - sound / channels),
            None => self.wakefulness - frames,
        };
        self.learning_for = if self.controls.learn {
            self.learning_for.saturating_add(frames)
        } else {
            0
        };
        if self.position == 0 {
            self.pipeline.begin_tick(self.controls);
        }
        let target = Blend::new(&self.controls);
        for _ in 0..frames {
            if self.blend != target {
                self.blend.approach(target, self.timing.sample_rate);
            }
            self.blends.push(self.blend);
        }
        for channel in 0..channels {
            self.scratch
                .iter_mut()
                .zip(samples[channel..].iter().step_by(channels))
                .for_each(|(to, from)| *to = *from);
            self.pipeline.strips[channel]
                .channel
                .input
                .extend(&self.scratch[..frames]);
        }
        self.position += frames;
        self.mix(self.latency(), samples);
        if self.position == self.timing.tick {
            self.position = 0;
            self.pipeline.end_tick(self.learning_for >= self.timing.framing.window);
            let heard = self
                .pipeline
                .strips
                .iter()
                .map(|strip| strip.channel.noise.pass_frames())
                .max()
                .unwrap_or(0);
            if heard > 0 {
                self.learned_seconds =
                    Some(heard as f32 * self.timing.framing.hop as f32 / self.timing.sample_rate as f32);
            }
        }
    }

    /// Writes the output for the input that ended `age` samples ago.
    fn mix(&self, age: usize, samples: &mut [f32]) {
        let channels = self.channels();
        let frames = samples.len() / channels;
        for (channel, strip) in self.pipeline.strips.iter().enumerate() {
            let cleaned = strip.cleaned.window(age - self.pipeline.lag() - self.position, frames);
            let sources = strip
                .channel
                .input
                .window(age, frames)
                .iter()
                .zip(cleaned)
                .zip(self.blends.window(age, frames));
            for (output, ((&dry, &cleaned), blend)) in samples[channel..].iter_mut().step_by(channels).zip(sources) {
                *output = blend.apply(dry, cleaned);
            }
        }
    }

    /// Seconds of noise behind the profile, if there is one.
    #[cfg(feature = "plugin")]
    pub(crate) fn profile_seconds(&self) -> Option<f32> {
        self.learned_seconds.or(self.given.as_ref().map(Profile::seconds))
    }

    /// The profile that was last learned or set.
    pub fn profile(&self) -> Option<Profile> {
        let Some(seconds) = self.learned_seconds else {
            return self.given.clone();
        };
        let spectra = self
            .pipeline
            .strips
            .iter()
            .map(|strip| strip.channel.noise.learned().into());
        Some(Profile::new(self.timing.bin_spacing(), seconds, spectra.collect()))
    }

    /// Replaces or clears the profile. It may come from another sample rate or number of channels.
    pub fn set_profile(&mut self, profile: Option<Profile>) {
        for (index, strip) in self.pipeline.strips.iter_mut().enumerate() {
            strip
                .channel
                .noise
                .set_profile(profile.as_ref(), index, self.timing.bin_spacing());
        }
        (self.given, self.learned_seconds) = (profile, None);
    }
}
