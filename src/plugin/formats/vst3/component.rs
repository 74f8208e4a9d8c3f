//! The object that a VST3 host talks to. It passes most calls on to nice-plug's.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use atomic_float::AtomicF64;
use nice_plug::prelude::{ParamPtr, Params};
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};
use parking_lot::Mutex;

use super::{automation, shared_thread};
use crate::plugin::instance::{Kalmer, with_handles};
use crate::plugin::shared::{Host, SharedState};

/// One instance.
pub struct Component {
    /// Dropped by hand, once that is safe.
    wrapper: ManuallyDrop<Wrapper<Kalmer>>,
    shared: Arc<SharedState>,
    /// Pointers into `shared`.
    parameters: Vec<(ParamID, ParamPtr)>,
    /// The loudspeakers of the input and the output, as the host set them. nice-plug remembers only their number.
    arrangements: Mutex<Option<[SpeakerArrangement; 2]>>,
    /// Whether the last `setupProcessing` said offline.
    is_set_up_offline: AtomicBool,
    is_processing: AtomicBool,
    /// For each parameter, a value that the host has set and no block has yet brought; otherwise NaN.
    /// nice-plug would give the old value back until then.
    announced_values: Box<[AtomicF64]>,
}

impl Class for Component {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IProcessContextRequirements,
        IUnitInfo,
    );
}

impl Component {
    pub fn new() -> Option<Self> {
        let (wrapper, handles) = with_handles(Wrapper::<Kalmer>::new)?;
        let with_id = |(index, (_, parameter, _))| {
            // SAFETY: the description is plain numbers, and nice-plug fills it in.
            let description = unsafe {
                let mut description: ParameterInfo = std::mem::zeroed();
                wrapper.getParameterInfo(index, &mut description);
                description
            };
            (description.id, parameter)
        };
        let parameters: Vec<_> = (0..).zip(handles.shared.parameters.param_map()).map(with_id).collect();
        Some(Self {
            announced_values: parameters.iter().map(|_| AtomicF64::new(f64::NAN)).collect(),
            parameters,
            wrapper: ManuallyDrop::new(wrapper),
            shared: handles.shared,
            arrangements: Mutex::default(),
            is_set_up_offline: AtomicBool::new(false),
            is_processing: AtomicBool::new(false),
        })
    }

    fn announced_value(&self, id: ParamID) -> Option<&AtomicF64> {
        let index = self.parameters.iter().position(|(known, _)| *known == id)?;
        Some(&self.announced_values[index])
    }

    fn forget_announced_values(&self) {
        for value in &self.announced_values {
            value.store(f64::NAN, Relaxed);
        }
    }
}

impl Drop for Component {
    fn drop(&mut self) {
        self.shared.set_host(None);
        // SAFETY: the host is done with the instance. This ends the worker, even if the rest must be leaked.
        unsafe { self.wrapper.setActive(0) };
        if shared_thread::drain() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.wrapper) };
        }
    }
}

/// The host's side of an instance.
struct Vst3Host(ComPtr<IComponentHandler>);

impl Host for Vst3Host {
    fn restart(&self) {
        // SAFETY: the pointer holds a reference, and this is the main thread.
        unsafe { self.0.restartComponent(RestartFlags_::kLatencyChanged) };
    }

    fn mark_dirty(&self) {
        if let Some(handler) = self.0.cast::<IComponentHandler2>() {
            // SAFETY: as above.
            unsafe { handler.setDirty(1) };
        }
    }
}

/// Writes methods of `$interface` that only call nice-plug's.
macro_rules! pass_on {
    ($interface:ident: $(fn $method:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $method(&self, $($argument: $kind),*) -> $result {
            // SAFETY: the host's arguments go on unchanged.
            unsafe { $interface::$method(&*self.wrapper, $($argument),*) }
        }
    )*};
}

impl IPluginBaseTrait for Component {
    pass_on! { IPluginBaseTrait:
        fn initialize(context: *mut FUnknown) -> tresult;
    }

    unsafe fn terminate(&self) -> tresult {
        // The host's handler may go after this, so no task may still be about to call it.
        if shared_thread::drain() {
            // SAFETY: null takes the handler away.
            unsafe { self.setComponentHandler(std::ptr::null_mut()) };
        }
        kResultOk
    }
}

impl IComponentTrait for Component {
    pass_on! { IComponentTrait:
        fn getControllerClassId(class: *mut TUID) -> tresult;
        fn setIoMode(mode: IoMode) -> tresult;
        fn getBusCount(kind: MediaType, direction: BusDirection) -> int32;
        fn getBusInfo(kind: MediaType, direction: BusDirection, index: int32, info: *mut BusInfo) -> tresult;
        fn getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        fn activateBus(kind: MediaType, direction: BusDirection, index: int32, state: TBool) -> tresult;
        fn setActive(state: TBool) -> tresult;
        fn getState(stream: *mut IBStream) -> tresult;
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's argument goes on unchanged.
        let result = unsafe { IComponentTrait::setState(&*self.wrapper, stream) };
        self.forget_announced_values();
        self.shared.state_loaded();
        result
    }
}

