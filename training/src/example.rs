//! A signal, run through the engine's own code up to a network's input.

use half::f16;
use half::slice::HalfFloatSliceExt;
use kalmer_engine::analysis::{Analyser, Channel};
use kalmer_engine::controls::Mode;
use kalmer_engine::dsp::simd::{Arch, without_subnormals};
use kalmer_engine::dsp::{Complex32, TICKS_PER_WINDOW};
use kalmer_engine::methods::studio::iteration::wait_ticks;
use kalmer_engine::methods::studio::{FeatureExtractor, Features, WhitenedCascade};
use kalmer_engine::network::design::{Architecture, Design};
use kalmer_engine::noise::estimator::Policy;
use kalmer_engine::spectral::bands::BAND_BINS;
use kalmer_engine::timing::Timing;

use crate::mixing::Input;

/// What a network is given of one input.
///
/// At step `s`, each stage works on the frame that lies its lag before `s`. Frame `f` ends `f + 1` hops in.
pub struct Example {
    pub frames: usize,
    /// For the first stage and for each iteration's, its features step after step.
    pub features: Vec<Vec<f16>>,
    /// The noisy spectra up to 16 kHz, frame after frame.
    pub spectra: Vec<Complex32>,
    /// For each iteration, its residual frame after frame.
    pub residuals: Vec<Vec<Complex32>>,
}

pub fn timing(architecture: Architecture, rate: u32, iterations: u8) -> Timing {
    let mode = match architecture {
        Architecture::Live => Mode::Live,
        Architecture::Fast | Architecture::Best => Mode::Full,
    };
    Timing::new(rate, mode, iterations).expect("mixes keep to the limits")
}

pub fn halved(values: &[f32]) -> Vec<f16> {
    let mut halves = vec![f16::ZERO; values.len()];
    halves.convert_from_f32_slice(values);
    halves
}

impl Example {
    /// Only the `fast` network has `iterations`. The last 16 ms serve as look-ahead, and get no frame.
    pub fn new(input: &Input, design: &Design, iterations: u8) -> Self {
        let timing = timing(design.architecture, input.rate, iterations);
        let iterations = usize::from(iterations) * usize::from(design.architecture == Architecture::Fast);
        let mut example = Self {
            frames: (input.samples.len() - timing.framing.window / 2) / timing.framing.hop,
            features: vec![Vec::new(); iterations + 1],
            spectra: Vec::new(),
            residuals: vec![Vec::new(); iterations],
        };
        without_subnormals(|| example.analyse(input, design, &timing));
        example
    }

    fn analyse(&mut self, input: &Input, design: &Design, timing: &Timing) {
        let policy = |learn: bool| Policy {
            repair: false,
            learn,
            use_profile: true,
            cancel_tones: true,
            speed: input.tracker_speed,
            offset: 1.0,
        };
        let mut analyser = Analyser::new(timing);
        for tick in input.learned_earlier.chunks_exact(timing.tick) {
            analyser.tick(tick, policy(true));
        }
        analyser.reset();
        // A frame is learned once it lies wholly within the stretch.
        let learning_ticks = input.learned_ticks.start + TICKS_PER_WINDOW..=input.learned_ticks.end;
        let iterations = self.residuals.len();
        let mut channel = Channel::new(timing);
        let mut cascade = WhitenedCascade::new(timing);
        let mut extractor = FeatureExtractor::new(timing);
        let mut describer = Features::new(design.architecture, timing);
        let mut features = vec![0.0; design.stage(0).features.size()];
        for (ticks, tick) in (1..).zip(input.samples.chunks_exact(timing.tick)) {
            channel.push(analyser.tick(tick, policy(learning_ticks.contains(&ticks))));
            if let Some(frame) = channel.new_frame() {
                let end = self.spectra.len() + BAND_BINS;
                self.spectra.extend(frame.spectrum.iter().take(BAND_BINS));
                self.spectra.resize(end, Complex32::ZERO);
                describer.describe(Arch::new(), frame, &mut features);
                self.features[0].extend(halved(&features));
                if let Features::Small(small) = &describer {
                    extractor.push(&small.summary);
                }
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
                let is_before_first_step = ticks + design.lag_frames(stage) * timing.ticks_per_hop <= wait_ticks(stage);
                if !is_before_first_step {
                    self.features[stage].extend(halved(features));
                }
            });
            for (stage, residuals) in (1..).zip(&mut self.residuals) {
                let wait = wait_ticks(stage);
                if ticks > wait && channel.has_frame_at(wait) {
                    residuals.extend(extractor.residuals(stage, wait)[0]);
                }
            }
        }
    }
}
