//! One instance, and its pointers into the host's memory.

use super::ports::{FIRST_AUDIO_PORT, FIRST_CONTROLS, LATENCY_PORT, later_controls};
use crate::{Config, Controls, Denoiser, Mode};
use kalmer_engine::denoiser::sanitised;

/// Samples, of all channels together, that are copied out of the host's buffers at a time.
const BUFFER_SAMPLES: usize = 512;

/// An engine with its ports.
pub struct Instance {
    /// `None` at a rate that cannot be cleaned. The audio then passes through.
    denoiser: Option<Denoiser>,
    channels: usize,
    /// Null until the host connects them.
    ports: Box<[*mut f32]>,
}

impl Instance {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        Self {
            denoiser: Denoiser::with_config(Config::new(sample_rate, channels).with_mode(Mode::Live)).ok(),
            channels,
            ports: vec![std::ptr::null_mut(); FIRST_AUDIO_PORT + 2 * channels + later_controls().count()].into(),
        }
    }

    pub fn connect(&mut self, port: usize, memory: *mut f32) {
        if let Some(slot) = self.ports.get_mut(port) {
            *slot = memory;
        }
    }

    pub fn reset(&mut self) {
        if let Some(denoiser) = &mut self.denoiser {
            denoiser.reset();
        }
    }

    /// # Safety
    ///
    /// Each port must be null or valid: for one value if it is a control, and for `length` if it is audio.
    pub unsafe fn run(&mut self, length: usize) {
        let mut controls = Controls::default();
        let (audio_ports, later_ports) = self.ports[FIRST_AUDIO_PORT..].split_at(2 * self.channels);
        for (control, memory) in FIRST_CONTROLS
            .iter()
            .zip(&self.ports)
            .chain(later_controls().zip(later_ports))
        {
            // SAFETY: the caller's promise.
            if let Some(&value) = unsafe { memory.as_ref() } {
                (control.set)(&mut controls, value);
            }
        }
        // SAFETY: the caller's promise.
        if let Some(latency) = unsafe { self.ports[LATENCY_PORT].as_mut() } {
            *latency = self.denoiser.as_ref().map_or(0, Denoiser::latency) as f32;
        }

        // An input and an output may share their memory, so neither can be borrowed as a slice.
        let (inputs, outputs) = audio_ports.split_at(self.channels);
        let mut buffer = [0.0; BUFFER_SAMPLES];
        let step = BUFFER_SAMPLES / self.channels;
        for start in (0..length).step_by(step) {
            let interleaved = &mut buffer[..step.min(length - start) * self.channels];
            for (instant, time) in interleaved.chunks_mut(self.channels).zip(start..) {
                for (sample, input) in instant.iter_mut().zip(inputs) {
                    *sample = if input.is_null() {
                        0.0
                    } else {
                        // SAFETY: the caller's promise; `time` is less than `length`.
                        sanitised(unsafe { input.add(time).read() })
                    };
                }
            }
            if let Some(denoiser) = &mut self.denoiser {
                denoiser.set_controls(controls);
                denoiser.process(interleaved);
            }
            for (instant, time) in interleaved.chunks(self.channels).zip(start..) {
                for (&sample, output) in instant.iter().zip(outputs).filter(|(_, output)| !output.is_null()) {
                    // SAFETY: as for the inputs.
                    unsafe { output.add(time).write(sample) };
                }
            }
        }
    }
}