impl IEditControllerTrait for Component {
    pass_on! { IEditControllerTrait:
        fn setComponentState(stream: *mut IBStream) -> tresult;
        fn setState(stream: *mut IBStream) -> tresult;
        fn getState(stream: *mut IBStream) -> tresult;
        fn getParameterCount() -> int32;
        fn getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        fn getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        fn normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        fn plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        fn createView(name: FIDString) -> *mut IPlugView;
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        let announced = self
            .announced_value(id)
            .map(|value| value.load(Relaxed))
            .filter(|value| !value.is_nan());
        // SAFETY: the host's argument goes on unchanged.
        announced.unwrap_or_else(|| unsafe { self.wrapper.getParamNormalized(id) })
    }

    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        if let Some(announced) = self.announced_value(id).filter(|_| self.is_processing.load(Relaxed)) {
            announced.store(value.clamp(0.0, 1.0), Relaxed);
        }
        // SAFETY: the host's arguments go on unchanged.
        unsafe { self.wrapper.setParamNormalized(id, value) }
    }

    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        // nice-plug would panic at the index just past the end.
        if index as usize >= self.parameters.len() {
            return kInvalidArgument;
        }
        // SAFETY: the host's arguments go on unchanged.
        unsafe { self.wrapper.getParameterInfo(index, info) }
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host passes null or a live handler.
        let host = unsafe { ComRef::from_raw(handler) }.map(|handler| Vst3Host(handler.to_com_ptr()));
        self.shared.set_host(host.map(|host| Arc::new(host) as Arc<dyn Host>));
        // SAFETY: the host's argument goes on unchanged.
        unsafe { self.wrapper.setComponentHandler(handler) }
    }
}

fn is_offline(process_mode: int32) -> bool {
    i64::from(process_mode) == i64::from(ProcessModes_::kOffline)
}

impl IAudioProcessorTrait for Component {
    pass_on! { IAudioProcessorTrait:
        fn canProcessSampleSize(size: int32) -> tresult;
        fn getLatencySamples() -> uint32;
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        self.is_processing.store(state != 0, Relaxed);
        self.forget_announced_values();
        // SAFETY: the host's argument goes on unchanged.
        unsafe { self.wrapper.setProcessing(state) }
    }

    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // SAFETY: the host's arguments go on unchanged. nice-plug accepts only one bus each way, so both can be read.
        unsafe {
            let result = self
                .wrapper
                .setBusArrangements(inputs, input_count, outputs, output_count);
            if result == kResultOk {
                *self.arrangements.lock() = Some([*inputs, *outputs]);
            }
            result
        }
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        target: *mut SpeakerArrangement,
    ) -> tresult {
        // SAFETY: the host's arguments go on unchanged. If nice-plug could write to `target`, so can this.
        unsafe {
            let result = self.wrapper.getBusArrangement(direction, index, target);
            if let Some([input, output]) = self.arrangements.lock().filter(|_| result == kResultOk) {
                *target = if i64::from(direction) == i64::from(BusDirections_::kInput) {
                    input
                } else {
                    output
                };
            }
            result
        }
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host passes null or a whole setup, which goes on unchanged.
        unsafe {
            self.is_set_up_offline.store(
                setup.as_ref().is_some_and(|setup| is_offline(setup.processMode)),
                Relaxed,
            );
            self.wrapper.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        // SAFETY: the host passes null or a whole block.
        let Some(block) = (unsafe { block.as_ref() }) else {
            return kInvalidArgument;
        };
        // nice-plug would panic if it had never been set up.
        if self.shared.sample_rate.load(Relaxed) == 0 && block.numSamples > 0 {
            return kNotInitialized;
        }
        self.shared
            .set_offline(is_offline(block.processMode) || self.is_set_up_offline.load(Relaxed));
        // SAFETY: the block is the host's, and `shared` keeps the parameters alive.
        let result = unsafe {
            if let Some(output) = block.outputs.as_mut().filter(|_| block.numOutputs > 0) {
                output.silenceFlags = 0;
            }
            automation::process_in_parts(block, &self.parameters, |part| self.wrapper.process(part))
        };
        self.forget_announced_values();
        result
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        self.shared.latency.load(Relaxed)
    }
}

impl IProcessContextRequirementsTrait for Component {
    /// Nothing depends on the transport.
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        0
    }
}

impl IUnitInfoTrait for Component {
    pass_on! { IUnitInfoTrait:
        fn getUnitCount() -> int32;
        fn getUnitInfo(index: int32, info: *mut UnitInfo) -> tresult;
        fn getProgramListCount() -> int32;
        fn getProgramListInfo(index: int32, info: *mut ProgramListInfo) -> tresult;
        fn getProgramName(list: ProgramListID, program: int32, name: *mut String128) -> tresult;
        fn getProgramInfo(list: ProgramListID, program: int32, attribute: Vst::CString, value: *mut String128) -> tresult;
        fn hasProgramPitchNames(list: ProgramListID, program: int32) -> tresult;
        fn getProgramPitchName(list: ProgramListID, program: int32, pitch: int16, name: *mut String128) -> tresult;
        fn getSelectedUnit() -> UnitID;
        fn selectUnit(unit: UnitID) -> tresult;
        fn getUnitByBus(kind: MediaType, direction: BusDirection, bus: int32, channel: int32, unit: *mut UnitID) -> tresult;
        fn setUnitProgramData(list: int32, program: int32, data: *mut IBStream) -> tresult;
    }
}
