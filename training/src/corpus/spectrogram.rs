//! A whole signal as half-overlapping spectra, to be changed and turned back.

use kalmer_engine::dsp::Complex32;
use kalmer_engine::dsp::fourier::{Fourier, sine_window};

/// Frame `t` is centred on sample `t × hop`.
pub struct Spectrogram {
    pub frames: Vec<Vec<Complex32>>,
    pub hop: usize,
    length: usize,
}

impl Spectrogram {
    pub fn new(samples: &[f32], hop: usize) -> Self {
        let padded = [&vec![0.0; hop][..], samples, &vec![0.0; 2 * hop]].concat();
        let window = sine_window(2 * hop);
        let mut fourier = Fourier::new(2 * hop);
        let spectrum = |frame: &[f32]| {
            fourier.forward_windowed(frame, &window);
            fourier.bins.to_vec()
        };
        Self {
            frames: padded.windows(2 * hop).step_by(hop).map(spectrum).collect(),
            hop,
            length: samples.len(),
        }
    }

    /// With a hop of about 16 ms, at a `rate` in Hz.
    pub fn of_voice(samples: &[f32], rate: u32) -> Self {
        Self::new(samples, (rate as usize * 16 / 1000).next_multiple_of(64))
    }

    pub fn bin_hz(&self, rate: u32) -> f32 {
        rate as f32 / (2 * self.hop) as f32
    }

    pub fn powers(&self) -> Vec<Vec<f32>> {
        self.frames
            .iter()
            .map(|frame| frame.iter().map(Complex32::norm_sqr).collect())
            .collect()
    }

    pub fn samples(&self) -> Vec<f32> {
        let window = sine_window(2 * self.hop);
        let scale = 0.5 / self.hop as f32;
        let mut fourier = Fourier::new(2 * self.hop);
        let mut samples = vec![0.0; (self.frames.len() + 1) * self.hop];
        for (index, frame) in self.frames.iter().enumerate() {
            fourier.bins.copy_from_slice(frame);
            fourier.inverse();
            for ((sum, sample), weight) in samples[index * self.hop..]
                .iter_mut()
                .zip(&fourier.samples)
                .zip(&window)
            {
                *sum += scale * sample * weight;
            }
        }
        samples[self.hop..][..self.length].to_vec()
    }
}
