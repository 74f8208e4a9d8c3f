//! The engine with its ends of the two rings, behind the flag that says who may run it.

use std::sync::Arc;

use ringbuf::traits::{Consumer, Observer, Producer};
use ringbuf::{HeapCons, HeapProd};
use try_lock::{Locked, TryLock};

use super::Frame;
use super::schedule::{give_way, meet};
use super::telemetry::Telemetry;
use crate::{Controls, Denoiser};

/// The most frames that are run under one claim, so that a claim is always short.
const PIECE: usize = 256;

#[derive(Clone, Copy, Default)]
pub struct Packet {
    pub frame: Frame,
    pub controls: Controls,
    /// When the output for this frame is due. Where the times skip, the engine restarts.
    pub time: u64,
}

#[derive(Clone, Copy, Default)]
pub struct Finished {
    pub frame: Frame,
    pub time: u64,
}

pub struct Core {
    pub denoiser: Denoiser,
    input: HeapCons<Packet>,
    output: HeapProd<Finished>,
    /// The most frames that are given early.
    foresight: usize,
    /// The time that follows the last packet taken.
    taken: u64,
    /// The time that follows the last frame given.
    given: u64,
}

impl Core {
    /// Runs the engine on one piece of the waiting input, and returns how many frames that was.
    pub fn work(&mut self) -> usize {
        meet();
        let (waiting, _) = self.input.as_slices();
        let Some(&first) = waiting.first() else { return 0 };
        let follows = |(packet, time): &(&Packet, u64)| packet.controls == first.controls && packet.time == *time;
        let run = waiting
            .iter()
            .zip(first.time..)
            .take(PIECE)
            .take_while(follows)
            .count()
            .max(1);
        let (frames, channels) = (run.min(self.output.vacant_len()), self.denoiser.channels());
        let mut buffer = [0.0; 2 * PIECE];
        let samples = &mut buffer[..frames * channels];
        for (samples, packet) in samples.chunks_exact_mut(channels).zip(waiting) {
            samples.copy_from_slice(&packet.frame[..channels]);
        }
        if first.time != self.taken {
            self.denoiser.reset();
            self.given = first.time;
        }
        self.denoiser.set_controls(first.controls);
        self.denoiser.process(samples);
        self.taken = first.time + frames as u64;
        self.give(&samples[frames.min((self.given - first.time) as usize) * channels..]);
        // What is already certain goes out early, and carries the callback through a stall of this thread.
        loop {
            let early = self.early();
            let room = &mut buffer[..(self.foresight - early).min(PIECE).min(self.output.vacant_len()) * channels];
            match self.denoiser.foresee(early, room) {
                0 => break,
                foreseen => self.give(&room[..foreseen * channels]),
            }
        }
        meet();
        self.input.skip(frames)
    }

    fn early(&self) -> usize {
        (self.given - self.taken) as usize
    }

    fn give(&mut self, samples: &[f32]) {
        let frames = samples
            .chunks_exact(self.denoiser.channels())
            .map(|frame| [frame[0], frame[frame.len() - 1]]);
        meet();
        self.given +=
            self.output
                .push_iter(frames.zip(self.given..).map(|(frame, time)| Finished { frame, time })) as u64;
    }
}

pub struct Station {
    core: TryLock<Core>,
    pub telemetry: Arc<Telemetry>,
}

impl Station {
    pub fn new(
        denoiser: Denoiser,
        input: HeapCons<Packet>,
        output: HeapProd<Finished>,
        foresight: usize,
        telemetry: Arc<Telemetry>,
    ) -> Self {
        Self {
            core: TryLock::new(Core {
                denoiser,
                input,
                output,
                foresight,
                taken: 0,
                given: 0,
            }),
            telemetry,
        }
    }

    /// One atomic exchange, which never waits.
    pub fn claim(&self) -> Option<Locked<'_, Core>> {
        meet();
        self.core.try_lock()
    }

    /// The worker's move: runs one piece, if there is one and the engine is free. Returns how many frames have then
    /// been given early.
    pub fn serve(&self) -> Option<usize> {
        let mut core = self.claim()?;
        let frames = core.work();
        meet();
        (frames > 0).then(|| core.early())
    }

    /// Waits for the engine, and lets it catch up with the input, so that `visit` acts at a definite sample.
    /// Not for the audio thread.
    pub fn visit<T>(&self, visit: impl FnOnce(&mut Denoiser) -> T) -> T {
        loop {
            if let Some(mut core) = self.claim() {
                let mut waiting = core.input.occupied_len();
                while waiting > 0 {
                    waiting = waiting.saturating_sub(core.work().max(1));
                }
                return visit(&mut core.denoiser);
            }
            give_way();
        }
    }
}
