//! Keeps the profile across activations, and carries it between the engine, the host's project and the editor.
//! The audio thread never comes here.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::Profile;
use crate::realtime::profiles::ProfileHandle;
use crate::realtime::telemetry::Telemetry;

/// Where the profile is.
enum Holder {
    Engine(Box<ProfileHandle>),
    Store(Option<Profile>),
}

impl Default for Holder {
    fn default() -> Self {
        Self::Store(None)
    }
}

impl Holder {
    fn get(&mut self) -> Option<Profile> {
        match self {
            Self::Engine(handle) => handle.get(),
            Self::Store(profile) => profile.clone(),
        }
    }

    fn set(&mut self, profile: Option<Profile>) {
        match self {
            Self::Engine(handle) => handle.set(profile),
            Self::Store(stored) => *stored = profile,
        }
    }
}

/// All of an instance's state that is no parameter.
#[derive(Default)]
pub struct Store {
    holder: Mutex<Holder>,
    /// The last thing that went wrong, until the editor's user dismisses it.
    pub last_error: Mutex<Option<String>>,
    /// Why nothing is cleaned, for as long as that lasts.
    pub reason_not_cleaning: Mutex<Option<String>>,
    pub telemetry: Arc<Telemetry>,
}

impl Store {
    pub fn profile(&self) -> Option<Profile> {
        self.holder.lock().get()
    }

    /// How much noise the profile has heard.
    pub fn profile_seconds(&self) -> Option<f32> {
        match &mut *self.holder.lock() {
            Holder::Engine(handle) => handle.seconds(),
            Holder::Store(profile) => profile.as_ref().map(Profile::seconds),
        }
    }

    pub fn set_profile(&self, profile: Option<Profile>) {
        self.holder.lock().set(profile);
    }

    /// Moves the profile into a new engine, or out of the old one.
    pub fn attach(&self, engine: Option<ProfileHandle>) {
        let mut holder = self.holder.lock();
        let profile = holder.get();
        *holder = engine.map(Box::new).map_or_else(Holder::default, Holder::Engine);
        holder.set(profile);
    }

    pub fn report_error(&self, message: String) {
        nice_plug::nice_error!("{message}");
        *self.last_error.lock() = Some(message);
    }
}
