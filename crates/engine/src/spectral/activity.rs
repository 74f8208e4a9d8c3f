//! What a method hears in a frame, beyond the spectrum of the voice.

/// What has become of music.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum MusicFate {
    #[default]
    Absent,
    Removed,
    Kept,
}

/// Of one frame. Only `studio` tells.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    pub music: MusicFate,
    /// The mean square of the speech, weighted as for loudness; zero if nobody speaks. It is that of the newest frame
    /// which has been through an iteration, and so may lie some way ahead.
    pub coming_speech_power: f32,
}
