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

#[derive(Clone, Copy)]
pub struct Packet {
    pub frame: Frame,
    pub controls: Controls,
    /// The engine is reset before this frame.
    pub restart: bool,
}

pub struct Core {
    pub denoiser: Denoiser,
    input: HeapCons<Packet>,
    output: HeapProd<Frame>,
}

impl Core {
    /// Runs the engine on one piece of the waiting input, and returns how many frames that was.
    pub fn work(&mut self) -> usize {
        meet();
        let (waiting, _) = self.input.as_slices();
        let Some(first) = waiting.first() else { return 0 };
        let run = 1 + waiting[1..]
            .iter()
            .take(PIECE - 1)
            .take_while(|next| next.controls == first.controls && !next.restart)
            .count();
        let (frames, channels) = (run.min(self.output.vacant_len()), self.denoiser.channels());
        let mut samples = [0.0; 2 * PIECE];
        let samples = &mut samples[..frames * channels];
        for (samples, packet) in samples.chunks_exact_mut(channels).zip(waiting) {
            samples.copy_from_slice(&packet.frame[..channels]);
        }
        if first.restart {
            self.denoiser.reset();
        }
        self.denoiser.set_controls(first.controls);
        self.denoiser.process(samples);
        meet();
        self.output.push_iter(samples.chunks_exact(channels).map(|samples| [samples[0], samples[channels - 1]]));
        meet();
        self.input.skip(frames)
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
        output: HeapProd<Frame>,
        telemetry: Arc<Telemetry>,
    ) -> Self {
        Self { core: TryLock::new(Core { denoiser, input, output }), telemetry }
    }

    /// One atomic exchange, which never waits.
    pub fn claim(&self) -> Option<Locked<'_, Core>> {
        meet();
        self.core.try_lock()
    }

    /// The worker's move: runs one piece if the engine is free, and returns whether there was one.
    pub fn serve(&self) -> bool {
        let Some(mut core) = self.claim() else { return false };
        let frames = core.work();
        meet();
        frames > 0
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
