//! What the tests and the benchmarks share.

#![allow(dead_code, reason = "each program uses a part")]

pub mod allocations;
pub mod files;
#[cfg(feature = "plugin")]
pub mod host;
#[cfg(feature = "plugin")]
pub mod ladspa_host;
pub mod signals;
#[cfg(feature = "plugin")]
pub mod vst3_host;
