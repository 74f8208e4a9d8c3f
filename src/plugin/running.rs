//! What exists between activation and deactivation.

use std::io;

use super::setup::Setup;
use super::shared::SharedState;
use crate::realtime::callback::Callback;
use crate::realtime::worker::Worker;
use crate::{Config, Denoiser};
use kalmer_engine::controls::Mode;
use kalmer_engine::denoiser::sanitised;

/// How long Mode, Quality or Max iterations must stay at a new value before the host is asked to restart the plugin.
const SETTLE_SECONDS: f32 = 0.25;

/// A setup that has been chosen, and may still be changed again.
struct PendingRestart {
    setup: Setup,
    seconds_left: f32,
}

/// An engine with its threads.
struct Cleaning {
    callback: Callback,
    worker: Option<Worker>,
}

/// An active instance.
pub struct Running {
    /// `None` at a rate that cannot be cleaned. The audio then passes through.
    cleaning: Option<Cleaning>,
    setup: Setup,
    input_channels: usize,
    sample_rate: f32,
    pending_restart: PendingRestart,
}

impl Running {
    pub fn start(shared: &SharedState, sample_rate: f32, input_channels: usize) -> io::Result<Self> {
        let store = &shared.parameters.fixed.store;
        let setup = shared.parameters.setup();
        let whole_rate = sample_rate.round() as u32;
        let config = Config::new(whole_rate, input_channels)
            .with_mode(setup.mode)
            .with_quality(setup.quality)
            .with_max_iterations(setup.max_iterations);
        let cleaning = match Denoiser::with_config(config) {
            Ok(denoiser) => {
                let (callback, profiles) = Callback::new(denoiser, store.telemetry.clone());
                let spawn = || Worker::spawn(callback.engine().clone(), whole_rate);
                let worker = (setup.mode == Mode::Full).then(spawn).transpose()?;
                store.attach(Some(profiles));
                Some(Cleaning { callback, worker })
            }
            Err(error) => {
                *store.reason_not_cleaning.lock() = Some(format!("Not cleaned: {error}."));
                None
            }
        };
        Ok(Self {
            cleaning,
            setup,
            input_channels,
            sample_rate,
            pending_restart: PendingRestart {
                setup,
                seconds_left: 0.0,
            },
        })
    }

    /// Stops the worker, and leaves the profile in the store.
    pub fn stop(self, shared: &SharedState) {
        if let Some(Cleaning { callback, worker }) = self.cleaning {
            drop(worker);
            callback.finish();
        }
        shared.parameters.fixed.store.attach(None);
    }

    pub fn setup(&self) -> Setup {
        self.setup
    }

    pub fn latency(&self) -> u32 {
        self.cleaning
            .as_ref()
            .map_or(0, |cleaning| cleaning.callback.latency() as u32)
    }

    pub fn reset(&mut self) {
        if let Some(cleaning) = &mut self.cleaning {
            cleaning.callback.reset();
        }
    }

    /// Cleans a block in place. Outputs beyond the inputs get a copy of the first.
    pub fn process(&mut self, channels: &mut [&mut [f32]], shared: &SharedState) {
        let (inputs, extra_outputs) = channels.split_at_mut(self.input_channels.min(channels.len()));
        match &mut self.cleaning {
            Some(cleaning) => cleaning
                .callback
                .process(inputs, shared.parameters.controls(), shared.is_offline()),
            None => {
                for sample in inputs.iter_mut().flat_map(|channel| channel.iter_mut()) {
                    *sample = sanitised(*sample);
                }
            }
        }
        for output in extra_outputs {
            for (copy, sample) in output.iter_mut().zip(&*inputs[0]) {
                *copy = *sample;
            }
        }
    }

    /// Counts a block of `length` samples, and returns whether `setup` has just stayed the same for long enough.
    pub fn has_settled(&mut self, setup: Setup, length: usize) -> bool {
        let pending = &mut self.pending_restart;
        if setup != pending.setup {
            pending.setup = setup;
            pending.seconds_left = SETTLE_SECONDS;
        }
        let was_settling = pending.seconds_left > 0.0;
        pending.seconds_left -= length as f32 / self.sample_rate;
        was_settling && pending.seconds_left <= 0.0
    }
}
