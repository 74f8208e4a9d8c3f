//! The least of a LADSPA host, written from the format's header.

#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "every call follows the format's rules for a host"
)]

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};

/// `LADSPA_Descriptor`, with the fields that are not used lumped together.
#[repr(C)]
struct Descriptor {
    unique_id: c_ulong,
    label: *const c_char,
    properties: c_int,
    texts: [*const c_char; 3],
    port_count: c_ulong,
    port_kinds: *const c_int,
    port_names: *const *const c_char,
    hints_and_private_data: [*const c_void; 2],
    instantiate: unsafe extern "C" fn(*const Descriptor, c_ulong) -> *mut c_void,
    connect_port: unsafe extern "C" fn(*mut c_void, c_ulong, *mut f32),
    activate: unsafe extern "C" fn(*mut c_void),
    run: unsafe extern "C" fn(*mut c_void, c_ulong),
    optional_calls: [*const c_void; 3],
    cleanup: unsafe extern "C" fn(*mut c_void),
}

unsafe extern "C" {
    fn ladspa_descriptor(index: c_ulong) -> *const Descriptor;
}

/// An instance of the mono plugin, as linked into this program.
pub struct Ladspa {
    descriptor: &'static Descriptor,
    handle: *mut c_void,
}

impl Ladspa {
    pub fn new(sample_rate: u32) -> Self {
        unsafe {
            let descriptor = &*ladspa_descriptor(0);
            let handle = (descriptor.instantiate)(descriptor, sample_rate as c_ulong);
            (descriptor.activate)(handle);
            Self { descriptor, handle }
        }
    }

    fn connect(&mut self, name: &CStr, memory: *mut f32) {
        let name_of = |port: c_ulong| unsafe { CStr::from_ptr(*self.descriptor.port_names.add(port as usize)) };
        let port = (0..self.descriptor.port_count)
            .find(|&port| name_of(port) == name)
            .unwrap();
        unsafe { (self.descriptor.connect_port)(self.handle, port, memory) };
    }

    /// Cleans a block in place, and returns the reported latency.
    pub fn block(&mut self, samples: &mut [f32], mut reduction: f32) -> usize {
        let mut latency = f32::NAN;
        let audio = samples.as_mut_ptr();
        self.connect(c"Reduction", &raw mut reduction);
        self.connect(c"latency", &raw mut latency);
        self.connect(c"Input", audio);
        self.connect(c"Output", audio);
        unsafe { (self.descriptor.run)(self.handle, samples.len() as c_ulong) };
        latency as usize
    }
}

impl Drop for Ladspa {
    fn drop(&mut self) {
        unsafe { (self.descriptor.cleanup)(self.handle) };
    }
}
