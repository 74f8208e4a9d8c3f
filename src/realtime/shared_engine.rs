//! The engine with its ends of the two rings, behind the flag that says who may run it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use kalmer_engine::denoiser::hosting::Hosted;
use ringbuf::traits::{Consumer, Observer, Producer};
use ringbuf::{HeapCons, HeapProd};
use try_lock::{Locked, TryLock};

use super::profiles::ProfilePort;
use super::switching::loom_switch_point;
use super::telemetry::Telemetry;
use super::{MAX_CHANNELS, Samples};
use crate::{Controls, Denoiser};

/// The most samples, of all channels together, that are run under one claim, so that a claim is always short.
const PIECE_SAMPLES: usize = 256;
/// Times a second that the editor's spectra are renewed.
const DISPLAY_RATE: u32 = 40;

/// All that applies to a sample.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Settings {
    pub controls: Controls,
    pub profile_generation: u32,
}

/// One instant of input.
#[derive(Clone, Copy, Default)]
pub struct InputSamples {
    pub samples: Samples,
    pub settings: Settings,
    /// When its output is due, in samples. Where the times skip, the engine restarts.
    pub time: u64,
}

/// One instant of output.
#[derive(Clone, Copy, Default)]
pub struct OutputSamples {
    pub samples: Samples,
    pub time: u64,
}

/// What the holder of the flag works with.
pub struct Engine {
    denoiser: Denoiser,
    input: HeapCons<InputSamples>,
    output: HeapProd<OutputSamples>,
    profiles: ProfilePort,
    telemetry: Arc<Telemetry>,
    /// The most samples that are sent early.
    most_early: usize,
    /// The time that follows the last input taken.
    taken_until: u64,
    /// The time that follows the last output sent.
    sent_until: u64,
    /// The time at which the spectra are next renewed.
    display_due: u64,
}

impl Engine {
    pub fn new(
        denoiser: Denoiser,
        input: HeapCons<InputSamples>,
        output: HeapProd<OutputSamples>,
        profiles: ProfilePort,
        telemetry: Arc<Telemetry>,
        most_early: usize,
    ) -> Self {
        Self {
            denoiser,
            input,
            output,
            profiles,
            telemetry,
            most_early,
            taken_until: 0,
            sent_until: 0,
            display_due: 0,
        }
    }

    /// Runs the engine on one piece of the waiting input, and returns its length.
    pub fn work(&mut self) -> usize {
        loom_switch_point();
        let channels = self.denoiser.channels();
        let (waiting, _) = self.input.as_slices();
        let Some(&first) = waiting.first() else { return 0 };
        let continues = |(input, time): &(&InputSamples, u64)| input.settings == first.settings && input.time == *time;
        let unbroken = waiting
            .iter()
            .zip(first.time..)
            .take(PIECE_SAMPLES / channels)
            .take_while(continues);
        let length = unbroken.count().max(1).min(self.output.vacant_len());
        let mut buffer = [0.0; PIECE_SAMPLES];
        let piece = &mut buffer[..length * channels];
        for (samples, input) in piece.chunks_exact_mut(channels).zip(waiting) {
            samples.copy_from_slice(&input.samples[..channels]);
        }
        if first.time != self.taken_until {
            self.denoiser.reset();
            self.sent_until = first.time;
        }
        self.profiles
            .receive(first.settings.profile_generation, &mut self.denoiser);
        self.denoiser.set_controls(first.settings.controls);
        self.denoiser.process(piece);
        self.profiles.publish(&self.denoiser, first.settings.controls.learn);
        self.taken_until = first.time + length as u64;

        let already_sent = length.min((self.sent_until - first.time) as usize);
        self.push_output(&piece[already_sent * channels..]);
        self.send_early(&mut buffer);
        self.renew_display();
        loom_switch_point();
        self.input.skip(length)
    }

    /// Samples that have been sent ahead of their input.
    fn early_samples(&self) -> usize {
        (self.sent_until - self.taken_until) as usize
    }

    /// What is already certain goes out early, and carries the callback through a stall of the worker.
    fn send_early(&mut self, buffer: &mut [f32]) {
        let channels = self.denoiser.channels();
        loop {
            let room = (self.most_early - self.early_samples()).min(self.output.vacant_len());
            let room = buffer.len().min(room * channels);
            match self.denoiser.peek_output(self.early_samples(), &mut buffer[..room]) {
                0 => return,
                length => self.push_output(&buffer[..length * channels]),
            }
        }
    }

    fn push_output(&mut self, interleaved: &[f32]) {
        let stamped = |(channels, time): (&[f32], u64)| {
            let mut samples = [0.0; MAX_CHANNELS];
            samples[..channels.len()].copy_from_slice(channels);
            OutputSamples { samples, time }
        };
        let outputs = interleaved
            .chunks_exact(self.denoiser.channels())
            .zip(self.sent_until..)
            .map(stamped);
        loom_switch_point();
        self.sent_until += self.output.push_iter(outputs) as u64;
    }

    fn renew_display(&mut self) {
        if self.taken_until >= self.display_due && self.telemetry.is_watched() {
            self.display_due = self.taken_until + u64::from(self.denoiser.timing().sample_rate / DISPLAY_RATE);
            self.telemetry.renew_spectra(&self.denoiser);
        }
    }
}

/// An [`Engine`] that the callback and the worker take turns at.
pub struct SharedEngine {
    engine: TryLock<Engine>,
    /// Set by the callback while it does all the work itself.
    is_worker_excused: AtomicBool,
}

impl SharedEngine {
    pub fn new(engine: Engine) -> Self {
        Self {
            engine: TryLock::new(engine),
            is_worker_excused: AtomicBool::new(false),
        }
    }

    /// One atomic exchange, which never waits.
    pub fn claim(&self) -> Option<Locked<'_, Engine>> {
        loom_switch_point();
        self.engine.try_lock()
    }

    pub fn excuse_worker(&self, is_excused: bool) {
        self.is_worker_excused.store(is_excused, Relaxed);
    }

    /// The worker's move: runs one piece, if there is one and the engine is free. Returns how many samples have then
    /// been sent early.
    pub fn serve(&self) -> Option<usize> {
        if self.is_worker_excused.load(Relaxed) {
            return None;
        }
        let mut engine = self.claim()?;
        let length = engine.work();
        loom_switch_point();
        (length > 0).then(|| engine.early_samples())
    }
}
