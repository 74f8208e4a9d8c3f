//! The library, the command and the plugin, used as their users do.

#[path = "../support/mod.rs"]
mod support;

mod channels;
mod command;
mod engine;
mod finishing;
mod formats;
#[cfg(feature = "plugin")]
mod live;
mod losses;
mod mixing;
mod networks;
mod offline;
#[cfg(feature = "plugin")]
mod plugin;
mod reading;
mod repair;
mod signals;
mod sound;
#[cfg(feature = "plugin")]
mod state;
#[cfg(unix)]
mod surroundings;
mod timeline;
mod tracks;
#[cfg(feature = "plugin")]
mod vst3;
mod writing;
