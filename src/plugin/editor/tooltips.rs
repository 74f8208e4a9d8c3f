//! What each part of the editor says of itself on hover. A control says what its row in the table of controls does.

pub const PRESET: &str = "Sets Reduction, Dereverb, Music, Level, Quality and Mode for a kind of job.";
pub const MAX_ITERATIONS: &str = "Sets the latency: 53 ms for each. The host restarts the plugin when it changes.";
pub const MODE: &str = "full is for recordings. live has 20 ms of latency, for calls, streams and monitoring.";
pub const LATENCY: &str = "How late the output is. The host makes up for it in playback and in a bounce.";
pub const MORE: &str = "Shows the other controls.";
pub const LOAD: &str = "Opens a noise profile from a file.";
pub const SAVE: &str = "Writes the noise profile to a file, for other projects or the command.";
pub const FORGET: &str = "Drops the profile, and goes back to following the noise.";
pub const SPECTRUM: &str = "The input, the output, and the steady noise that Kalmer has found, from low to high pitch.";
pub const METERS: &str =
    "In and Out are peak levels. Cut is how much quieter the output is: high in pauses, low in words.";
