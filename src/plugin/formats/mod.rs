//! The entry points of each format, as a thin layer over nice-plug's own.
//!
//! The layer answers what nice-plug gets wrong or leaves out: the tail before the first block, the offline flag, a
//! restart after state is loaded, marking the project as changed, and VST3's shared thread. All else is passed on.

mod clap;
mod vst3;
