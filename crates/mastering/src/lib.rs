//! Brings a cleaned recording to a loudness, under a ceiling, and says how it measures.
//!
//! Everything works on a stream in flat memory. The caller keeps the recording, and plays it through as often as a
//! [`GainSearch`] asks. For one that lies in memory, a [`Request`] does it all.

mod clip;
mod gain;
mod limiter;
mod meter;
mod presets;
mod preview;
mod spectrogram;
mod true_peak;

pub use self::clip::{ClipError, Notes, Request};
pub use self::gain::{GainSearch, Goal, Mastering, Refusal, level_target};
pub use self::limiter::Limiter;
pub use self::meter::{Levels, Meter};
pub use self::presets::{Delivery, PODCAST, PRESETS, Preset};
pub use self::preview::Preview;
pub use self::spectrogram::{Spectrogram, hertz_at, mel_of};
