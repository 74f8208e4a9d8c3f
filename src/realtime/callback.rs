//! The audio thread's side of the hand-over.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::fallback::Fallback;
use super::host_clock::HostClock;
use super::profiles::{self, Generation, ProfileHandle};
use super::shared_engine::{Engine, InputSamples, OutputSamples, Settings, SharedEngine};
use super::switching::{give_way, loom_switch_point};
use super::telemetry::{Level, Telemetry};
use super::{MAX_CHANNELS, Samples};
use crate::{Controls, Denoiser};
use kalmer_engine::controls::Mode;
use kalmer_engine::denoiser::hosting::Hosted;
use kalmer_engine::denoiser::sanitised;
use kalmer_engine::pipeline::blend::Blend;

/// The least time that the worker has for a sample: just over a block of 512 at 44.1 kHz.
const HAND_OVER_MILLISECONDS: usize = 12;
/// How much further the worker may run ahead. This bounds what the callback must make up if the worker stays away.
const EARLY_HAND_OVERS: usize = 4;
/// Larger blocks are taken in chunks.
const CHUNK_SAMPLES: usize = 4096;

/// Everything that the audio thread owns. Times and lengths are in samples.
pub struct Callback {
    engine: Arc<SharedEngine>,
    input: HeapProd<InputSamples>,
    output: HeapCons<OutputSamples>,
    profile_generation: Generation,
    pub(super) telemetry: Arc<Telemetry>,
    sample_rate: u32,
    hand_over: usize,
    latency: usize,
    clock: HostClock,
    fallback: Fallback,
    /// The time of the next sample to go out.
    time: u64,
    /// The time of the engine's first sample. Silence goes out until then.
    start_time: u64,
    /// Samples for which the dry signal still stands in, because input was dropped.
    gap: usize,
}

/// Written through once, so that the callback meets no page fault in it.
fn ring<T: Default>(capacity: usize) -> (HeapProd<T>, HeapCons<T>) {
    let (mut producer, mut consumer) = HeapRb::new(capacity).split();
    producer.push_iter(std::iter::repeat_with(T::default));
    consumer.clear();
    (producer, consumer)
}

impl Callback {
    /// `denoiser` has at most [`MAX_CHANNELS`]. Also returns the way to its profile.
    pub fn new(denoiser: Denoiser, telemetry: Arc<Telemetry>) -> (Self, ProfileHandle) {
        let sample_rate = denoiser.timing().sample_rate;
        let (hand_over, backlog) = if denoiser.timing().mode == Mode::Live {
            (0, 0)
        } else {
            (
                sample_rate as usize * HAND_OVER_MILLISECONDS / 1000,
                sample_rate as usize / 2,
            )
        };
        let latency = denoiser.latency() + hand_over;
        let most_early = EARLY_HAND_OVERS * hand_over;
        let (input, engine_input) = ring(backlog + CHUNK_SAMPLES);
        let (engine_output, output) = ring(backlog + 2 * CHUNK_SAMPLES + hand_over + most_early);
        let (handle, port) = profiles::connect(&denoiser);
        let engine = Engine::new(
            denoiser,
            engine_input,
            engine_output,
            port,
            telemetry.clone(),
            most_early,
        );
        let callback = Self {
            engine: Arc::new(SharedEngine::new(engine)),
            input,
            output,
            profile_generation: handle.generation(),
            telemetry,
            sample_rate,
            hand_over,
            latency,
            clock: HostClock::default(),
            fallback: Fallback::new(latency, sample_rate),
            time: 0,
            start_time: hand_over as u64,
            gap: 0,
        };
        (callback, handle)
    }

    pub fn engine(&self) -> &Arc<SharedEngine> {
        &self.engine
    }

    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Forgets all audio, without waiting for the engine.
    pub fn reset(&mut self) {
        self.restart_engine();
        self.fallback.reset();
        self.clock = HostClock::default();
        self.engine.excuse_worker(false);
        self.gap = 0;
    }

    /// Lets the engine hear all the input, so that nothing is missing from what it has learned. For when the worker has
    /// stopped.
    pub fn finish(self) {
        let Self { engine, mut output, .. } = self;
        if let Some(mut engine) = engine.claim() {
            output.clear();
            while engine.work() > 0 {
                output.clear();
            }
        }
    }

    /// Leaps past all that the engine may give for the old input.
    fn restart_engine(&mut self) {
        self.time += self.latency as u64;
        self.start_time = self.time + self.hand_over as u64;
    }

