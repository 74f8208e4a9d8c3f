//! One row of the table of controls.

use std::ops::RangeInclusive;

use super::Controls;

/// The values that a control takes, as its user sees them.
#[derive(Clone, Copy)]
pub enum Values {
    /// 0 or 1.
    Switch,
    /// A whole number from 1 to this.
    Count(u8),
    Amount {
        least: f32,
        most: f32,
        unit: &'static str,
    },
    /// The place of one of these names.
    Menu(&'static [&'static str]),
}

impl Values {
    pub const PERCENT: Self = Self::Amount {
        least: 0.0,
        most: 100.0,
        unit: "%",
    };

    pub const fn decibels(least: f32, most: f32) -> Self {
        Self::Amount {
            least,
            most,
            unit: "dB",
        }
    }

    pub fn range(self) -> RangeInclusive<f32> {
        match self {
            Self::Switch => 0.0..=1.0,
            Self::Count(most) => 1.0..=most.into(),
            Self::Amount { least, most, .. } => least..=most,
            Self::Menu(names) => 0.0..=(names.len() - 1) as f32,
        }
    }
}

/// A field of [`Controls`], as a number with a name.
pub struct Control {
    /// The plugin's parameter ID and Python's keyword. With hyphens, it is the command's flag. It never changes.
    pub id: &'static str,
    /// What hosts and the editor show.
    pub name: &'static str,
    pub help: &'static str,
    pub values: Values,
    pub get: fn(&Controls) -> f32,
    pub set: fn(&mut Controls, f32),
}

impl Control {
    pub fn default(&self) -> f32 {
        (self.get)(&Controls::default())
    }
}
