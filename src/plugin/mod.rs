//! The CLAP and VST3 plugin.

mod editor;
mod formats;
mod instance;
mod parameters;
mod running;
mod shared;
mod state;
mod store;
