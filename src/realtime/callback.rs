//! The audio thread's side of the hand-over.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::Frame;
use super::fallback::Fallback;
use super::pace::Pace;
use super::schedule::{give_way, meet};
use super::station::{Finished, Packet, Station};
use super::telemetry::Telemetry;
use crate::engine::mixer::Blend;
use crate::engine::stream::sanitised;
use crate::{Controls, Denoiser};

/// The least time that the worker has for a sample: just over a block of 512 at 44.1 kHz.
const HAND_OVER_MILLISECONDS: usize = 12;
/// How much further the worker may run ahead. This bounds what the callback must make up if the worker stays away.
const FORESIGHT_HAND_OVERS: usize = 4;
/// Larger blocks are taken in parts.
const CHUNK: usize = 4096;

pub struct Callback {
    station: Arc<Station>,
    input: HeapProd<Packet>,
    output: HeapCons<Finished>,
    sample_rate: u32,
    hand_over: usize,
    latency: usize,
    pace: Pace,
    fallback: Fallback,
    /// The time of the next frame to go out.
    time: u64,
    /// The time of the engine's first frame. Silence goes out until then.
    start: u64,
    /// Frames for which the dry signal stands in, because input was dropped.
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
    /// `denoiser` has one or two channels.
    pub fn new(denoiser: Denoiser, sample_rate: u32, telemetry: Arc<Telemetry>) -> Self {
        let hand_over = sample_rate as usize * HAND_OVER_MILLISECONDS / 1000;
        let (latency, capacity) = (denoiser.latency() + hand_over, sample_rate as usize / 2 + CHUNK);
        let (input, engine_input) = ring(capacity);
        let (engine_output, output) = ring(2 * capacity);
        let station = Station::new(
            denoiser,
            engine_input,
            engine_output,
            FORESIGHT_HAND_OVERS * hand_over,
            telemetry,
        );
        Self {
            station: Arc::new(station),
            input,
            output,
            sample_rate,
            hand_over,
            latency,
            pace: Pace::default(),
            fallback: Fallback::new(latency, sample_rate),
            time: 0,
            start: hand_over as u64,
            gap: 0,
        }
    }

    pub fn station(&self) -> &Arc<Station> {
        &self.station
    }

    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Forgets all audio, without waiting for the engine.
    pub fn reset(&mut self) {
        self.restart_engine();
        self.fallback.reset();
        (self.pace, self.gap) = (Pace::default(), 0);
    }

    /// Leaps past all that the engine may give for the old input.
    fn restart_engine(&mut self) {
        self.time += self.latency as u64;
        self.start = self.time + self.hand_over as u64;
    }

    /// Cleans a block in place. `offline` is the host's claim; it can only make the callback more patient.
    pub fn process(&mut self, channels: &mut [&mut [f32]], controls: Controls, offline: bool) {
        let frames = channels.first().map_or(0, |samples| samples.len());
        let duration = Duration::from_secs_f64(frames as f64 / f64::from(self.sample_rate));
        let deadline = self.pace.deadline(Instant::now(), duration).filter(|_| !offline);
        self.process_by(channels, controls, deadline);
    }

    pub(super) fn process_by(&mut self, channels: &mut [&mut [f32]], controls: Controls, deadline: Option<Instant>) {
        let frames = channels.iter().map(|samples| samples.len()).min().unwrap_or(0);
        let mut late = false;
        for chunk in (0..frames).step_by(CHUNK).map(|start| start..frames.min(start + CHUNK)) {
            let pushed = self.exchange(channels, chunk.clone(), controls, deadline);
            if !pushed {
                self.gap = self.latency + chunk.len();
            }
            late |= self.deliver(channels, chunk, controls);
            if !pushed {
                self.restart_engine();
            }
        }
        if late {
            self.station.telemetry.late_blocks.fetch_add(1, Relaxed);
        }
    }

    /// Hands a chunk over, and sees to it that the chunk's output is ready. Returns false if the ring had no room.
    fn exchange(
        &mut self,
        channels: &[&mut [f32]],
        chunk: Range<usize>,
        controls: Controls,
        deadline: Option<Instant>,
    ) -> bool {
        let Self {
            station, input, output, ..
        } = self;
        let end = self.time + chunk.len() as u64;
        let mut is_ready = || {
            meet();
            output.skip(output.iter().take_while(|finished| finished.time < self.time).count());
            meet();
            end <= self.start || output.last().is_some_and(|finished| finished.time + 1 >= end)
        };
        // Claimed before the push, so that the worker cannot start on what is needed at once.
        let mut claim = if is_ready() { None } else { station.claim() };
        // Live, a backlog is worked off a little at a time.
        let mut allowance = deadline.map_or(usize::MAX, |_| 2 * chunk.len() + FORESIGHT_HAND_OVERS * self.hand_over);
        let mut pushed = false;
        loop {
            meet();
            if !pushed && input.vacant_len() >= chunk.len() {
                let packet = |(index, time)| Packet {
                    frame: frame_at(channels, index),
                    controls,
                    time,
                };
                input.push_iter(chunk.clone().zip(self.time + self.hand_over as u64..).map(packet));
                pushed = true;
            }
            if (is_ready() && pushed) || allowance == 0 {
                return pushed;
            }
            claim = claim.or_else(|| station.claim());
            match (&mut claim, deadline) {
                (Some(core), _) => allowance = allowance.saturating_sub(core.work().max(1)),
                (None, Some(deadline)) if Instant::now() >= deadline => return pushed,
                (None, _) => give_way(),
            }
        }
    }

    /// Writes a chunk's output, and returns whether the dry signal had to stand in.
    fn deliver(&mut self, channels: &mut [&mut [f32]], chunk: Range<usize>, controls: Controls) -> bool {
        let (dry_gain, watched) = (Blend::new(&controls).dry, self.station.telemetry.is_watched());
        let (mut late, mut peaks, mut energies) = (false, [0.0_f32; 2], [0.0; 2]);
        meet();
        let mut finished = self.output.pop_iter();
        for index in chunk {
            let next = if self.time < self.start {
                Some([0.0; 2])
            } else {
                finished
                    .find(|finished| finished.time == self.time)
                    .map(|finished| finished.frame)
            };
            let cleaned = next.filter(|_| self.gap == 0);
            self.time += 1;
            self.gap = self.gap.saturating_sub(1);
            late |= cleaned.is_none();
            let dry = self.fallback.delay(frame_at(channels, index));
            let output = self.fallback.output(dry.map(|sample| dry_gain * sample), cleaned);
            channels
                .iter_mut()
                .zip(output)
                .for_each(|(samples, sample)| samples[index] = sample);
            for (side, frame) in [dry, output].into_iter().enumerate().filter(|_| watched) {
                peaks[side] = peaks[side].max(frame[0].abs()).max(frame[1].abs());
                energies[side] += frame[0] * frame[0] + frame[1] * frame[1];
            }
        }
        for side in (0..2).filter(|_| watched) {
            self.station.telemetry.peaks[side].fetch_max(peaks[side], Relaxed);
            self.station.telemetry.energies[side].fetch_add(energies[side], Relaxed);
        }
        late
    }
}

fn frame_at(channels: &[&mut [f32]], index: usize) -> Frame {
    [channels[0][index], channels[channels.len() - 1][index]].map(sanitised)
}
