//! The controls as the host sees them. Their IDs, ranges and menu orders are in people's projects, and never change.

use std::collections::BTreeMap;

use kalmer_engine::controls::{self, Control, MAX_ITERATIONS};
use nice_plug::prelude::*;

use super::parameter::{Choice, Parameter, count, with_inner};
use super::setup::Setup;
use super::store::Store;
use crate::{Controls, Mode, Quality};

/// Some hosts count parameters, so these keep their places. Any others follow, in the order of the table.
const FIRST_IDS: &str = "reduction iterations learn listen noise adapt_speed noise_offset mix method noise_model \
    max_iterations bypass channels mode dereverb music level quality";

/// The parameters that are no row of the table, and the rest of what is saved.
#[derive(Params)]
pub struct Fixed {
    #[id = "max_iterations"]
    pub max_iterations: IntParam,
    #[id = "mode"]
    pub mode: EnumParam<Choice<Mode>>,
    #[id = "quality"]
    pub quality: EnumParam<Choice<Quality>>,
    #[persist = "kalmer"]
    pub store: Store,
}

/// Every parameter.
pub struct Parameters {
    /// In the order of the table.
    rows: Box<[Parameter]>,
    pub fixed: Fixed,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            rows: controls::ALL.iter().map(Parameter::new).collect(),
            fixed: Fixed {
                max_iterations: count("Max iterations").non_automatable(),
                mode: EnumParam::new("Mode", Choice(Mode::Full)).non_automatable(),
                quality: EnumParam::new("Quality", Choice(Quality::Fast)).non_automatable(),
                store: Store::default(),
            },
        }
    }
}

// SAFETY: each pointer is into a field that lives as long as `self`, and that nothing replaces.
unsafe impl Params for Parameters {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry = |(control, row): (&Control, &Parameter)| {
            (
                control.id.into(),
                with_inner!(row, |inner| inner.as_ptr()),
                String::new(),
            )
        };
        let mut map = self.fixed.param_map();
        map.extend(controls::ALL.iter().zip(&self.rows).map(entry));
        map.sort_by_key(|(id, ..)| {
            FIRST_IDS
                .split_whitespace()
                .position(|first| first == id)
                .unwrap_or(usize::MAX)
        });
        map
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.fixed.serialize_fields()
    }

    fn deserialize_fields(&self, serialized: &BTreeMap<String, String>) {
        self.fixed.deserialize_fields(serialized);
    }
}

impl Parameters {
    pub fn of(&self, control: &Control) -> &Parameter {
        &self.rows[controls::ALL.iter().position(|row| row.id == control.id).unwrap_or(0)]
    }

    pub fn setup(&self) -> Setup {
        match (self.fixed.mode.value().0, self.fixed.quality.value().0) {
            (Mode::Live, _) => Setup::LIVE,
            (_, Quality::Best) => Setup::BEST,
            _ => Setup::fast(self.fixed.max_iterations.value() as u8),
        }
    }

    pub fn controls(&self) -> Controls {
        let mut controls = Controls::default();
        for (control, row) in controls::ALL.iter().zip(&self.rows) {
            (control.set)(&mut controls, row.value());
        }
        controls::clamped(controls, MAX_ITERATIONS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn released_parameters_keep_their_places_and_all_start_at_the_defaults() {
        let parameters = Parameters::default();
        let ids: Vec<String> = parameters.param_map().into_iter().map(|(id, ..)| id).collect();
        assert_eq!(ids[..18].join(" "), FIRST_IDS);
        assert_eq!(ids[18..21], ["repair", "tone", "breaths"]);
        assert_eq!(parameters.controls(), Controls::default());
    }
}
