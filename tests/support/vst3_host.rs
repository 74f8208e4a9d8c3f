//! A bare VST3 host, for mono instances at 48 kHz.

#![allow(non_snake_case, reason = "VST3 names them so")]
#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "every call keeps to VST3's rules, on objects that this file owns"
)]

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::ptr::null_mut;
use std::sync::{LazyLock, Mutex};
use std::thread::ThreadId;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper, Interface};

static LIBRARY: LazyLock<libloading::Library> =
    LazyLock::new(|| unsafe { libloading::Library::new(super::host::bundle_path()) }.unwrap());

/// Notes the thread of each request for a restart.
#[derive(Default)]
struct Handler {
    restarts: Mutex<Vec<ThreadId>>,
}

impl Class for Handler {
    type Interfaces = (IComponentHandler,);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn restartComponent(&self, _: int32) -> tresult {
        self.restarts.lock().unwrap().push(std::thread::current().id());
        kResultOk
    }
}

/// State in memory.
struct Stream(RefCell<Cursor<Vec<u8>>>);

impl Class for Stream {
    type Interfaces = (IBStream,);
}

/// Writes a result that the caller may not have asked for.
unsafe fn give<T>(target: *mut T, value: T) -> tresult {
    if !target.is_null() {
        unsafe { target.write(value) };
    }
    kResultOk
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, length: int32, read: *mut int32) -> tresult {
        let buffer = unsafe { std::slice::from_raw_parts_mut(buffer.cast(), length as usize) };
        unsafe { give(read, self.0.borrow_mut().read(buffer).unwrap() as int32) }
    }

    unsafe fn write(&self, buffer: *mut c_void, length: int32, written: *mut int32) -> tresult {
        let buffer = unsafe { std::slice::from_raw_parts(buffer.cast(), length as usize) };
        unsafe { give(written, self.0.borrow_mut().write(buffer).unwrap() as int32) }
    }

    unsafe fn seek(&self, position: int64, mode: int32, reached: *mut int64) -> tresult {
        let from = [
            SeekFrom::Start(position as u64),
            SeekFrom::Current(position),
            SeekFrom::End(position),
        ];
        unsafe { give(reached, self.0.borrow_mut().seek(from[mode as usize]).unwrap() as int64) }
    }

    unsafe fn tell(&self, position: *mut int64) -> tresult {
        unsafe { give(position, self.0.borrow().position() as int64) }
    }
}

/// One parameter's changes in a block.
struct Queue {
    id: ParamID,
    /// An offset, and a value from 0 to 1.
    points: Vec<(int32, ParamValue)>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.points.len() as int32
    }

    unsafe fn getPoint(&self, index: int32, offset: *mut int32, value: *mut ParamValue) -> tresult {
        let (point_offset, point_value) = self.points[index as usize];
        unsafe { give(offset, point_offset) | give(value, point_value) }
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}

