//! The engine on a worker thread, behind a callback that never locks, allocates or frees.
//!
//! The callback pushes samples, each stamped with its time and controls, and pops finished ones as they fall due.
//! Whoever holds the [`station::Station`]'s one flag runs the engine: usually the worker, but the callback itself when
//! the samples that it needs are not ready. Either way the engine sees the same stream, and so gives the same output.

pub mod callback;
mod fallback;
mod pace;
mod schedule;
pub mod station;
pub mod telemetry;
#[cfg(test)]
mod tests;
pub mod worker;

/// One sample of each channel. In mono the second is unused.
type Frame = [f32; 2];
