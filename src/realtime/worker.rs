//! The thread that runs the engine. It polls, so the callback needs no system call to wake it.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, UNIX_EPOCH};

use crossbeam_channel::{Receiver, Sender};

use super::station::Station;

/// A sixth of the hand-over.
const POLL: Duration = Duration::from_millis(2);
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
    pub fn spawn(station: Arc<Station>) -> io::Result<Self> {
        let (stop, stopped) = crossbeam_channel::bounded(1);
        let thread = thread::Builder::new().name("kalmer-worker".into()).spawn(move || run(&station, &stopped))?;
        Ok(Self { stop, thread: Some(thread) })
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

/// All instances poll at the same instants, so that one timer interrupt wakes them all.
fn until_next_poll() -> Duration {
    let phase = UNIX_EPOCH.elapsed().unwrap_or_default().subsec_nanos() % POLL.subsec_nanos();
    POLL - Duration::from_nanos(phase.into())
}

fn run(station: &Station, stopped: &Receiver<()>) {
    let _ = raise_priority();
    let (mut last_work, mut last_report) = (Instant::now(), Instant::now());
    loop {
        while station.serve() {
            last_work = Instant::now();
        }
        let watched = station.telemetry.is_watched();
        if watched && last_report.elapsed() > REPORT {
            station.claim().inspect(|core| station.telemetry.survey(&core.denoiser));
            last_report = Instant::now();
        }
        let stop = if watched || last_work.elapsed() < IDLE {
            // A plain sleep is the only wait that Windows times this finely.
            thread::sleep(until_next_poll());
            stopped.try_recv().is_ok()
        } else {
            stopped.recv_timeout(IDLE).is_ok()
        };
        if stop {
            return;
        }
    }
}
