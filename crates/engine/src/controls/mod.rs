//! The controls, and the one table from which every front end takes their names, ranges, defaults and help.

mod control;
mod menus;

pub use self::control::{Control, Values};
pub use self::menus::{ChannelLink, Menu, Method, Mode, Music, NoiseModel, NoiseSource, Quality};
use crate::dsp::amplitude;
use crate::noise::estimator::Policy;

/// The most iterations that the cascade has.
pub const MAX_ITERATIONS: u8 = 6;

/// Settings that may change while audio runs. A value outside its range is clamped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// How speech is told from noise.
    pub method: Method,
    /// Iterations of the cascade, from 1 to the engine's maximum.
    pub iterations: u8,
    /// While set, the input is taken as noise and builds a new profile.
    pub learn: bool,
    /// Where the noise estimate comes from.
    pub noise: NoiseSource,
    /// What the papers' filters assume of the noise.
    pub noise_model: NoiseModel,
    /// How fast the tracker follows, from 0 (slow) to 1 (fast).
    pub adapt_speed: f32,
    /// Treats the noise as this many dB louder than estimated, from −12 to 12.
    pub noise_offset: f32,
    /// How far steady noise is lowered, from 0 to 60 dB. Noise that comes and goes is taken down to what is left of it.
    pub reduction: f32,
    /// The cleaned share of the output, from 0 to 1.
    pub mix: f32,
    /// Plays what is removed.
    pub listen: bool,
    /// Passes the input through, delayed by the latency.
    pub bypass: bool,
    /// Whether channels are cleaned together or apart.
    pub channels: ChannelLink,
    /// How much of the room is taken off the voice, from 0 to 1. Reduction does not limit it.
    pub dereverb: f32,
    /// What becomes of music.
    pub music: Music,
    /// Brings speakers and passages to one loudness, by at most 18 dB.
    pub level: bool,
    /// Redraws clipped peaks, and takes clicks out of words. The live mode ignores it.
    pub repair: bool,
    /// How far each speaker is moved towards the tone of well-recorded speech, from 0 to 1.
    pub tone: f32,
    /// How far breaths between words are lowered, from 0 to 20 dB. It needs the look-ahead of three iterations.
    pub breaths: f32,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            method: Method::Studio,
            iterations: 3,
            learn: false,
            noise: NoiseSource::Auto,
            noise_model: NoiseModel::Coloured,
            adapt_speed: 0.5,
            noise_offset: 0.0,
            reduction: 30.0,
            mix: 1.0,
            listen: false,
            bypass: false,
            channels: ChannelLink::Auto,
            dereverb: 0.0,
            music: Music::Auto,
            level: false,
            repair: false,
            tone: 0.0,
            breaths: 0.0,
        }
    }
}

impl Controls {
    /// Whether any control works on the voice itself.
    pub(crate) fn changes_voice(&self) -> bool {
        self.dereverb > 0.0 || self.level || self.repair || self.tone > 0.0 || self.breaths > 0.0
    }

    /// The factor on the noise's power.
    pub(crate) fn noise_factor(&self) -> f32 {
        10.0_f32.powf(self.noise_offset / 10.0)
    }

    /// The factor on the noise's amplitude that Reduction stands for.
    pub(crate) fn noise_gain(&self) -> f32 {
        amplitude(-self.reduction)
    }

    pub(crate) fn noise_policy(&self, learn: bool) -> Policy {
        Policy {
            learn,
            // The papers' methods stay as the papers have them.
            cancel_tones: self.method == Method::Studio,
            repair: self.repair && self.method == Method::Studio,
            use_profile: self.noise == NoiseSource::Auto,
            // From a quarter of the normal speed to four times it.
            speed: 4.0_f32.powf(2.0 * self.adapt_speed - 1.0),
            offset: self.noise_factor(),
        }
    }
}

/// Quality is fixed for the life of an engine, and so has no row.
pub const QUALITY_HELP: &str =
    "best cleans better than fast, above all in echo and clatter, for up to twice the CPU time.";

