//! LADSPA 1.1's C interface. The one crate for it is no longer kept.

use std::ffi::{CStr, CString, c_char, c_int, c_ulong};
use std::sync::LazyLock;

use kalmer_engine::controls::{Control, Values};

use super::instance::Instance;
use super::ports::{FIRST_CONTROLS, LATENCY_NAME, later_controls};

const HARD_REAL_TIME: c_int = 0x4;

const INPUT: c_int = 0x1;
const OUTPUT: c_int = 0x2;
const CONTROL: c_int = 0x4;
const AUDIO: c_int = 0x8;

const BOUNDED: c_int = 0x3;
const TOGGLED: c_int = 0x4;
const INTEGER: c_int = 0x20;
const DEFAULT_MIDDLE: c_int = 0xc0;
const DEFAULT_MAXIMUM: c_int = 0x140;
const DEFAULT_ZERO: c_int = 0x200;

/// `LADSPA_PortRangeHint`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct RangeHint {
    flags: c_int,
    lowest: f32,
    highest: f32,
}

/// `LADSPA_Descriptor`.
#[repr(C)]
struct Descriptor {
    unique_id: c_ulong,
    label: *const c_char,
    properties: c_int,
    name: *const c_char,
    maker: *const c_char,
    copyright: *const c_char,
    port_count: c_ulong,
    port_kinds: *const c_int,
    port_names: *const *const c_char,
    port_hints: *const RangeHint,
    /// The format leaves this pointer-sized field to the plugin.
    channels: usize,
    instantiate: extern "C" fn(&Descriptor, c_ulong) -> Box<Instance>,
    connect_port: extern "C" fn(&mut Instance, c_ulong, *mut f32),
    activate: extern "C" fn(&mut Instance),
    run: unsafe extern "C" fn(&mut Instance, c_ulong),
    run_adding: Option<extern "C" fn()>,
    set_run_adding_gain: Option<extern "C" fn()>,
    deactivate: Option<extern "C" fn()>,
    cleanup: extern "C" fn(Option<Box<Instance>>),
}

// SAFETY: its pointers lead to memory that is never changed or freed.
unsafe impl Send for Descriptor {}
// SAFETY: as above.
unsafe impl Sync for Descriptor {}

fn control_port(control: &Control) -> (c_int, &'static CStr, RangeHint) {
    let (lowest, highest) = control.values.range().into_inner();
    let kind = match control.values {
        Values::Switch => TOGGLED,
        Values::Count(_) | Values::Menu(_) => BOUNDED | INTEGER,
        Values::Amount { .. } => BOUNDED,
    };
    // LADSPA can state only a few defaults.
    let default = match control.default() {
        0.0 => DEFAULT_ZERO,
        default if default == highest => DEFAULT_MAXIMUM,
        default => {
            debug_assert_eq!(default, 0.5 * (lowest + highest));
            DEFAULT_MIDDLE
        }
    };
    let name = Box::leak(CString::new(control.name).unwrap_or_default().into_boxed_c_str());
    let flags = kind | default;
    (INPUT | CONTROL, name, RangeHint { flags, lowest, highest })
}

fn describe(
    unique_id: c_ulong,
    label: &'static CStr,
    name: &'static CStr,
    inputs: &[&'static CStr],
    outputs: &[&'static CStr],
) -> Descriptor {
    let mut ports: Vec<_> = FIRST_CONTROLS.iter().map(control_port).collect();
    ports.push((OUTPUT | CONTROL, LATENCY_NAME, RangeHint::default()));
    ports.extend(inputs.iter().map(|&name| (INPUT | AUDIO, name, RangeHint::default())));
    ports.extend(outputs.iter().map(|&name| (OUTPUT | AUDIO, name, RangeHint::default())));
    ports.extend(later_controls().map(control_port));
    let kinds: Vec<_> = ports.iter().map(|(kind, ..)| *kind).collect();
    let names: Vec<_> = ports.iter().map(|(_, name, _)| name.as_ptr()).collect();
    let hints: Vec<_> = ports.iter().map(|(.., hint)| *hint).collect();
    Descriptor {
        unique_id,
        label: label.as_ptr(),
        properties: HARD_REAL_TIME,
        name: name.as_ptr(),
        maker: c"Kalmer".as_ptr(),
        copyright: c"MIT OR Apache-2.0".as_ptr(),
        port_count: ports.len() as c_ulong,
        port_kinds: kinds.leak().as_ptr(),
        port_names: names.leak().as_ptr(),
        port_hints: hints.leak().as_ptr(),
        channels: inputs.len(),
        instantiate,
        connect_port,
        activate,
        run,
        run_adding: None,
        set_run_adding_gain: None,
        deactivate: None,
        cleanup,
    }
}

extern "C" fn instantiate(descriptor: &Descriptor, sample_rate: c_ulong) -> Box<Instance> {
    Box::new(Instance::new(
        u32::try_from(sample_rate as usize).unwrap_or(u32::MAX),
        descriptor.channels,
    ))
}

extern "C" fn connect_port(instance: &mut Instance, port: c_ulong, memory: *mut f32) {
    instance.connect(port as usize, memory);
}

extern "C" fn activate(instance: &mut Instance) {
    instance.reset();
}

unsafe extern "C" fn run(instance: &mut Instance, length: c_ulong) {
    // SAFETY: the format asks just this of the host.
    unsafe { instance.run(length as usize) }
}

extern "C" fn cleanup(instance: Option<Box<Instance>>) {
    drop(instance);
}

#[unsafe(no_mangle)]
extern "C" fn ladspa_descriptor(index: c_ulong) -> Option<&'static Descriptor> {
    static PLUGINS: LazyLock<[Descriptor; 2]> = LazyLock::new(|| {
        [
            describe(0x4b_4c31, c"kalmer_mono", c"Kalmer (mono)", &[c"Input"], &[c"Output"]),
            describe(
                0x4b_4c32,
                c"kalmer_stereo",
                c"Kalmer (stereo)",
                &[c"Input L", c"Input R"],
                &[c"Output L", c"Output R"],
            ),
        ]
    });
    PLUGINS.get(index as usize)
}
