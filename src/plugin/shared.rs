//! What an instance shares with the layer for its format: the things that nice-plug passes on late or not at all.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};

use parking_lot::Mutex;

use super::parameters::Parameters;
use super::setup::Setup;

/// Calls to the host, all from its main thread.
pub trait Host: Send + Sync {
    /// Asks to be deactivated and activated again.
    fn restart(&self);
    /// Says that the project has changed, though no parameter has.
    fn mark_dirty(&self);
}

/// One instance, as its format's layer and its editor see it.
#[derive(Default)]
pub struct SharedState {
    pub parameters: Arc<Parameters>,
    host: Mutex<Option<Arc<dyn Host>>>,
    /// The host's word, for the block in hand.
    is_offline: AtomicBool,
    /// In samples, from the last activation. It is also the tail.
    pub latency: AtomicU32,
    /// Of the last activation; zero before the first.
    pub sample_rate: AtomicU32,
    /// As a [`Setup::code`], or zero while inactive: the one that is running.
    running_setup: AtomicU8,
    /// The same, or the one that a restart has been asked for.
    expected_setup: AtomicU8,
}

impl SharedState {
    pub fn set_host(&self, host: Option<Arc<dyn Host>>) {
        *self.host.lock() = host;
    }

    /// Not under the lock, since the host may call straight back.
    fn host(&self) -> Option<Arc<dyn Host>> {
        self.host.lock().clone()
    }

    pub fn mark_dirty(&self) {
        if let Some(host) = self.host() {
            host.mark_dirty();
        }
    }

    pub fn is_offline(&self) -> bool {
        self.is_offline.load(Relaxed)
    }

    pub fn set_offline(&self, is_offline: bool) {
        self.is_offline.store(is_offline, Relaxed);
    }

    pub fn running_setup(&self) -> Option<Setup> {
        Setup::from_code(self.running_setup.load(Relaxed))
    }

    pub fn set_running_setup(&self, setup: Option<Setup>) {
        self.running_setup.store(setup.map_or(0, Setup::code), Relaxed);
        self.expected_setup.store(setup.map_or(0, Setup::code), Relaxed);
    }

    /// Whether the parameters need a restart that has not been asked for. If so, the caller must ask.
    pub fn take_restart(&self) -> bool {
        let wanted = self.parameters.setup();
        let is_news = self.expected_setup.swap(wanted.code(), Relaxed) != wanted.code();
        is_news && self.running_setup().is_some_and(|running| running != wanted)
    }

    /// To be called on the main thread after state has been loaded.
    pub fn state_loaded(&self) {
        if self.take_restart()
            && let Some(host) = self.host()
        {
            host.restart();
        }
    }
}
