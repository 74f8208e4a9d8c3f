//! The methods, the cascade of iterations and the output stage. The engine knows no thread, host or file.

pub mod cascade;
pub mod channel;
#[cfg(all(test, feature = "cli"))]
mod channel_tests;
pub mod config;
pub mod controls;
#[cfg(feature = "plugin")]
pub mod display;
pub mod error;
mod linking;
pub mod methods;
pub mod mixer;
mod pipeline;
#[cfg(feature = "cli")]
pub mod reference;
mod shipped;
pub mod stream;
mod strip;
pub mod timing;