/// Every control, in the order in which help lists them.
pub const ALL: &[Control] = &[
    REDUCTION,
    DEREVERB,
    MUSIC,
    LEVEL,
    REPAIR,
    TONE,
    BREATHS,
    ITERATIONS,
    LEARN,
    LISTEN,
    NOISE,
    ADAPT_SPEED,
    NOISE_OFFSET,
    MIX,
    METHOD,
    NOISE_MODEL,
    CHANNELS,
    BYPASS,
];

/// Those that presets set, and that the page shows.
pub const SHOWN: [&Control; 7] = [&REDUCTION, &DEREVERB, &MUSIC, &REPAIR, &BREATHS, &LEVEL, &TONE];

pub const REDUCTION: Control = Control {
    id: "reduction",
    name: "Reduction",
    help: "How far steady noise is lowered. 12 to 20 dB keeps some room tone; 30 dB gives near silence.",
    values: Values::decibels(0.0, 60.0),
    get: |controls| controls.reduction,
    set: |controls, value| controls.reduction = value,
};

pub const DEREVERB: Control = Control {
    id: "dereverb",
    name: "Dereverb",
    help: "How much of the room's echo is taken off the voice. Reduction does not limit it.",
    values: Values::PERCENT,
    get: |controls| 100.0 * controls.dereverb,
    set: |controls, value| controls.dereverb = value / 100.0,
};

pub const MUSIC: Control = Control {
    id: "music",
    name: "Music",
    help: "auto keeps an intro or a jingle, and removes music behind a voice. keep also keeps that.",
    values: Values::Menu(Music::NAMES),
    get: |controls| controls.music.index() as f32,
    set: |controls, value| controls.music = Menu::from_index(value.round() as usize),
};

pub const LEVEL: Control = Control {
    id: "level",
    name: "Level",
    help: "Brings speakers and passages to one loudness, by at most 18 dB. It lifts only speech.",
    values: Values::Switch,
    get: |controls| controls.level.into(),
    set: |controls, value| controls.level = value > 0.0,
};

pub const REPAIR: Control = Control {
    id: "repair",
    name: "Repair",
    help: "Redraws clipped peaks, and takes mouth clicks and ticks out of words.",
    values: Values::Switch,
    get: |controls| controls.repair.into(),
    set: |controls, value| controls.repair = value > 0.0,
};

pub const TONE: Control = Control {
    id: "tone",
    name: "Tone",
    help: "Moves each speaker towards the tone of well-recorded speech, and tames a harsh s.",
    values: Values::PERCENT,
    get: |controls| 100.0 * controls.tone,
    set: |controls, value| controls.tone = value / 100.0,
};

pub const BREATHS: Control = Control {
    id: "breaths",
    name: "Breaths",
    help: "How far breaths between words are lowered.",
    values: Values::decibels(0.0, 20.0),
    get: |controls| controls.breaths,
    set: |controls, value| controls.breaths = value,
};

pub const ITERATIONS: Control = Control {
    id: "iterations",
    name: "Iterations",
    help: "Passes over the sound. Each looks further ahead and cleans a little better, for more CPU time.",
    values: Values::Count(MAX_ITERATIONS),
    get: |controls| controls.iterations.into(),
    set: |controls, value| controls.iterations = value.round() as u8,
};

pub const LEARN: Control = Control {
    id: "learn",
    name: "Learn",
    help: "Turn on over a second or two of noise, then off. Kalmer then knows that noise.",
    values: Values::Switch,
    get: |controls| controls.learn.into(),
    set: |controls, value| controls.learn = value > 0.0,
};

pub const LISTEN: Control = Control {
    id: "listen",
    name: "Listen",
    help: "Gives what is removed, in place of what is kept. You should hear no clear words.",
    values: Values::Switch,
    get: |controls| controls.listen.into(),
    set: |controls, value| controls.listen = value > 0.0,
};

pub const NOISE: Control = Control {
    id: "noise",
    name: "Noise",
    help: "auto uses the profile while it fits the noise. adaptive ignores it.",
    values: Values::Menu(NoiseSource::NAMES),
    get: |controls| controls.noise.index() as f32,
    set: |controls, value| controls.noise = Menu::from_index(value.round() as usize),
};

