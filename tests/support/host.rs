//! A CLAP host.

use std::env::{self, consts};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_host::events::event_types::ParamValueEvent;
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;

use super::allocations;

/// What the plugin has asked of the host.
#[derive(Default)]
pub struct Requests {
    pub restart: AtomicBool,
    pub latency_changed: AtomicBool,
    pub dirty: AtomicBool,
    callback: AtomicBool,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Ordering::SeqCst);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, Ordering::SeqCst);
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}

/// The host's calls for the main thread.
pub struct MainThread<'a>(&'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostStateImpl for MainThread<'_> {
    fn mark_dirty(&self) {
        self.0.dirty.store(true, Ordering::SeqCst);
    }
}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changed.store(true, Ordering::SeqCst);
    }
}

/// The types that make up the host.
pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder
            .register::<HostLatency>()
            .register::<HostGui>()
            .register::<HostState>();
    }
}

/// The bundle that `KALMER_CLAP` names, or else the library that cargo has just built.
pub fn bundle() -> PluginEntry {
    // SAFETY: it is this project's own plugin.
    unsafe { PluginEntry::load(bundle_path()) }.unwrap()
}

/// The library that holds every format: the one that `KALMER_CLAP` names, or the one built with the tests.
pub fn bundle_path() -> PathBuf {
    let name = format!("{}kalmer{}", consts::DLL_PREFIX, consts::DLL_SUFFIX);
    env::var_os("KALMER_CLAP").map_or_else(|| env::current_exe().unwrap().with_file_name(name), PathBuf::from)
}

/// The plugin as linked into this program, where its allocations can be counted.
pub fn linked() -> PluginEntry {
    unsafe extern "C" {
        static clap_entry: clack_host::entry::EntryDescriptor;
    }
    // SAFETY: the library exports a CLAP entry under this name.
    unsafe { PluginEntry::load_from_raw(&clap_entry, c"kalmer") }.unwrap()
}

/// What the plugin says of a parameter.
#[derive(Clone)]
pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub max_value: f64,
    pub flags: ParamInfoFlags,
}

/// A parameter's new value, at a frame of a render.
pub type Change = (usize, ClapId, f64);

/// An instance in a CLAP host.
pub struct Plugin {
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    pub instance: PluginInstance<Handlers>,
    pub parameters: Vec<Parameter>,
    pub rate: u32,
    inputs: usize,
    channels: usize,
    /// What the plugin sent in the last block.
    pub sent: EventBuffer,
    /// Allocator calls within the callback, ever.
    pub allocations: usize,
    /// The time that the last callback took.
    pub duration: Duration,
}

impl Plugin {
    pub fn new(entry: &PluginEntry) -> Self {
        let info = HostInfo::new("Kalmer tests", "Kalmer", "", "1").unwrap();
        let instance = PluginInstance::new(
            |_| Requests::default(),
            |requests| MainThread(requests),
            entry,
            c"kalmer.denoiser",
            &info,
        )
        .unwrap();
        let sent = EventBuffer::with_capacity(256);
        let mut plugin = Self {
            processor: None,
            instance,
            parameters: Vec::new(),
            rate: 0,
            inputs: 0,
            channels: 0,
            sent,
            allocations: 0,
            duration: Duration::ZERO,
        };
        let params: PluginParams = plugin.extension();
        for index in 0..params.count(&plugin.instance.plugin_handle()) {
            let mut buffer = ParamInfoBuffer::new();
            let info = params
                .get_info(&plugin.instance.plugin_handle(), index, &mut buffer)
                .unwrap();
            plugin.parameters.push(Parameter {
                id: info.id,
                name: String::from_utf8_lossy(info.name).into(),
                max_value: info.max_value,
                flags: info.flags,
            });
        }
        plugin
    }

