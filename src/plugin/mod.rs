//! The CLAP and VST3 plugin.

mod editor;
mod formats;
mod instance;
mod parameter;
mod parameters;
mod running;
mod setup;
mod shared;
mod state;
mod store;
