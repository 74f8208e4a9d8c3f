//! A random mix, run through the engine up to the network's input.

use fastrand::Rng;
use kalmer::internals::bands::{BANDS, bins_of};
use kalmer::internals::channel::Channel;
use kalmer::internals::estimator::Policy;
use kalmer::internals::frame::Frame;
use kalmer::internals::methods::Moment;
use kalmer::internals::methods::studio::Front;
use kalmer::internals::network::INPUTS;
use kalmer::internals::opinion::Opinions;
use kalmer::internals::stft::Analysis;
use kalmer::internals::timing::Timing;
use kalmer::internals::{CORE_HOP, CORE_RATE, Complex32, TICKS_PER_HOP};

use crate::canvas::{Canvas, add_at_level, amplitude, chance, log_uniform, uniform};
use crate::corpus::Corpus;
use crate::target::Target;
use crate::{noises, voices};

/// Frames through which one gradient is traced back (about a second).
pub const CHUNK: usize = 64;
/// Frames at the end of a mix that are still in the cascade.
const TAIL: usize = 32;

pub struct Mix {
    /// Has a mean square of 1 while it lasts.
    pub speech: Vec<f32>,
    pub noise: Vec<f32>,
    pub rate: u32,
    /// Whether the noise is learned before the mix is heard.
    pub learned: bool,
    pub pace: f32,
    pub iterations: u8,
}

impl Mix {
    pub fn policy(&self) -> Policy {
        Policy {
            learn: false,
            use_profile: true,
            pace: self.pace,
            offset: 1.0,
        }
    }

    pub fn new(corpus: &Corpus, seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let rate = [8000, 8000, 16_000, 48_000, 48_000, 48_000, 48_000, 48_000, 48_000][random.usize(..9)];
        let frames = [4, 4, 7][random.usize(..3)] * CHUNK + TAIL;
        let canvas = Canvas {
            length: frames * rate as usize * CORE_HOP / CORE_RATE as usize,
            rate: rate as f32,
        };
        let learned = chance(random, 0.1);
        let steady = chance(random, if learned { 0.7 } else { 0.3 });
        let signal_to_noise = match random.f32() {
            ..0.09 => f32::INFINITY,
            ..0.13 => uniform(random, 22.0..40.0),
            _ => uniform(random, -3.0..22.0),
        };
        // A studio take under rumble alone: the rumble is to go, and all above it is to stay.
        let (loud, clean) = (signal_to_noise < 18.0, signal_to_noise.is_infinite());
        let only_rumble = loud && chance(random, 0.16);
        let alone = clean || only_rumble && random.bool();
        let mut speech = voices::voice(random, &corpus.speech, canvas, alone);
        let mut noise = vec![0.0; canvas.length];
        if !clean {
            let background = match only_rumble {
                true if random.bool() => noises::room_tone(random, canvas, -70.0..-40.0),
                true => noises::swell(noises::room_tone(random, canvas, -75.0..-45.0), random, canvas),
                false => noises::background(random, corpus, canvas, steady, loud),
            };
            add_at_level(&mut noise, &background, -signal_to_noise);
            if chance(random, 0.02) {
                speech.fill(0.0);
            }
        }
        if chance(random, 0.05) {
            // A fader moves, or another take begins.
            let (moment, step) = (random.usize(..canvas.length), amplitude(uniform(random, -30.0..0.0)));
            let part = if random.bool() {
                0..moment
            } else {
                moment..canvas.length
            };
            speech[part.clone()]
                .iter_mut()
                .chain(&mut noise[part])
                .for_each(|sample| *sample *= step);
        }
        let pace = if chance(random, 0.15) {
            log_uniform(random, 0.25..4.0)
        } else {
            1.0
        };
        let iterations = [1, 1, 2, 3, 3, 3, 3, 3, 3, 4, 5, 6][random.usize(..12)];
        Self {
            speech,
            noise,
            rate,
            learned: learned && !clean,
            pace,
            iterations,
        }
    }
}

pub struct Step {
    pub input: [f32; INPUTS],
    pub targets: [Target; BANDS],
}

pub struct Example {
    /// A whole number of chunks.
    pub steps: Vec<Step>,
    /// The mean error of a frame under ideal gains: the scale against which errors count.
    pub least_error: f32,
}

impl Example {
    /// With no `iterations`, the network gets nothing from the cascade.
    pub fn new(mix: &Mix, iterations: u8) -> Self {
        let timing = Timing::new(mix.rate, iterations.max(1)).expect("mixes are made within the limits");
        let (mut channel, mut front) = (Channel::new(timing), Front::new(&timing));
        let policy = mix.policy();
        if mix.learned {
            // Only a part is heard, as when a person learns from one pause.
            for hop in mix.noise.chunks(timing.hop).rev().take(2 * CHUNK) {
                channel.input.extend(hop);
                channel.analyse(Policy { learn: true, ..policy });
            }
            channel.reset();
        }
        let noisy: Vec<f32> = mix
            .speech
            .iter()
            .zip(&mix.noise)
            .map(|(speech, noise)| speech + noise)
            .collect();
        let clean = [&vec![0.0; timing.hop], &mix.speech[..]].concat();
        let (mut analysis, mut steps) = (Analysis::new(timing.hop), Vec::with_capacity(noisy.len() / timing.hop));
        for (ticks, tick) in (1..).zip(noisy.chunks(timing.tick)) {
            channel.input.extend(tick);
            if ticks % TICKS_PER_HOP == 0 {
                channel.analyse(policy);
                front.analyse(channel.newest());
            }
            front.tick(iterations.into());
            if let Some(moment) = due(&channel, &timing, ticks) {
                let mut input = [0.0; INPUTS];
                let opinions = front.observe(moment, iterations.into(), &mut input);
                let speech = analysis.spectrum(&clean[steps.len() * timing.hop..][..2 * timing.hop]);
                steps.push(Step {
                    input,
                    targets: targets(moment.frame, &opinions, speech),
                });
            }
        }
        steps.truncate(noisy.len() / timing.hop - TAIL);
        let least_error = steps
            .iter()
            .flat_map(|step| &step.targets)
            .map(Target::least_error)
            .sum::<f32>();
        Self {
            least_error: least_error / steps.len() as f32,
            steps,
        }
    }
}

/// The frame, if any, whose longest wait ends when `ticks` have passed.
pub fn due<'a>(channel: &'a Channel, timing: &Timing, ticks: usize) -> Option<Moment<'a>> {
    let wait = timing.wait_ticks();
    (ticks > wait && (ticks - wait).is_multiple_of(TICKS_PER_HOP)).then(|| channel.moment(wait))
}

fn targets(frame: &Frame, opinions: &Opinions, speech: &[Complex32]) -> [Target; BANDS] {
    std::array::from_fn(|band| {
        let mut target = Target::default();
        bins_of(band, speech.len()).for_each(|bin| target.add(opinions.parts(&frame.spectrum, bin), speech[bin]));
        target
    })
}
