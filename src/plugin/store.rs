//! Keeps the profile across activations, and carries it between the engine, the host's project and the editor.
//! The audio thread never comes here.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use crate::Profile;
use crate::realtime::station::Station;
use crate::realtime::telemetry::Telemetry;

/// Where the profile is.
enum Holder {
    Engine(Arc<Station>),
    Store(Option<Profile>),
}

impl Default for Holder {
    fn default() -> Self {
        Self::Store(None)
    }
}

impl Holder {
    fn get(&self) -> Option<Profile> {
        match self {
            Self::Engine(station) => station.visit(|denoiser| denoiser.profile()),
            Self::Store(profile) => profile.clone(),
        }
    }

    fn set(&mut self, profile: Option<Profile>, telemetry: &Telemetry) {
        telemetry
            .profile_seconds
            .store(profile.as_ref().map_or(0.0, Profile::seconds), Relaxed);
        match self {
            Self::Engine(station) => station.visit(|denoiser| denoiser.set_profile(profile)),
            Self::Store(stored) => *stored = profile,
        }
    }
}

#[derive(Default)]
pub struct Store {
    holder: Mutex<Holder>,
    /// The last thing that went wrong, until the editor's user dismisses it.
    pub complaint: Mutex<Option<String>>,
    pub telemetry: Arc<Telemetry>,
}

impl Store {
    pub fn profile(&self) -> Option<Profile> {
        self.holder.lock().get()
    }

    pub fn set_profile(&self, profile: Option<Profile>) {
        self.holder.lock().set(profile, &self.telemetry);
    }

    /// Moves the profile into a new engine, or out of the old one.
    pub fn attach(&self, station: Option<Arc<Station>>) {
        let mut holder = self.holder.lock();
        let profile = holder.get();
        *holder = station.map_or_else(Holder::default, Holder::Engine);
        holder.set(profile, &self.telemetry);
    }

    pub fn complain(&self, complaint: String) {
        nice_plug::nice_error!("{complaint}");
        *self.complaint.lock() = Some(complaint);
    }
}
