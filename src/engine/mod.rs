//! From samples to cleaned samples: frames, methods, channels and controls. The engine knows no host and no file.

pub mod cascade;
pub mod channel;
#[cfg(all(test, feature = "cli"))]
mod channel_tests;
pub mod config;
pub mod controls;
#[cfg(feature = "plugin")]
pub mod display;
pub mod error;
mod layouts;
mod linking;
#[cfg(any(feature = "cli", feature = "plugin"))]
pub mod menus;
pub mod methods;
pub mod mixer;
mod output;
mod pipeline;
#[cfg(feature = "cli")]
pub mod reference;
mod shipped;
pub mod stream;
mod strip;
pub mod timing;
