//! What a method hears in a frame, beyond the spectrum of the voice.

/// The [`Activity::log_odds`] from which a sound is a word, however faint it is.
pub const WORD_LOG_ODDS: f32 = 2.5;

/// What has become of music.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum MusicFate {
    #[default]
    Absent,
    Removed,
    Kept,
}

/// The voice in the newest frame that has been through a stage of the network, which may lie some way ahead.
#[derive(Clone, Copy, Default)]
pub struct ComingVoice {
    /// Its mean square, weighted as for loudness; zero if nobody speaks.
    pub power: f32,
    /// That it is speech.
    pub log_odds: f32,
    /// The recent mean square of any music that plays.
    pub music_power: f32,
}

/// Of one frame. Only `studio` tells.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    /// That it is speech, or that `coming` is.
    pub log_odds: f32,
    pub music: MusicFate,
    /// From 0 to 1.
    pub music_in_front: f32,
    pub coming: ComingVoice,
    /// Whether `coming` lies far enough ahead to announce a word.
    pub looks_ahead: bool,
}
