//! CLAP's entry point. It hands the host a copy of nice-plug's table of functions, with a few of them replaced.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use clap_sys::ext::render::{CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, clap_plugin_render, clap_plugin_render_mode};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::stream::{clap_istream, clap_ostream};
use nice_plug::wrapper::clap::{
    CLAP_PLUGIN_FACTORY_ID, CLAP_VERSION, PluginDescriptor, Wrapper, clap_host, clap_plugin, clap_plugin_descriptor,
    clap_plugin_entry, clap_plugin_factory,
};

use crate::plugin::instance::{Kalmer, with_handles};
use crate::plugin::shared::{Host, SharedState};

#[unsafe(no_mangle)]
#[used]
#[allow(non_upper_case_globals, reason = "CLAP names it so")]
static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(get_factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(get_plugin_count),
    get_plugin_descriptor: Some(get_plugin_descriptor),
    create_plugin: Some(create_plugin),
};

static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };

static STATE: clap_plugin_state = clap_plugin_state {
    save: Some(save_state),
    load: Some(load_state),
};

static RENDER: clap_plugin_render = clap_plugin_render {
    has_hard_realtime_requirement: Some(has_hard_realtime_requirement),
    set: Some(set_render_mode),
};

/// What the host holds a pointer to.
#[repr(C)]
struct Instance {
    /// First, so that a pointer to it is one to the whole. Its `plugin_data` is still nice-plug's.
    table: clap_plugin,
    original: clap_plugin,
    shared: Arc<SharedState>,
}

impl Instance {
    /// # Safety
    ///
    /// `plugin` must come from [`create_plugin`], and not have been destroyed. CLAP promises that of every call.
    unsafe fn of<'a>(plugin: *const clap_plugin) -> &'a Self {
        // SAFETY: the caller's promise.
        unsafe { &*plugin.cast() }
    }

    fn original_extension(&self, id: &CStr) -> *const c_void {
        // SAFETY: the instance is alive, and `id` is a C string.
        self.original
            .get_extension
            .map_or(null(), |get| unsafe { get(&self.table, id.as_ptr()) })
    }

    fn original_state(&self) -> Option<&clap_plugin_state> {
        // SAFETY: that is the type of this extension, and it lives as long as the instance.
        unsafe {
            self.original_extension(CLAP_EXT_STATE)
                .cast::<clap_plugin_state>()
                .as_ref()
        }
    }
}

/// The host's table of functions.
struct ClapHost(*const clap_host);

// SAFETY: the table never changes, and outlives the instance. `Host` says on which thread it is called.
unsafe impl Send for ClapHost {}
// SAFETY: as above.
unsafe impl Sync for ClapHost {}

impl Host for ClapHost {
    fn restart(&self) {
        // SAFETY: the table outlives the instance, which drops this when it is destroyed.
        unsafe { (*self.0).request_restart.map(|request| request(self.0)) };
    }

    fn mark_dirty(&self) {
        // SAFETY: as above. The extension has this type, and this is the main thread.
        unsafe {
            let state = (*self.0)
                .get_extension
                .map_or(null(), |get| get(self.0, CLAP_EXT_STATE.as_ptr()));
            if let Some(mark_dirty) = state
                .cast::<clap_host_state>()
                .as_ref()
                .and_then(|state| state.mark_dirty)
            {
                mark_dirty(self.0);
            }
        }
    }
}

fn descriptor() -> &'static PluginDescriptor {
    static DESCRIPTOR: OnceLock<PluginDescriptor> = OnceLock::new();
    DESCRIPTOR.get_or_init(PluginDescriptor::for_plugin::<Kalmer>)
}

/// # Safety
///
/// `id` must be null or a C string.
unsafe fn is_id(id: *const c_char, expected: &CStr) -> bool {
    // SAFETY: the caller's promise.
    !id.is_null() && unsafe { CStr::from_ptr(id) } == expected
}

extern "C" fn init(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Kalmer>();
    true
}

extern "C" fn deinit() {}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    if unsafe { is_id(id, CLAP_PLUGIN_FACTORY_ID) } {
        (&raw const FACTORY).cast()
    } else {
        null()
    }
}

extern "C" fn get_plugin_count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn get_plugin_descriptor(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    if index == 0 {
        descriptor().clap_plugin_descriptor()
    } else {
        null()
    }
}

unsafe extern "C" fn create_plugin(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string.
    if host.is_null() || !unsafe { is_id(id, descriptor().clap_id()) } {
        return null();
    }
    // SAFETY: the host's table outlives the instance.
    let Some((wrapper, handles)) = with_handles(|| unsafe { Wrapper::<Kalmer>::new(host) }) else {
        return null();
    };
    handles.shared.set_host(Some(Arc::new(ClapHost(host))));
    let original = *wrapper.clap_plugin.borrow();
    // The original `destroy` takes this reference back.
    std::mem::forget(wrapper);
    let instance = Instance {
        table: clap_plugin {
            destroy: Some(destroy),
            get_extension: Some(get_extension),
            ..original
        },
        original,
        shared: handles.shared,
    };
    Box::into_raw(Box::new(instance)).cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the pointer came from `Box::into_raw` in `create_plugin`, and the host uses it no more.
    let instance = unsafe { Box::from_raw(plugin.cast::<Instance>().cast_mut()) };
    instance.shared.set_host(None);
    // SAFETY: this is the only call that ends nice-plug's instance.
    instance
        .original
        .destroy
        .inspect(|destroy| unsafe { destroy(&instance.table) });
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    if id.is_null() {
        return null();
    }
    // SAFETY: the host passes a live instance and a C string.
    let (instance, id) = unsafe { (Instance::of(plugin), CStr::from_ptr(id)) };
    match id {
        _ if id == CLAP_EXT_TAIL => (&raw const TAIL).cast(),
        _ if id == CLAP_EXT_STATE => (&raw const STATE).cast(),
        _ if id == CLAP_EXT_RENDER => (&raw const RENDER).cast(),
        _ => instance.original_extension(id),
    }
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes a live instance.
    unsafe { Instance::of(plugin) }.shared.latency.load(Relaxed)
}

unsafe extern "C" fn save_state(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: the host's arguments go on unchanged.
    unsafe {
        Instance::of(plugin)
            .original_state()
            .and_then(|state| state.save)
            .is_some_and(|save| save(plugin, stream))
    }
}

unsafe extern "C" fn load_state(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: the host passes a live instance.
    let instance = unsafe { Instance::of(plugin) };
    // SAFETY: the host's arguments go on unchanged.
    let is_loaded = instance
        .original_state()
        .and_then(|state| state.load)
        .is_some_and(|load| unsafe { load(plugin, stream) });
    instance.shared.state_loaded();
    is_loaded
}

extern "C" fn has_hard_realtime_requirement(_: *const clap_plugin) -> bool {
    false
}

/// nice-plug would restart the plugin for this, and keep the old mode until then.
unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: the host passes a live instance.
    unsafe { Instance::of(plugin) }
        .shared
        .set_offline(mode == CLAP_RENDER_OFFLINE);
    true
}
