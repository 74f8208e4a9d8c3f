//! Settings for the usual jobs. A preset is a set of flags, and a standard that the result is checked against.

use kalmer_engine::controls::{
    BREATHS, Control, Controls, DEREVERB, LEVEL, MUSIC, Mode, Music, Quality, REPAIR, TONE, Values,
};

use crate::gain::Goal;
use crate::meter::Levels;

/// The file that a standard asks for.
#[derive(Clone, Copy)]
pub struct Delivery {
    /// The ending of its name.
    pub format: Option<&'static str>,
    /// In Hz.
    pub rate: Option<u32>,
    pub kilobits: Option<u32>,
}

/// A named set of settings.
pub struct Preset {
    pub name: &'static str,
    pub mode: Mode,
    pub quality: Quality,
    /// Each with its value. The others keep their defaults.
    pub controls: &'static [(Control, f32)],
    pub goal: Option<Goal>,
    pub true_peak_dbtp: Option<f64>,
    pub room_tone_db: Option<f64>,
    pub delivery: Delivery,
    /// The limit that its standard sets, in dB. No setting can ensure it.
    highest_noise_floor_db: Option<f64>,
}

/// The defaults.
pub const PLAIN: Preset = Preset {
    name: "",
    mode: Mode::Full,
    quality: Quality::Fast,
    controls: &[],
    goal: None,
    true_peak_dbtp: None,
    room_tone_db: None,
    delivery: Delivery {
        format: None,
        rate: None,
        kilobits: None,
    },
    highest_noise_floor_db: None,
};

pub const PODCAST: Preset = Preset {
    name: "podcast",
    quality: Quality::Best,
    controls: &[
        (DEREVERB, 70.0),
        (LEVEL, 1.0),
        (REPAIR, 1.0),
        (TONE, 50.0),
        (BREATHS, 6.0),
    ],
    goal: Some(Goal::Loudness(-16.0)),
    true_peak_dbtp: Some(-1.0),
    ..PLAIN
};

pub const PRESETS: &[Preset] = &[
    PODCAST,
    // ACX. Its checkers refuse a floor that is dead, as well as one that is loud.
    Preset {
        name: "audiobook",
        quality: Quality::Best,
        controls: &[(DEREVERB, 40.0), (LEVEL, 1.0), (REPAIR, 1.0), (BREATHS, 3.0)],
        goal: Some(Goal::Rms(-20.5)),
        true_peak_dbtp: Some(-3.2),
        room_tone_db: Some(-72.0),
        delivery: Delivery {
            format: Some("mp3"),
            rate: Some(44_100),
            kilobits: Some(192),
        },
        highest_noise_floor_db: Some(-60.0),
        ..PLAIN
    },
    // EBU R 128.
    Preset {
        name: "broadcast",
        quality: Quality::Best,
        controls: &[(DEREVERB, 40.0), (LEVEL, 1.0), (REPAIR, 1.0)],
        goal: Some(Goal::Loudness(-23.0)),
        true_peak_dbtp: Some(-1.0),
        ..PLAIN
    },
    Preset {
        name: "call",
        mode: Mode::Live,
        controls: &[(DEREVERB, 50.0), (MUSIC, Music::Remove as u8 as f32), (LEVEL, 1.0)],
        ..PLAIN
    },
];

impl Preset {
    pub fn named(name: &str) -> Option<&'static Self> {
        PRESETS.iter().find(|preset| preset.name == name)
    }

    pub fn to_controls(&self) -> Controls {
        let mut controls = Controls::default();
        for (control, value) in self.controls {
            (control.set)(&mut controls, *value);
        }
        controls
    }

    /// The command's flags that say the same.
    pub fn flags(&self) -> String {
        let mut flags = Vec::new();
        flags.extend((self.mode == Mode::Live).then(|| "--mode live".into()));
        flags.extend((self.quality == Quality::Best).then(|| "--quality best".into()));
        flags.extend(self.controls.iter().map(|(control, value)| match control.values {
            Values::Switch => format!("--{}", control.id),
            Values::Menu(names) => format!("--{} {}", control.id, names[*value as usize]),
            _ => format!("--{} {value}", control.id),
        }));
        flags.extend(self.goal.map(|goal| match goal {
            Goal::Loudness(lufs) => format!("--loudness {lufs}"),
            Goal::Rms(decibels) => format!("--rms {decibels}"),
        }));
        flags.extend(self.true_peak_dbtp.map(|ceiling| format!("--true-peak {ceiling}")));
        flags.extend(self.room_tone_db.map(|decibels| format!("--room-tone {decibels}")));
        flags.extend(self.delivery.format.map(|format| format!("--format {format}")));
        flags.extend(self.delivery.rate.map(|rate| format!("--rate {rate}")));
        flags.extend(self.delivery.kilobits.map(|kilobits| format!("--bitrate {kilobits}")));
        flags.join(" ")
    }

    /// Says so if the final `levels` have more noise than the standard allows.
    pub fn miss(&self, levels: &Levels) -> Option<String> {
        let (limit, floor) = self.highest_noise_floor_db.zip(levels.noise_floor_db)?;
        let why = "it needs more Reduction, or has no pause";
        (floor > limit).then(|| format!("its noise floor of {floor:.1} dB is over the standard's {limit} dB: {why}"))
    }
}