    /// Cleans a block in place. `is_offline` is the host's word, and only lets the callback wait without limit.
    pub fn process(&mut self, channels: &mut [&mut [f32]], controls: Controls, is_offline: bool) {
        let length = channels.first().map_or(0, |samples| samples.len());
        let duration = Duration::from_secs_f64(length as f64 / f64::from(self.sample_rate));
        let allowance = self.clock.allowance(Instant::now(), duration, is_offline);
        self.engine.excuse_worker(allowance.works_alone);
        self.process_by(channels, controls, allowance.deadline);
    }

    pub(super) fn process_by(&mut self, channels: &mut [&mut [f32]], controls: Controls, deadline: Option<Instant>) {
        let length = channels.iter().map(|samples| samples.len()).min().unwrap_or(0);
        let settings = Settings {
            controls,
            profile_generation: self.profile_generation.get(),
        };
        let mut is_late = false;
        for start in (0..length).step_by(CHUNK_SAMPLES) {
            let chunk = start..length.min(start + CHUNK_SAMPLES);
            let was_pushed = self.exchange(channels, chunk.clone(), settings, deadline);
            if !was_pushed {
                self.gap = self.latency + chunk.len();
            }
            is_late |= self.deliver(channels, chunk, controls);
            if !was_pushed {
                self.restart_engine();
            }
        }
        if is_late {
            self.telemetry.late_blocks.fetch_add(1, Relaxed);
        }
    }

    /// Hands a chunk over, and sees to it that the chunk's output is ready. Returns false if the ring had no room.
    fn exchange(
        &mut self,
        channels: &[&mut [f32]],
        chunk: Range<usize>,
        settings: Settings,
        deadline: Option<Instant>,
    ) -> bool {
        let Self {
            engine, input, output, ..
        } = self;
        let end_time = self.time + chunk.len() as u64;
        let mut is_ready = || {
            loom_switch_point();
            output.skip(output.iter().take_while(|stale| stale.time < self.time).count());
            loom_switch_point();
            end_time <= self.start_time || output.last().is_some_and(|last| last.time + 1 >= end_time)
        };
        // Claimed before the push, so that the worker cannot start on what is needed at once.
        let mut claim = if is_ready() { None } else { engine.claim() };
        // This much is done whatever the time. A longer backlog is worked off until the deadline, and then left.
        let mut owed_samples = 2 * chunk.len() + EARLY_HAND_OVERS * self.hand_over;
        let mut was_pushed = false;
        loop {
            loom_switch_point();
            if !was_pushed && input.vacant_len() >= chunk.len() {
                let stamped = |(index, time)| InputSamples {
                    samples: samples_at(channels, index),
                    settings,
                    time,
                };
                input.push_iter(chunk.clone().zip(self.time + self.hand_over as u64..).map(stamped));
                was_pushed = true;
            }
            if is_ready() && was_pushed {
                return true;
            }
            claim = claim.or_else(|| engine.claim());
            let may_stop = claim.is_none() || owed_samples == 0;
            if may_stop && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return was_pushed;
            }
            match &mut claim {
                Some(engine) => owed_samples = owed_samples.saturating_sub(engine.work().max(1)),
                None => give_way(),
            }
        }
    }

    /// Writes a chunk's output, and returns whether the dry signal had to stand in.
    fn deliver(&mut self, channels: &mut [&mut [f32]], chunk: Range<usize>, controls: Controls) -> bool {
        let dry_gain = Blend::new(&controls).dry;
        let is_watched = self.telemetry.is_watched();
        let mut is_late = false;
        let mut input_level = Level::default();
        let mut output_level = Level::default();
        loom_switch_point();
        let mut finished = self.output.pop_iter();
        for index in chunk {
            let next = if self.time < self.start_time {
                Some(Samples::default())
            } else {
                finished
                    .find(|output| output.time == self.time)
                    .map(|output| output.samples)
            };
            let cleaned = next.filter(|_| self.gap == 0);
            self.time += 1;
            self.gap = self.gap.saturating_sub(1);
            is_late |= cleaned.is_none();
            let dry = self.fallback.delay(samples_at(channels, index));
            let output = self.fallback.output(dry.map(|sample| dry_gain * sample), cleaned);
            for (channel, sample) in channels.iter_mut().zip(output) {
                channel[index] = sample;
            }
            if is_watched {
                input_level.add(&dry[..channels.len()]);
                output_level.add(&output[..channels.len()]);
            }
        }
        if is_watched {
            self.telemetry.input_level.add(input_level);
            self.telemetry.output_level.add(output_level);
        }
        is_late
    }
}

fn samples_at(channels: &[&mut [f32]], index: usize) -> Samples {
    let mut samples = [0.0; MAX_CHANNELS];
    for (sample, channel) in samples.iter_mut().zip(channels) {
        *sample = sanitised(channel[index]);
    }
    samples
}
