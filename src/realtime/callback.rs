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
use super::station::{Packet, Station};
use super::telemetry::Telemetry;
use crate::engine::mixer::Blend;
use crate::engine::stream::sanitised;
use crate::{Controls, Denoiser};

/// The time that the worker has for a sample: just over a block of 512 at 44.1 kHz.
const HAND_OVER_MILLISECONDS: usize = 12;
/// Larger blocks are taken in parts.
const CHUNK: usize = 4096;

pub struct Callback {
    station: Arc<Station>,
    input: HeapProd<Packet>,
    output: HeapCons<Frame>,
    sample_rate: u32,
    hand_over: usize,
    latency: usize,
    pace: Pace,
    fallback: Fallback,
    /// Frames of silence that go out before the first from the engine.
    lead_in: usize,
    /// Frames from the engine whose moment has passed.
    stale: usize,
    /// Whether the next frame restarts the engine.
    restart: bool,
    /// Frames for which the dry signal stands in, because input was dropped.
    gap: usize,
}

impl Callback {
    /// `denoiser` has one or two channels.
    pub fn new(denoiser: Denoiser, sample_rate: u32, telemetry: Arc<Telemetry>) -> Self {
        let hand_over = sample_rate as usize * HAND_OVER_MILLISECONDS / 1000;
        let (latency, capacity) = (denoiser.latency() + hand_over, sample_rate as usize / 2 + CHUNK);
        let (input, engine_input) = HeapRb::new(capacity).split();
        let (engine_output, output) = HeapRb::new(2 * capacity).split();
        Self {
            station: Arc::new(Station::new(denoiser, engine_input, engine_output, telemetry)),
            input,
            output,
            sample_rate,
            hand_over,
            latency,
            pace: Pace::default(),
            fallback: Fallback::new(latency, sample_rate),
            lead_in: hand_over,
            stale: 0,
            restart: false,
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

    fn restart_engine(&mut self) {
        self.stale += self.hand_over - self.lead_in;
        (self.lead_in, self.restart) = (self.hand_over, true);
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
            late |= self.deliver(channels, chunk, controls, pushed);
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
        let Self { station, input, output, stale, restart, .. } = self;
        let needed = chunk.len().saturating_sub(self.lead_in);
        let mut is_ready = || {
            meet();
            *stale -= output.skip(*stale);
            meet();
            needed == 0 || (*stale == 0 && output.occupied_len() >= needed)
        };
        // Claimed before the push, so that the worker cannot start on what is needed at once.
        let mut claim = if is_ready() { None } else { station.claim() };
        // Live, a backlog is worked off a little at a time.
        let mut allowance = deadline.map_or(usize::MAX, |_| 2 * (chunk.len() + self.hand_over));
        let mut pushed = false;
        loop {
            meet();
            if !pushed && input.vacant_len() >= chunk.len() {
                let packet =
                    |index| Packet { frame: frame_at(channels, index), controls, restart: std::mem::take(restart) };
                input.push_iter(chunk.clone().map(packet));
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
    fn deliver(&mut self, channels: &mut [&mut [f32]], chunk: Range<usize>, controls: Controls, pushed: bool) -> bool {
        if !pushed {
            self.restart_engine();
            self.gap = self.latency + chunk.len();
        }
        let (dry_gain, watched) = (Blend::new(&controls).dry, self.station.telemetry.is_watched());
        let (mut late, mut peaks, mut energies) = (false, [0.0_f32; 2], [0.0; 2]);
        meet();
        let mut finished = self.output.pop_iter();
        for index in chunk {
            let cleaned = if !pushed {
                None
            } else if self.lead_in > 0 {
                self.lead_in -= 1;
                Some([0.0; 2])
            } else {
                let next = if self.stale == 0 { finished.next() } else { None };
                self.stale += usize::from(next.is_none());
                next
            };
            let cleaned = cleaned.filter(|_| self.gap == 0);
            self.gap = self.gap.saturating_sub(1);
            late |= cleaned.is_none();
            let dry = self.fallback.delay(frame_at(channels, index));
            let output = self.fallback.output(dry.map(|sample| dry_gain * sample), cleaned);
            channels.iter_mut().zip(output).for_each(|(samples, sample)| samples[index] = sample);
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
