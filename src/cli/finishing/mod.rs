//! What `denoise` and `mix` share: their flags, the way from files to the driver and back, and the report.

pub mod arguments;
pub mod delivery;
pub mod monitor;
pub mod programme;
pub mod progress;
pub mod report;
pub mod setup;
pub mod spool;
pub mod wav_set;
