//! The ports, in their order: the first controls, the latency, the inputs, the outputs, the later controls.

use std::ffi::CStr;

use kalmer_engine::controls::{
    self, ADAPT_SPEED, BREATHS, BYPASS, CHANNELS, Control, ITERATIONS, LEARN, LISTEN, METHOD, MIX, NOISE, NOISE_MODEL,
    NOISE_OFFSET, REDUCTION, REPAIR,
};

pub const FIRST_CONTROLS: &[Control] = &[
    REDUCTION,
    LEARN,
    LISTEN,
    MIX,
    ADAPT_SPEED,
    NOISE_OFFSET,
    CHANNELS,
    BYPASS,
];
/// These mean nothing in the live mode, or with no stored profile.
const LEFT_OUT: &[Control] = &[ITERATIONS, METHOD, NOISE, NOISE_MODEL, REPAIR, BREATHS];

/// Hosts find it by this name.
pub const LATENCY_NAME: &CStr = c"latency";
pub const LATENCY_PORT: usize = FIRST_CONTROLS.len();
pub const FIRST_AUDIO_PORT: usize = LATENCY_PORT + 1;

/// Every other control, in the order of the table.
pub fn later_controls() -> impl Iterator<Item = &'static Control> {
    let is_listed = |control: &Control| {
        FIRST_CONTROLS
            .iter()
            .chain(LEFT_OUT)
            .any(|listed| listed.id == control.id)
    };
    controls::ALL.iter().filter(move |control| !is_listed(control))
}

#[cfg(test)]
mod tests {
    /// Hosts store a port by its number.
    #[test]
    fn a_new_control_comes_after_those_that_were_released() {
        let released: Vec<&str> = super::later_controls().map(|control| control.id).take(4).collect();
        assert_eq!(released, ["dereverb", "music", "level", "tone"]);
    }
}
