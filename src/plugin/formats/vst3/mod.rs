//! VST3's entry points, and the factory that makes instances.

#![allow(non_snake_case, reason = "VST3 names them so")]

mod automation;
mod component;
mod shared_thread;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

use self::component::Component;
use crate::plugin::instance::Kalmer;

/// Describes the plugin's one class, and makes instances of it.
struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Answers a question about the class at `index`.
///
/// # Safety
///
/// `target` must be null or writable.
unsafe fn answer<T>(index: int32, target: *mut T, value: T) -> tresult {
    if index != 0 || target.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: the caller's promise.
    unsafe { target.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host passes a place for the answer.
        unsafe { answer(0, info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host passes a place for the answer.
        unsafe { answer(index, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, object: *mut *mut c_void) -> tresult {
        // SAFETY: an identifier is 16 bytes.
        if interface.is_null() || object.is_null() || unsafe { class.cast::<[u8; 16]>().as_ref() } != Some(self.0.cid) {
            return kInvalidArgument;
        }
        // nice-plug panics if Windows refuses it a hidden window, as it does with no desktop.
        let component = std::panic::catch_unwind(Component::new).ok().flatten();
        let Some(unknown) = component.and_then(|component| ComWrapper::new(component).to_com_ptr::<FUnknown>()) else {
            return kInternalError;
        };
        // SAFETY: the object is alive, and the other two pointers are the host's.
        unsafe { ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), interface.cast(), object) }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host passes a place for the answer.
        unsafe { answer(index, info, self.0.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host passes a place for the answer.
        unsafe { answer(index, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    nice_plug::wrapper::setup_logger::<Kalmer>();
    let factory = ComWrapper::new(Factory(PluginInfo::for_plugin::<Kalmer>()));
    factory
        .to_com_ptr()
        .map_or(std::ptr::null_mut(), |factory| factory.into_raw())
}

/// Each system has its own names for the calls after loading and before unloading. Neither has anything to do.
macro_rules! module_calls {
    ($entry:ident($($handle:ty)?), $exit:ident) => {
        #[unsafe(no_mangle)]
        extern "system" fn $entry($(_: $handle)?) -> bool {
            true
        }

        #[unsafe(no_mangle)]
        extern "system" fn $exit() -> bool {
            true
        }
    };
}

#[cfg(all(unix, not(target_os = "macos")))]
module_calls!(ModuleEntry(*mut c_void), ModuleExit);
#[cfg(target_os = "macos")]
module_calls!(bundleEntry(*mut c_void), bundleExit);
#[cfg(windows)]
module_calls!(InitDll(), ExitDll);
