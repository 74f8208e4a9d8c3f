//! The thread that runs the engine. It polls, so the callback needs no system call to wake it.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, UNIX_EPOCH};

use crossbeam_channel::{Receiver, Sender};

use super::shared_engine::SharedEngine;

/// A sixth of the hand-over.
const POLL: Duration = Duration::from_millis(2);
/// With more output than this sent early, the thread skips polls: fewer, longer turns find their data in the cache.
const RESERVE: Duration = Duration::from_millis(26);
/// After this long without input, the thread wakes only this often. The callback covers for it when audio resumes.
const IDLE: Duration = Duration::from_millis(100);

/// Stops and joins its thread when dropped.
pub struct Worker {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn spawn(engine: Arc<SharedEngine>, sample_rate: u32) -> io::Result<Self> {
        let (stop, stopped) = crossbeam_channel::bounded(1);
        let builder = thread::Builder::new().name("kalmer-worker".into());
        let thread = builder.spawn(move || run(&engine, sample_rate, &stopped))?;
        Ok(Self {
            stop,
            thread: Some(thread),
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the thread has already ended.
        let _ = self.stop.try_send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Above every ordinary thread and below the host's audio threads, where the account may.
#[cfg(not(any(windows, target_os = "macos")))]
fn raise_priority(_sample_rate: u32) -> Option<()> {
    use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), ThreadPriority::Min, policy)
        .ok()
}

/// The system's class for audio threads: MMCSS on Windows, and a time constraint on macOS.
#[cfg(any(windows, target_os = "macos"))]
fn raise_priority(sample_rate: u32) -> Option<audio_thread_priority::RtPriorityHandle> {
    // One hop's work is due every hop.
    let hop_samples = sample_rate / (kalmer_engine::dsp::CORE_RATE / kalmer_engine::dsp::CORE_HOP as u32);
    audio_thread_priority::promote_current_thread_to_real_time(hop_samples, sample_rate).ok()
}

/// The time until the first poll after `rest`. All instances poll at the same instants, so that one timer interrupt
/// wakes them all.
fn until_poll(rest: Duration) -> Duration {
    let phase = (UNIX_EPOCH.elapsed().unwrap_or_default() + rest).subsec_nanos() % POLL.subsec_nanos();
    rest + POLL - Duration::from_nanos(phase.into())
}

fn run(engine: &SharedEngine, sample_rate: u32, stopped: &Receiver<()>) {
    let _priority = raise_priority(sample_rate);
    let mut last_work = Instant::now();
    loop {
        let mut rest = Duration::ZERO;
        while let Some(early_samples) = engine.serve() {
            rest = (Duration::from_secs(early_samples as u64) / sample_rate).saturating_sub(RESERVE);
            last_work = Instant::now();
        }
        let must_stop = if last_work.elapsed() < IDLE {
            // A plain sleep is the only wait that Windows times this finely.
            thread::sleep(until_poll(rest));
            stopped.try_recv().is_ok()
        } else {
            stopped.recv_timeout(IDLE).is_ok()
        };
        if must_stop {
            return;
        }
    }
}
