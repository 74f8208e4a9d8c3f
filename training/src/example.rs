//! A mix, run through the engine's own code up to the network's input.

use kalmer::internals::Complex32;
use kalmer::internals::bands::BANDS;
use kalmer::internals::channel::Channel;
use kalmer::internals::controls::Mode;
use kalmer::internals::design::frames_ahead;
use kalmer::internals::estimator::Policy;
use kalmer::internals::features::{CASCADE_FEATURES, ITERATION_FEATURES};
use kalmer::internals::mask::residual_iterations;
use kalmer::internals::methods::studio::FeatureExtractor;
use kalmer::internals::projection::{BandProjection, CoreSpectrum};
use kalmer::internals::stft::Framing;
use kalmer::internals::timing::Timing;

use crate::loss::Levels;
use crate::loss::signal::NoisyFrame;
use crate::mixing::Mix;

/// Features are kept as 16-bit multiples of its inverse, which halves the memory.
const FEATURE_SCALE: f32 = 4096.0;

/// How a mix is to be processed.
#[derive(Clone, Copy)]
pub struct Processing {
    pub mode: Mode,
    /// From 1; the live mode ignores it.
    pub iterations: u8,
    /// Without it, the network is given nothing that the Kalman iterations found.
    pub uses_cascade: bool,
}

/// Frames by which `stage` trails the newest.
pub fn lag_frames(stage: usize) -> usize {
    (0..=stage).map(frames_ahead).sum()
}

/// All that training needs of one mix.
///
/// At step `s`, each stage works on frame `s − lag_frames(stage)`. Frame `f` ends `f + 1` hops into the mix.
pub struct Example {
    pub framing: Framing,
    pub levels: Levels,
    pub voice: Vec<f32>,
    pub steps: usize,
    /// For each stage, its features step after step.
    features: Vec<Vec<i16>>,
    /// The noisy spectra, frame after frame.
    spectra: Vec<Complex32>,
    /// For each iteration, its residual in each frame.
    residuals: Vec<Vec<CoreSpectrum>>,
}

impl Example {
    pub fn new(mix: &Mix, processing: Processing) -> Self {
        let timing = Timing::new(mix.rate, processing.mode, processing.iterations).expect("mixes keep to the limits");
        let iterations = usize::from(timing.max_iterations);
        let policy = Policy {
            learn: false,
            use_profile: true,
            cancel_tones: true,
            speed: mix.tracker_speed,
            offset: 1.0,
        };
        let mut channel = Channel::new(timing);
        if mix.is_learned {
            // Only a part is heard, as when a person learns from one pause.
            for tick in mix.tracks.noise.chunks_exact(timing.tick).rev().take(750).rev() {
                channel.input.extend(tick);
                channel.end_tick(Policy { learn: true, ..policy });
            }
            channel.reset();
        }
        let mut extractor = FeatureExtractor::new(&timing);
        let waits: Vec<usize> = (0..=iterations).map(|stage| extractor.wait_ticks(stage)).collect();
        let mut example = Self {
            framing: timing.framing,
            levels: Levels::new(&mix.tracks.voice, &mix.tracks.noise, timing.framing.window),
            voice: mix.tracks.voice.clone(),
            steps: mix.tracks.voice.len() / timing.framing.hop - 1,
            features: vec![Vec::new(); iterations + 1],
            spectra: Vec::new(),
            residuals: vec![Vec::new(); iterations],
        };
        for (ticks, tick) in (1..).zip(mix.tracks.sum().chunks_exact(timing.tick)) {
            channel.input.extend(tick);
            channel.end_tick(policy);
            example
                .spectra
                .extend(channel.new_frame().iter().flat_map(|frame| &frame.spectrum));
            extractor.tick(&channel, iterations, |stage, features| {
                let is_before_first_step = ticks + lag_frames(stage) * timing.ticks_per_hop <= waits[stage];
                if !is_before_first_step {
                    example.features[stage].extend(features.iter().map(|value| (value * FEATURE_SCALE) as i16));
                }
            });
            for (stage, &wait) in waits.iter().enumerate().skip(1) {
                if ticks > wait && channel.has_frame_at(wait) {
                    example.residuals[stage - 1].push(*extractor.residuals(stage, wait)[0]);
                }
            }
        }
        if !processing.uses_cascade {
            example.remove_cascade();
        }
        example.features.iter_mut().for_each(Vec::shrink_to_fit);
        example.spectra.shrink_to_fit();
        example
    }

    fn remove_cascade(&mut self) {
        for band in self.features[1..]
            .iter_mut()
            .flat_map(|features| features.chunks_mut(ITERATION_FEATURES))
        {
            band[ITERATION_FEATURES - CASCADE_FEATURES..].fill(0);
        }
        for residual in self.residuals.iter_mut().flatten() {
            residual.fill(Complex32::ZERO);
        }
    }

    pub fn stages(&self) -> usize {
        self.features.len()
    }

    /// Fills `output` with the features of `stage` from `first_step` on. A step has `band_features` for each band.
    pub fn write_features(&self, stage: usize, first_step: usize, band_features: usize, output: &mut [f32]) {
        let stored = &self.features[stage][first_step * BANDS * band_features..][..output.len()];
        for (output, &value) in output.iter_mut().zip(stored) {
            *output = f32::from(value) / FEATURE_SCALE;
        }
    }

    /// A frame as the logits of `stage` are applied to it.
    pub fn noisy_frame(&self, stage: usize, frame: usize) -> NoisyFrame<'_> {
        let residual = |iteration: usize| match iteration {
            0 => &BandProjection::ZERO.residual,
            _ => &self.residuals[iteration - 1][frame],
        };
        NoisyFrame {
            spectrum: &self.spectra[frame * self.framing.bins()..][..self.framing.bins()],
            residuals: residual_iterations(stage).map(residual),
        }
    }
}