    /// A running plugin, with parameters set by name and text.
    pub fn started(entry: &PluginEntry, rate: u32, channels: usize, settings: &[(&str, &str)]) -> Self {
        let mut plugin = Self::new(entry);
        let mut events = EventBuffer::new();
        for (name, text) in settings {
            let (_, id, value) = plugin.change(0, name, text);
            events.push(&ParamValueEvent::new(0, id, Pckn::match_all(), value));
        }
        let params: PluginParams = plugin.extension();
        params.flush(
            &mut plugin.instance.inactive_plugin_handle().unwrap(),
            &events.as_input(),
            &mut OutputEvents::void(),
        );
        assert!(plugin.activate(rate, channels));
        plugin
    }

    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance.plugin_shared_handle().get_extension().unwrap()
    }

    fn id(&self, name: &str) -> ClapId {
        self.parameters
            .iter()
            .find(|parameter| parameter.name == name)
            .unwrap()
            .id
    }

    pub fn change(&mut self, frame: usize, name: &str, text: &str) -> Change {
        (frame, self.id(name), self.parse(self.id(name), text))
    }

    pub fn parse(&mut self, id: ClapId, text: &str) -> f64 {
        let params: PluginParams = self.extension();
        params
            .text_to_value(
                &self.instance.plugin_handle(),
                id,
                &std::ffi::CString::new(text).unwrap(),
            )
            .unwrap()
    }

    pub fn format(&mut self, id: ClapId, value: f64) -> String {
        let params: PluginParams = self.extension();
        String::from_utf8_lossy(
            params
                .value_to_text(&self.instance.plugin_handle(), id, value, &mut [0; 64])
                .unwrap(),
        )
        .into()
    }

    pub fn text(&mut self, name: &str) -> String {
        let params: PluginParams = self.extension();
        let id = self.id(name);
        let value = params.get_value(&self.instance.plugin_handle(), id).unwrap();
        self.format(id, value)
    }

    pub fn activate(&mut self, rate: u32, channels: usize) -> bool {
        self.activate_ports(rate, channels, channels)
    }

    /// Blocks have `channels`, of which the plugin is given the first `inputs`.
    pub fn activate_ports(&mut self, rate: u32, inputs: usize, channels: usize) -> bool {
        self.deactivate();
        let configs: PluginAudioPortsConfig = self.extension();
        let handle = self.instance.plugin_handle();
        let matching = |index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            let config = configs.get(&handle, index, &mut buffer)?;
            let counts = [config.main_input?, config.main_output?].map(|port| port.channel_count as usize);
            (counts == [inputs, channels]).then_some(config.id)
        };
        configs
            .select(&handle, (0..configs.count(&handle)).find_map(matching).unwrap())
            .unwrap();
        let configuration = PluginAudioConfiguration {
            sample_rate: rate.into(),
            min_frames_count: 1,
            max_frames_count: 8192,
        };
        self.processor = self
            .instance
            .activate(|_, _| (), configuration)
            .ok()
            .map(|stopped| stopped.start_processing().unwrap());
        self.rate = rate;
        self.inputs = inputs;
        self.channels = channels;
        self.idle();
        // The framework announces a new latency by asking for one more activation.
        if self.take_request(|requests| &requests.restart) {
            return self.activate_ports(rate, inputs, channels);
        }
        self.processor.is_some()
    }

    pub fn set_offline(&mut self, is_offline: bool) {
        let mode = if is_offline {
            RenderMode::Offline
        } else {
            RenderMode::Realtime
        };
        self.extension::<PluginRender>()
            .set(&self.instance.plugin_handle(), mode)
            .unwrap();
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn processor(&mut self) -> Option<&mut StartedPluginAudioProcessor<Handlers>> {
        self.processor.as_mut()
    }

    /// Whether a request is pending; asking clears it.
    pub fn take_request(&self, request: impl Fn(&Requests) -> &AtomicBool) -> bool {
        self.instance
            .access_shared_handler(|requests| request(requests).swap(false, Ordering::SeqCst))
    }

    /// The main thread's turn.
    pub fn idle(&mut self) {
        if self.take_request(|requests| &requests.callback) {
            self.instance.call_on_main_thread_callback();
        }
    }

    pub fn latency(&mut self) -> usize {
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle()) as usize
    }

    pub fn save(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.extension::<PluginState>()
            .save(&self.instance.plugin_handle(), &mut bytes)
            .unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        self.extension::<PluginState>()
            .load(&self.instance.plugin_handle(), &mut bytes)
            .is_ok()
    }

    /// Processes one block of interleaved samples in place.
    pub fn block(&mut self, samples: &mut [f32], changes: impl IntoIterator<Item = Change>) {
        let mut events = EventBuffer::new();
        let channels = self.channels;
        for (frame, id, value) in changes.into_iter() {
            events.push(&ParamValueEvent::new(frame as u32, id, Pckn::match_all(), value))
        }
        let mut inputs: Vec<Vec<f32>> = (0..channels)
            .map(|side| samples.iter().skip(side).step_by(channels).copied().collect())
            .collect();
        let mut outputs = inputs.clone();
        let [mut input_ports, mut output_ports] = [(); 2].map(|()| AudioPorts::with_capacity(channels, 1));
        let sources =
            AudioPortBufferType::f32_input_only(inputs.iter_mut().take(self.inputs).map(InputChannel::variable));
        let targets = AudioPortBufferType::f32_output_only(outputs.iter_mut().map(Vec::as_mut_slice));
        let input = input_ports.with_input_buffers([AudioPortBuffer {
            latency: 0,
            channels: sources,
        }]);
        let mut output = output_ports.with_output_buffers([AudioPortBuffer {
            latency: 0,
            channels: targets,
        }]);
        self.sent.clear();
        let processor = self.processor.as_mut().unwrap();
        let started = Instant::now();
        let (status, allocations) = allocations::counted(|| {
            processor.process(
                &input,
                &mut output,
                &events.as_input(),
                &mut self.sent.as_output(),
                None,
                None,
            )
        });
        self.duration = started.elapsed();
        status.unwrap();
        self.allocations += allocations;
        for (index, sample) in samples.iter_mut().enumerate() {
            *sample = outputs[index % channels][index / channels];
        }
        self.idle();
    }

    /// Plays the input and the tail in blocks of the given sizes, and takes the reported latency out.
    pub fn render(
        &mut self,
        input: &[f32],
        changes: &[Change],
        paced: bool,
        mut size: impl FnMut() -> usize,
    ) -> Vec<f32> {
        let delay = self.latency() * self.channels;
        let mut samples = [input, &vec![0.0; delay]].concat();
        let mut start = 0;
        let frames = samples.len() / self.channels;
        let began = Instant::now();
        while start < frames {
            let block = start..frames.min(start + size());
            if paced {
                std::thread::sleep(
                    Duration::from_secs_f64(start as f64 / f64::from(self.rate)).saturating_sub(began.elapsed()),
                );
            }
            let due = changes
                .iter()
                .filter(|change| block.contains(&change.0))
                .map(|&(frame, id, value)| (frame - start, id, value));
            self.block(
                &mut samples[block.start * self.channels..block.end * self.channels],
                due,
            );
            start = block.end;
        }
        samples.split_off(delay)
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.deactivate();
    }
}
