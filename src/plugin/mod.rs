//! The CLAP and VST3 plugin.

mod editor;
mod parameters;
mod state;
mod store;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use self::parameters::Parameters;
use crate::Denoiser;
use crate::realtime::callback::Callback;
use crate::realtime::worker::Worker;

/// How long Max iterations must rest at a new value before the host is asked to restart the plugin.
const SETTLE_SECONDS: f32 = 0.25;

/// What exists between activation and deactivation.
struct Active {
    callback: Callback,
    _worker: Worker,
    sample_rate: f32,
    offline: bool,
    max_iterations: u8,
    /// The value of Max iterations, and the seconds until it counts as settled.
    requested: (u8, f32),
}

#[derive(Default)]
pub struct Kalmer {
    parameters: Arc<Parameters>,
    active: Option<Active>,
}

const fn layout(channels: u32) -> AudioIOLayout {
    let channels = NonZeroU32::new(channels);
    AudioIOLayout {
        main_input_channels: channels,
        main_output_channels: channels,
        ..AudioIOLayout::const_default()
    }
}

impl Kalmer {
    fn start(&self, channels: usize, config: &BufferConfig) -> Result<Active, Box<dyn std::error::Error>> {
        let (store, max_iterations) = (&self.parameters.store, self.parameters.max_iterations.value() as u8);
        let sample_rate = config.sample_rate.round() as u32;
        let callback = Callback::new(
            Denoiser::new(sample_rate, channels, max_iterations)?,
            sample_rate,
            store.telemetry.clone(),
        );
        let worker = Worker::spawn(callback.station().clone(), sample_rate)?;
        store.attach(Some(callback.station().clone()));
        store
            .telemetry
            .latency_seconds
            .store(callback.latency() as f32 / config.sample_rate, Relaxed);
        store.telemetry.max_iterations.store(max_iterations.into(), Relaxed);
        let offline = config.process_mode == ProcessMode::Offline;
        Ok(Active {
            callback,
            _worker: worker,
            sample_rate: config.sample_rate,
            offline,
            max_iterations,
            requested: (max_iterations, 0.0),
        })
    }
}

impl Active {
    /// Whether the moment has come to ask for the restart that gives Max iterations its effect.
    fn wants_restart(&mut self, max_iterations: u8, frames: usize) -> bool {
        if max_iterations != self.requested.0 {
            self.requested = (max_iterations, SETTLE_SECONDS);
        }
        let was_settling = self.requested.1 > 0.0;
        self.requested.1 -= frames as f32 / self.sample_rate;
        was_settling && self.requested.1 <= 0.0 && max_iterations != self.max_iterations
    }
}

impl Plugin for Kalmer {
    const NAME: &'static str = "Kalmer";
    const VENDOR: &'static str = "Kalmer";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2), layout(1)];
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = nice_plug_egui::EguiEditor<editor::App>;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        editor::create(self.parameters.clone())
    }

    fn filter_state(state: &mut PluginState) {
        state::vet(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.deactivate();
        match self.start(layout.main_output_channels.map_or(0, NonZeroU32::get) as usize, config) {
            Ok(active) => context.set_latency_samples(self.active.insert(active).callback.latency() as u32),
            Err(error) => self.parameters.store.complain(format!("Kalmer cannot run: {error}")),
        }
        self.active.is_some()
    }

    fn reset(&mut self) {
        if let Some(active) = &mut self.active {
            active.callback.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(active) = &mut self.active else {
            return ProcessStatus::Normal;
        };
        if active.wants_restart(self.parameters.max_iterations.value() as u8, buffer.samples()) {
            context.request_restart();
        }
        active
            .callback
            .process(buffer.as_slice(), self.parameters.controls(), active.offline);
        ProcessStatus::Tail(active.callback.latency() as u32)
    }

    fn deactivate(&mut self) {
        self.parameters.store.attach(None);
        self.active = None;
    }
}

impl ClapPlugin for Kalmer {
    const CLAP_ID: &'static str = "kalmer.denoiser";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("A voice denoiser built on cascaded Kalman smoothers");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Restoration,
        ClapFeature::Mono,
        ClapFeature::Stereo,
    ];
}

impl Vst3Plugin for Kalmer {
    const VST3_CLASS_ID: [u8; 16] = *b"KalmerDenoiser01";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Restoration];
}

nice_export_clap!(Kalmer);
nice_export_vst3!(Kalmer);
