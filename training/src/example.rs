//! A mix, run through the engine's own code up to the network's input.

use std::array::from_fn;

use kalmer_engine::analysis::{Analyser, Channel};
use kalmer_engine::controls::Mode;
use kalmer_engine::dsp::fourier::Fourier;
use kalmer_engine::dsp::stft::Framing;
use kalmer_engine::dsp::{Complex32, TICKS_PER_WINDOW};
use kalmer_engine::methods::studio::iteration::wait_ticks;
use kalmer_engine::methods::studio::{FeatureExtractor, WhitenedCascade};
use kalmer_engine::network::design::frames_ahead;
use kalmer_engine::noise::estimator::Policy;
use kalmer_engine::spectral::bands::{BANDS, bins_of};
use kalmer_engine::spectral::features::{CASCADE_FEATURES, ITERATION_FEATURES, SPECTRUM_FEATURES, SpectrumFeatures};
use kalmer_engine::spectral::mask::residual_iterations;
use kalmer_engine::spectral::projection::{BandProjection, CoreSpectrum};
use kalmer_engine::timing::Timing;

use crate::loss::Levels;
use crate::loss::signal::NoisyFrame;
use crate::mixing::{Learning, Mix, Presence, Target};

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
    pub target: Target,
    pub wanted: Vec<f32>,
    /// One for each frame.
    pub presences: Vec<Presence>,
    /// For each frame, the bands that are nearly all voice.
    pub voice_bands: Vec<[bool; BANDS]>,
    pub steps: usize,
    /// For each stage, its features step after step.
    features: Vec<Vec<i16>>,
    /// The noisy spectra, frame after frame.
    spectra: Vec<Complex32>,
    /// The steady tones that were taken out of each.
    tones: Vec<Complex32>,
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
        let mut analyser = Analyser::new(&timing);
        let input = mix.tracks.sum();
        let learned = &mix.learned_ticks;
        let (start, learning_ticks) = match mix.learning {
            Learning::Earlier => (learned.end * timing.tick, 0..0),
            // A frame is learned once it lies wholly within the stretch.
            _ => (0, learned.start + TICKS_PER_WINDOW..learned.end + 1),
        };
        for tick in input[..start].chunks_exact(timing.tick) {
            analyser.tick(tick, Policy { learn: true, ..policy });
        }
        analyser.reset();
        let wanted = &mix.tracks.wanted[start..];
        let steps = wanted.len() / timing.framing.hop - 1;
        // A frame has most weight in the output one hop before its end.
        let presence = |frame: usize| mix.presence_at(start + frame * timing.framing.hop);
        let mut channel = Channel::new(&timing);
        let mut cascade = WhitenedCascade::new(&timing);
        let mut spectrum_features = SpectrumFeatures::new(timing.framing);
        let mut extractor = FeatureExtractor::new(&timing);
        let waits: Vec<usize> = (0..=iterations).map(wait_ticks).collect();
        let mut example = Self {
            framing: timing.framing,
            levels: Levels::new(wanted, &mix.tracks.unwanted[start..], timing.framing.window),
            target: mix.target,
            wanted: wanted.to_vec(),
            presences: (0..steps).map(presence).collect(),
            voice_bands: Vec::new(),
            steps,
            features: vec![Vec::new(); iterations + 1],
            spectra: Vec::new(),
            tones: Vec::new(),
            residuals: vec![Vec::new(); iterations],
        };
        for (ticks, tick) in (1..).zip(input[start..].chunks_exact(timing.tick)) {
            let learn = learning_ticks.contains(&ticks);
            channel.push(analyser.tick(tick, Policy { learn, ..policy }));
            if let Some(frame) = channel.new_frame() {
                example.spectra.extend(&frame.spectrum);
                example.tones.extend(&frame.tones);
                let mut features = [0.0; BANDS * SPECTRUM_FEATURES];
                spectrum_features.describe(frame, &mut features);
                example.push_features(0, &features);
                extractor.push(&spectrum_features.summary);
            }
            if iterations == 0 {
                continue;
            }
            let mut removed = Vec::new();
            cascade.tick(
                channel.new_frame(),
                channel.ticks_since_frame(),
                iterations,
                &mut removed,
            );
            extractor.tick(&channel, &removed, |stage, features| {
                let is_before_first_step = ticks + lag_frames(stage) * timing.ticks_per_hop <= waits[stage];
                if !is_before_first_step {
                    example.push_features(stage, features);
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
        example.voice_bands = voice_bands(wanted, &example.spectra, timing.framing);
        example.features.iter_mut().for_each(Vec::shrink_to_fit);
        example.spectra.shrink_to_fit();
        example.tones.shrink_to_fit();
        example
    }

    fn push_features(&mut self, stage: usize, features: &[f32]) {
        self.features[stage].extend(features.iter().map(|value| (value * FEATURE_SCALE) as i16));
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
        let bins = frame * self.framing.bins()..(frame + 1) * self.framing.bins();
        NoisyFrame {
            spectrum: &self.spectra[bins.clone()],
            tones: &self.tones[bins],
            residuals: residual_iterations(stage).map(residual),
        }
    }
}

/// For each of the noisy `spectra`, the bands in which the `voice` is 10 dB above the rest.
fn voice_bands(voice: &[f32], spectra: &[Complex32], framing: Framing) -> Vec<[bool; BANDS]> {
    let mut fourier = Fourier::new(framing.window);
    let window = framing.analysis_window();
    let padded = [&vec![0.0; framing.window - framing.hop], voice].concat();
    let frames = padded.windows(framing.window).step_by(framing.hop);
    let label = |(frame, noisy): (&[f32], &[Complex32])| {
        fourier.forward_windowed(frame, &window);
        let voice = &fourier.bins;
        let margin = |bin: usize| voice[bin].norm_sqr() - 10.0 * (noisy[bin] - voice[bin]).norm_sqr();
        from_fn(|band| bins_of(band, noisy.len()).map(margin).sum::<f32>() > 0.0)
    };
    frames.zip(spectra.chunks(framing.bins())).map(label).collect()
}
