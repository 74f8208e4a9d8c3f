//! What each part of the editor says of itself on hover.

pub const REDUCTION: &str =
    "The most that the noise is lowered. 12 to 20 dB keeps some room tone; 30 dB and more gives near silence.";
pub const ITERATIONS: &str = "Passes over the sound. Each looks further ahead and cleans a little better, for more CPU \
                              time. Max iterations, under More, caps it.";
pub const LEARN: &str = "Turn on over a second or two of noise with no voice, then off. Kalmer then knows that noise.";
pub const LISTEN: &str = "Plays what is removed. You should hear no words.";
pub const ADAPT_SPEED: &str = "How fast the noise estimate follows a change in the noise.";
pub const NOISE_OFFSET: &str = "Raise it if noise gets through. Lower it if the voice loses its quiet sounds.";
pub const MIX: &str = "The cleaned share of the output. The rest is the input.";
pub const METHOD: &str = "studio is for real tracks. The others are methods from the literature, for comparison.";
pub const NOISE: &str = "auto uses the profile once there is one. adaptive ignores it, and always follows the noise.";
pub const NOISE_MODEL: &str = "What the methods from the literature assume of the noise. studio ignores it.";
pub const MAX_ITERATIONS: &str = "Sets the latency: 53 ms for each. The host restarts the plugin when it changes.";
pub const CHANNELS: &str =
    "linked keeps a stereo image still. separate suits one person on each channel. auto chooses.";
pub const MODE: &str = "full sounds best. live has 20 ms of latency, for calls, streams and monitoring.";
pub const LATENCY: &str = "How late the output is. The host makes up for it in playback and in a bounce.";
pub const BYPASS: &str = "Passes the track through, with the same latency.";
pub const MORE: &str = "Shows the other controls.";
pub const LOAD: &str = "Opens a noise profile from a file.";
pub const SAVE: &str = "Writes the noise profile to a file, for other projects or the command.";
pub const FORGET: &str = "Drops the profile, and goes back to following the noise.";
pub const SPECTRUM: &str = "The input, the output, and the steady noise that Kalmer has found, from low to high pitch.";
pub const METERS: &str =
    "In and Out are peak levels. Cut is how much quieter the output is: high in pauses, low in words.";
