//! The one place where the latency is taken out of a recording.

/// Drops the start of a denoiser's output, and says how much silence flushes its end.
pub struct Alignment {
    /// Of all channels together, as is the other.
    delay_samples: usize,
    samples_to_drop: usize,
}

impl Alignment {
    pub fn new(delay_samples: usize) -> Self {
        Self {
            delay_samples,
            samples_to_drop: delay_samples,
        }
    }

    /// The part of the next output that lies within the recording.
    pub fn trim<'a>(&mut self, output: &'a [f32]) -> &'a [f32] {
        let dropped = self.samples_to_drop.min(output.len());
        self.samples_to_drop -= dropped;
        &output[dropped..]
    }

    /// What must follow the recording.
    pub fn flush(&self) -> Vec<f32> {
        vec![0.0; self.delay_samples]
    }
}
