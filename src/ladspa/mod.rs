//! The live mode as a LADSPA plugin, for PipeWire, ffmpeg and sox.
//!
//! All the work is done in the host's call, at any block size. LADSPA stores nothing but the controls, so what Learn
//! finds lasts as long as the instance.

mod instance;
mod interface;
mod ports;