pub const ADAPT_SPEED: Control = Control {
    id: "adapt_speed",
    name: "Adapt speed",
    help: "How fast the noise estimate follows a change in the noise.",
    values: Values::PERCENT,
    get: |controls| 100.0 * controls.adapt_speed,
    set: |controls, value| controls.adapt_speed = value / 100.0,
};

pub const NOISE_OFFSET: Control = Control {
    id: "noise_offset",
    name: "Noise offset",
    help: "Raise it if noise gets through. Lower it if the voice loses its quiet sounds.",
    values: Values::decibels(-12.0, 12.0),
    get: |controls| controls.noise_offset,
    set: |controls, value| controls.noise_offset = value,
};

pub const MIX: Control = Control {
    id: "mix",
    name: "Mix",
    help: "The cleaned share of the output. The rest is the input.",
    values: Values::PERCENT,
    get: |controls| 100.0 * controls.mix,
    set: |controls, value| controls.mix = value / 100.0,
};

pub const METHOD: Control = Control {
    id: "method",
    name: "Method",
    help: "studio is for real tracks. The others are methods from the literature, for comparison.",
    values: Values::Menu(Method::NAMES),
    get: |controls| controls.method.index() as f32,
    set: |controls, value| controls.method = Menu::from_index(value.round() as usize),
};

pub const NOISE_MODEL: Control = Control {
    id: "noise_model",
    name: "Noise model",
    help: "What the methods from the literature assume of the noise. studio ignores it.",
    values: Values::Menu(NoiseModel::NAMES),
    get: |controls| controls.noise_model.index() as f32,
    set: |controls, value| controls.noise_model = Menu::from_index(value.round() as usize),
};

pub const CHANNELS: Control = Control {
    id: "channels",
    name: "Channels",
    help: "linked keeps a stereo image still. separate suits one person on each channel. auto chooses.",
    values: Values::Menu(ChannelLink::NAMES),
    get: |controls| controls.channels.index() as f32,
    set: |controls, value| controls.channels = Menu::from_index(value.round() as usize),
};

pub const BYPASS: Control = Control {
    id: "bypass",
    name: "Bypass",
    help: "Passes the input through unchanged, with the same latency.",
    values: Values::Switch,
    get: |controls| controls.bypass.into(),
    set: |controls, value| controls.bypass = value > 0.0,
};

/// Whether the controls ask one of the papers' methods for what only the network can do.
pub fn are_beyond_method(controls: &Controls, mode: Mode, quality: Quality) -> bool {
    let asks_network = quality == Quality::Best || controls.music == Music::Keep || controls.changes_voice();
    asks_network && controls.method != Method::Studio && mode == Mode::Full
}

/// The row with this ID.
pub fn named(id: &str) -> Option<&'static Control> {
    ALL.iter().find(|control| control.id == id)
}

/// The controls within their ranges; a value that is not a number becomes the default.
pub fn clamped(mut controls: Controls, max_iterations: u8) -> Controls {
    for control in ALL {
        let value = (control.get)(&controls);
        let range = control.values.range();
        if value.is_nan() {
            (control.set)(&mut controls, control.default());
        } else if !range.contains(&value) {
            (control.set)(&mut controls, value.clamp(*range.start(), *range.end()));
        }
    }
    controls.iterations = controls.iterations.min(max_iterations);
    controls
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_reads_what_it_writes_and_changes_no_other() {
        for control in ALL {
            let range = control.values.range();
            assert!(range.contains(&control.default()), "{}", control.id);
            for value in [*range.start(), *range.end()] {
                let mut controls = Controls::default();
                (control.set)(&mut controls, value);
                for other in ALL {
                    let expected = if other.id == control.id { value } else { other.default() };
                    assert_eq!((other.get)(&controls), expected, "{} after {}", other.id, control.id);
                }
            }
        }
    }

    #[test]
    fn every_field_has_a_row() {
        let fields = format!("{:#?}", Controls::default());
        let mut names: Vec<&str> = fields
            .lines()
            .filter_map(|line| Some(line.split_once(':')?.0.trim()))
            .collect();
        let mut ids: Vec<&str> = ALL.iter().map(|control| control.id).collect();
        names.sort_unstable();
        ids.sort_unstable();
        assert_eq!(names, ids);
    }
}
