//! Keeps nice-plug's shared thread from aborting the host.
//!
//! On Linux, all VST3 instances queue their tasks for one thread. If it finds a task whose instance is gone, it ends,
//! and the removal of the last instance then panics. It can also be left with the last reference to an instance, and
//! join itself. So an instance goes only once the thread has finished all that was queued before.

use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};

use nice_plug::prelude::AsyncExecutor;
use nice_plug::wrapper::vst3::Wrapper;

use crate::plugin::instance::{Kalmer, with_handles};

/// The thread may be inside a call to the host, which in turn waits for the thread that is here.
const PATIENCE: Duration = Duration::from_secs(5);

/// Waits for the tasks that are queued now. Returns false if they are still not done.
pub fn drain() -> bool {
    // An instance that is never removed. A task of the departing one would hold that one until just after it answers.
    static KEEPER: OnceLock<Option<AsyncExecutor<Kalmer>>> = OnceLock::new();
    let make_keeper = || {
        let (wrapper, handles) = with_handles(Wrapper::<Kalmer>::new)?;
        std::mem::forget(wrapper);
        Some(handles.executor)
    };
    if cfg!(any(windows, target_os = "macos")) {
        // There each instance's tasks go to the main thread.
        return true;
    }
    let Some(keeper) = KEEPER.get_or_init(make_keeper) else {
        return false;
    };
    let began = Instant::now();
    while let Some(time_left) = PATIENCE.checked_sub(began.elapsed()) {
        let (sender, receiver) = mpsc::channel();
        keeper.execute_background(Box::new(move || _ = sender.send(())));
        if receiver.recv_timeout(time_left).is_ok() {
            return true;
        }
        // The queue was full, and dropped the task.
        std::thread::sleep(Duration::from_millis(1));
    }
    false
}
