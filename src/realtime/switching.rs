//! The points at which the two threads meet. The tests have loom switch threads at them, since the rings and the flag
//! are built on atomics that it cannot see.

use std::time::Duration;

#[cfg(test)]
thread_local! {
    /// Set while loom runs. Its threads share one real thread.
    pub static SHARED: std::cell::RefCell<Option<loom::sync::atomic::AtomicUsize>> = Default::default();
}

/// Goes before taking the flag, and before moving samples into or out of a ring.
#[inline(always)]
pub fn loom_switch_point() {
    #[cfg(test)]
    SHARED.with_borrow(|shared| {
        shared
            .as_ref()
            .map(|count| count.fetch_add(1, std::sync::atomic::Ordering::SeqCst))
    });
}

/// A sleep and not a spin, since the thread that has the flag may need this very core to finish.
pub fn give_way() {
    #[cfg(test)]
    if SHARED.with_borrow(Option::is_some) {
        return loom::thread::yield_now();
    }
    std::thread::sleep(Duration::from_micros(20));
}
