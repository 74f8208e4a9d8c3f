//! A short stretch of the stream, with all that the steps of the pipeline pass to each other about it.

use super::schedule::TickPlan;
use crate::controls::Controls;
use crate::dsp::Complex32;
use crate::methods::studio::Encoding;
use crate::network::weights::Network;
use crate::spectral::activity::Activity;
use crate::spectral::frame::{Flaws, Frame};
use crate::spectral::parts::Parts;
use crate::spectral::projection::CoreSpectrum;
use crate::timing::Timing;

/// What one channel made of one frame.
pub struct Estimate {
    pub noisy: Box<[Complex32]>,
    /// Those that were taken out of `noisy`.
    pub tones: Box<[Complex32]>,
    pub flaws: Flaws,
    pub parts: Parts,
    /// The steady noise's power in each bin.
    pub steady_powers: Box<[f32]>,
    /// Its power from 94 Hz to 4 kHz.
    pub noise_power: f32,
    pub activity: Activity,
    /// Those of the frame's time.
    pub controls: Controls,
}

/// The part of a run that all channels share.
pub struct Plan {
    /// Interleaved: the input, until the last step replaces it with the output.
    pub samples: Vec<f32>,
    /// If they are asked for: for each sample of the output, those of its [`STEMS`](super::STEMS).
    pub stems: Vec<f32>,
    pub controls: Controls,
    /// Whether every step must first return to the one state in which a stream starts.
    pub starts_stream: bool,
    /// Whether the engine sleeps through it. It is then digital silence, and has no ticks.
    pub is_asleep: bool,
    pub ticks: Vec<TickPlan>,
}

/// The part of a run that belongs to one channel.
pub struct ChannelRun {
    /// From the analysis: the samples of each tick, and a frame for each tick that completes one.
    pub dehummed: Vec<f32>,
    pub frames: Box<[Frame]>,
    /// From the cascade: what it removed, and how much of that list belongs to each tick.
    pub removed: Vec<CoreSpectrum>,
    pub removed_counts: Box<[usize]>,
    /// From the network's first stage: one for each frame.
    pub encodings: Box<[Encoding]>,
    /// From the method: the first `estimate_count`.
    pub estimates: Box<[Estimate]>,
    pub estimate_count: usize,
}

/// At most [`Timing::longest_run`] samples of each channel, which share their controls. It never grows once it is made.
pub struct Run {
    pub plan: Plan,
    pub channels: Box<[ChannelRun]>,
}

impl Run {
    /// Makes it a run of no samples, which every step passes over.
    pub fn clear(&mut self) {
        self.plan.samples.clear();
        self.plan.ticks.clear();
        self.plan.starts_stream = false;
        self.plan.is_asleep = true;
    }

    pub fn new(timing: &Timing, channels: usize, network: &Network) -> Self {
        let ticks = timing.longest_run / timing.tick;
        let spectrum = || vec![Complex32::ZERO; timing.bins()].into();
        let estimate = |_| Estimate {
            noisy: spectrum(),
            tones: spectrum(),
            flaws: Flaws::new(timing.bins()),
            parts: Parts::new(timing.bins()),
            steady_powers: vec![0.0; timing.bins()].into(),
            noise_power: 0.0,
            activity: Activity::default(),
            controls: Controls::default(),
        };
        let channel = |_| ChannelRun {
            dehummed: Vec::with_capacity(timing.longest_run),
            frames: (0..timing.frames_per_run())
                .map(|_| Frame::new(timing.bins()))
                .collect(),
            removed: Vec::with_capacity(timing.frames_per_run() * usize::from(timing.max_iterations)),
            removed_counts: vec![0; ticks].into(),
            encodings: (0..timing.frames_per_run()).map(|_| Encoding::new(network)).collect(),
            // A change to a method with less look-ahead releases every waiting frame at once.
            estimates: (0..timing.frames_per_run() + timing.frames_kept())
                .map(estimate)
                .collect(),
            estimate_count: 0,
        };
        Self {
            plan: Plan {
                samples: Vec::with_capacity(channels * timing.longest_run),
                stems: Vec::new(),
                controls: Controls::default(),
                starts_stream: false,
                is_asleep: true,
                ticks: Vec::with_capacity(ticks),
            },
            channels: (0..channels).map(channel).collect(),
        }
    }
}
