//! One instance of the plugin, as nice-plug sees it.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use super::running::Running;
use super::shared::SharedState;
use super::{editor, state};

/// Work for one of nice-plug's other threads.
pub type Task = Box<dyn FnOnce() + Send>;

/// What the layer for a format needs of an instance that nice-plug has made.
pub struct Handles {
    pub shared: Arc<SharedState>,
    pub executor: AsyncExecutor<Kalmer>,
}

thread_local! {
    /// nice-plug makes the instance itself and never gives it out, so it leaves its handles here.
    static LAST_MADE: Cell<Option<Handles>> = const { Cell::new(None) };
}

/// Runs one of nice-plug's constructors, and returns its result with the handles of the instance inside.
pub fn with_handles<T>(construct: impl FnOnce() -> T) -> Option<(T, Handles)> {
    let wrapper = construct();
    Some((wrapper, LAST_MADE.take()?))
}

/// The plugin.
#[derive(Default)]
pub struct Kalmer {
    shared: Arc<SharedState>,
    running: Option<Running>,
}

const fn layout(inputs: u32, outputs: u32, name: &'static str) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        names: PortNames {
            layout: Some(name),
            ..PortNames::const_default()
        },
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for Kalmer {
    const NAME: &'static str = "Kalmer";
    const VENDOR: &'static str = "Kalmer";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    /// CLAP hosts store a layout by its place in this list.
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[
        layout(2, 2, "Stereo"),
        layout(1, 1, "Mono"),
        layout(1, 2, "Mono to stereo"),
        layout(3, 3, "3 channels"),
        layout(4, 4, "4 channels"),
        layout(5, 5, "5 channels"),
        layout(6, 6, "6 channels"),
        layout(7, 7, "7 channels"),
        layout(8, 8, "8 channels"),
    ];
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = nice_plug_egui::EguiEditor<editor::App>;
    type SysExMessage = ();
    type BackgroundTask = Task;

    fn params(&self) -> Arc<dyn Params> {
        self.shared.parameters.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        Box::new(|task| task())
    }

    /// nice-plug calls this once, while it makes the instance.
    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        LAST_MADE.set(Some(Handles {
            shared: self.shared.clone(),
            executor: executor.clone(),
        }));
        let shared = self.shared.clone();
        let mark_dirty = move || {
            let shared = shared.clone();
            executor.execute_gui(Box::new(move || shared.mark_dirty()));
        };
        editor::create(self.shared.clone(), Box::new(mark_dirty))
    }

    fn filter_state(state: &mut PluginState) {
        state::make_loadable(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.deactivate();
        let shared = &self.shared;
        *shared.parameters.fixed.store.reason_not_cleaning.lock() = None;
        let input_channels = layout.main_input_channels.map_or(0, NonZeroU32::get) as usize;
        match Running::start(shared, config.sample_rate, input_channels) {
            Ok(running) => {
                shared.latency.store(running.latency(), Relaxed);
                shared.sample_rate.store(config.sample_rate as u32, Relaxed);
                shared.set_running_setup(Some(running.setup()));
                context.set_latency_samples(running.latency());
                self.running = Some(running);
            }
            Err(error) => shared
                .parameters
                .fixed
                .store
                .report_error(format!("Kalmer cannot start its thread: {error}")),
        }
        self.running.is_some()
    }

    fn reset(&mut self) {
        if let Some(running) = &mut self.running {
            running.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(running) = &mut self.running else {
            return ProcessStatus::Normal;
        };
        if running.has_settled(self.shared.parameters.setup(), buffer.samples()) && self.shared.take_restart() {
            context.request_restart();
        }
        running.process(buffer.as_slice(), &self.shared);
        ProcessStatus::Tail(running.latency())
    }

    fn deactivate(&mut self) {
        self.shared.set_running_setup(None);
        if let Some(running) = self.running.take() {
            running.stop(&self.shared);
        }
    }
}

impl ClapPlugin for Kalmer {
    const CLAP_ID: &'static str = "kalmer.denoiser";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Takes noise and echo off a voice with a small neural network, helped by Kalman filters");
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