/// All of a block's queues.
struct Changes(Vec<ComWrapper<Queue>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> int32 {
        self.0.len() as int32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.0[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        null_mut()
    }
}

/// A parameter's name, and its points in a block.
pub type Automation<'a> = (&'a str, &'a [(int32, ParamValue)]);

/// One instance.
pub struct Vst3 {
    component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
    handler: ComWrapper<Handler>,
    /// What each block says of itself.
    pub is_offline: bool,
}

impl Vst3 {
    pub fn new() -> Self {
        unsafe {
            let get_factory = LIBRARY
                .get::<extern "system" fn() -> *mut IPluginFactory>("GetPluginFactory")
                .unwrap();
            let factory = ComPtr::from_raw(get_factory()).unwrap();
            let mut class: PClassInfo = std::mem::zeroed();
            factory.getClassInfo(0, &mut class);
            let mut object = null_mut();
            factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object);
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            component.initialize(null_mut());
            let plugin = Self {
                processor: component.cast().unwrap(),
                controller: component.cast().unwrap(),
                component,
                handler: ComWrapper::new(Handler::default()),
                is_offline: false,
            };
            plugin
                .controller
                .setComponentHandler(plugin.handler.as_com_ref().unwrap().as_ptr());
            plugin
        }
    }

    fn mode(&self) -> int32 {
        (if self.is_offline {
            ProcessModes_::kOffline
        } else {
            ProcessModes_::kRealtime
        }) as int32
    }

    /// Returns whether the host's arrangements of loudspeakers were accepted.
    pub fn arrange(&self, mut input: SpeakerArrangement, mut output: SpeakerArrangement) -> bool {
        unsafe { self.processor.setBusArrangements(&mut input, 1, &mut output, 1) == kResultOk }
    }

    pub fn output_arrangement(&self) -> SpeakerArrangement {
        let mut arrangement = 0;
        unsafe {
            self.processor
                .getBusArrangement(BusDirections_::kOutput as int32, 0, &mut arrangement)
        };
        arrangement
    }

    /// Activates it afresh, in mono.
    pub fn start(&mut self, is_offline: bool) {
        self.start_at(48_000, is_offline);
    }

    pub fn start_at(&mut self, sample_rate: u32, is_offline: bool) {
        self.is_offline = is_offline;
        let mut setup = ProcessSetup {
            processMode: self.mode(),
            symbolicSampleSize: SymbolicSampleSizes_::kSample32 as int32,
            maxSamplesPerBlock: 8192,
            sampleRate: sample_rate.into(),
        };
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            assert!(self.arrange(SpeakerArr::kMono, SpeakerArr::kMono));
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
            self.processor.setProcessing(1);
        }
        self.handler.restarts.lock().unwrap().clear();
    }

    /// The thread of each request for a restart since the last start.
    pub fn restarts(&self) -> Vec<ThreadId> {
        self.handler.restarts.lock().unwrap().clone()
    }

    pub fn latency(&self) -> usize {
        unsafe { self.processor.getLatencySamples() as usize }
    }

    pub fn tail(&self) -> usize {
        unsafe { self.processor.getTailSamples() as usize }
    }

    fn id(&self, name: &str) -> ParamID {
        let describe = |index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            (self.controller.getParameterInfo(index, &mut info) == kResultOk).then_some(info)
        };
        let title: Vec<u16> = name.encode_utf16().chain([0]).collect();
        (0..)
            .map_while(describe)
            .find(|info| info.title.starts_with(&title))
            .unwrap()
            .id
    }

    pub fn set(&self, name: &str, value: ParamValue) {
        unsafe { self.controller.setParamNormalized(self.id(name), value) };
    }

    pub fn get(&self, name: &str) -> ParamValue {
        unsafe { self.controller.getParamNormalized(self.id(name)) }
    }

    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream(RefCell::default()));
        assert_eq!(
            unsafe { self.component.getState(stream.as_com_ref().unwrap().as_ptr()) },
            kResultOk
        );
        stream.0.take().into_inner()
    }

    pub fn load(&self, state: &[u8]) {
        let stream = ComWrapper::new(Stream(RefCell::new(Cursor::new(state.to_vec()))));
        assert_eq!(
            unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) },
            kResultOk
        );
    }

    /// Cleans one block in place.
    pub fn block(&mut self, samples: &mut [f32], automation: &[Automation]) {
        let queues = automation.iter().map(|(name, points)| {
            ComWrapper::new(Queue {
                id: self.id(name),
                points: points.to_vec(),
            })
        });
        let changes = ComWrapper::new(Changes(queues.collect()));
        let mut channel = samples.as_mut_ptr();
        let mut bus = AudioBusBuffers {
            numChannels: 1,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 {
                channelBuffers32: &mut channel,
            },
        };
        let mut block = ProcessData {
            processMode: self.mode(),
            numSamples: samples.len() as int32,
            numInputs: 1,
            numOutputs: 1,
            inputs: &raw mut bus,
            outputs: &raw mut bus,
            inputParameterChanges: changes.as_com_ref().unwrap().as_ptr(),
            ..unsafe { std::mem::zeroed() }
        };
        let result = unsafe { self.processor.process(&mut block) };
        assert_eq!(result, kResultOk);
    }
}

// Hosts call one instance from their main thread and their audio thread.
unsafe impl Send for Vst3 {}

impl Drop for Vst3 {
    fn drop(&mut self) {
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            self.component.terminate();
        }
    }
}
