//! Settings for the usual jobs. A preset is a set of flags, and a standard that the result is checked against.

use kalmer_engine::controls::{
    Control, Controls, DEREVERB, LEVEL, MUSIC, Method, Mode, Music, Quality, REDUCTION, Values,
};

use crate::gain::{Goal, Mastering};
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
    pub delivery: Delivery,
    /// The limit that its standard sets, in dB. No setting can ensure it.
    highest_noise_floor_db: Option<f64>,
}

const PLAIN: Preset = Preset {
    name: "",
    mode: Mode::Full,
    quality: Quality::Fast,
    controls: &[],
    goal: None,
    true_peak_dbtp: None,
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
    controls: &[(DEREVERB, 70.0), (LEVEL, 1.0)],
    goal: Some(Goal::Loudness(-16.0)),
    true_peak_dbtp: Some(-1.0),
    ..PLAIN
};

pub const PRESETS: &[Preset] = &[
    PODCAST,
    // ACX. Its listeners expect room tone between the sentences, so Reduction is lower.
    Preset {
        name: "audiobook",
        quality: Quality::Best,
        controls: &[(REDUCTION, 26.0), (DEREVERB, 40.0), (LEVEL, 1.0)],
        goal: Some(Goal::Rms(-20.5)),
        true_peak_dbtp: Some(-3.2),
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
        controls: &[(DEREVERB, 40.0), (LEVEL, 1.0)],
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

    /// That of the `preset`, unless `controls` have chosen a method that has no network.
    pub fn quality(preset: Option<&Self>, controls: &Controls) -> Quality {
        preset
            .filter(|_| controls.method == Method::Studio)
            .unwrap_or(&PLAIN)
            .quality
    }

    /// A goal or a ceiling that is given wins over the `preset`'s.
    pub fn mastering(preset: Option<&Self>, goal: Option<Goal>, true_peak_dbtp: Option<f64>) -> Option<Mastering> {
        let preset = preset.unwrap_or(&PLAIN);
        Mastering::new(goal.or(preset.goal), true_peak_dbtp.or(preset.true_peak_dbtp))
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
