//! The CLAP and VST3 plugin.

mod editor;
mod formats;
mod instance;
mod link;
mod parameters;
mod running;
mod state;
mod store;
