//! The way from a recording, or from the tracks of an episode, to a finished one. The command, Python and the page all take it.
//!
//! [`denoise`] and [`mix`] follow [`Settings`], and give a [`Master`] to be played. All works on streams in flat memory.
//! What must be heard twice waits on a tape, which the front end's [`Workshop`] provides.

mod cleaning;
mod engine_stage;
mod envelope;
mod format;
mod gain;
mod limiter;
mod master;
mod meter;
mod mix;
mod presets;
mod preview;
mod room_tone;
mod settings;
mod spectrogram;
mod true_peak;
mod workshop;

pub use self::cleaning::{Input, Notes, STEM_NAMES};
pub use self::engine_stage::EngineStage;
pub use self::format::Format;
pub use self::gain::{Goal, Mastering};
pub use self::master::{Destination, Master, denoise};
pub use self::meter::{Levels, Meter};
pub use self::mix::{Episode, Mix, Person, Track, mix};
pub use self::presets::{Delivery, PODCAST, PRESETS, Preset};
pub use self::preview::Preview;
pub use self::settings::{BeyondMethod, Choices, Settings};
pub use self::spectrogram::{Spectrogram, hertz_at, mel_of};
pub use self::workshop::{Workshop, executor};
