//! The thread that runs the engine. It polls, so the callback needs no system call to wake it.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, UNIX_EPOCH};

use crossbeam_channel::{Receiver, Sender};

use super::station::Station;

/// A sixth of the hand-over.
const POLL: Duration = Duration::from_millis(2);
/// With more output than this given early, the thread skips polls: fewer, longer turns find their data in the cache.
const RESERVE: Duration = Duration::from_millis(26);
/// After this long without input, the thread wakes only this often. The callback covers for it when audio resumes.
const IDLE: Duration = Duration::from_millis(100);
/// About one screen frame in two.
const REPORT: Duration = Duration::from_millis(25);

/// Stops and joins its thread when dropped.
pub struct Worker {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn spawn(station: Arc<Station>, sample_rate: u32) -> io::Result<Self> {
        let (stop, stopped) = crossbeam_channel::bounded(1);
        let thread = thread::Builder::new()
            .name("kalmer-worker".into())
            .spawn(move || run(&station, sample_rate, &stopped))?;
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

/// Above every ordinary thread and below the host's audio threads, where the system allows it.
fn raise_priority() -> Result<(), thread_priority::Error> {
    use thread_priority::*;
    #[cfg(target_os = "linux")]
    return set_thread_priority_and_policy(
        thread_native_id(),
        ThreadPriority::Min,
        ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo),
    );
    #[cfg(not(target_os = "linux"))]
    set_current_thread_priority(ThreadPriority::Max)
}

/// The time until the first poll after `rest`. All instances poll at the same instants, so that one timer interrupt
/// wakes them all.
fn until_poll(rest: Duration) -> Duration {
    let phase = (UNIX_EPOCH.elapsed().unwrap_or_default() + rest).subsec_nanos() % POLL.subsec_nanos();
    rest + POLL - Duration::from_nanos(phase.into())
}

fn run(station: &Station, sample_rate: u32, stopped: &Receiver<()>) {
    let _ = raise_priority();
    let (mut last_work, mut last_report) = (Instant::now(), Instant::now());
    loop {
        let mut rest = Duration::ZERO;
        while let Some(early) = station.serve() {
            rest = (Duration::from_secs(early as u64) / sample_rate).saturating_sub(RESERVE);
            last_work = Instant::now();
        }
        let watched = station.telemetry.is_watched();
        if watched && last_report.elapsed() > REPORT {
            station.claim().inspect(|core| station.telemetry.survey(&core.denoiser));
            last_report = Instant::now();
        }
        let stop = if watched || last_work.elapsed() < IDLE {
            // A plain sleep is the only wait that Windows times this finely.
            thread::sleep(until_poll(rest));
            stopped.try_recv().is_ok()
        } else {
            stopped.recv_timeout(IDLE).is_ok()
        };
        if stop {
            return;
        }
    }
}
