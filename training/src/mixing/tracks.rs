//! The parts of a take, which are kept apart so that any setting of Dereverb and Music has a target.

use super::signal::{Spectrum, add_scaled, scale};

/// Signals of one length.
pub struct Tracks {
    /// What is left of the voices at the most that Dereverb does.
    pub direct: Vec<f32>,
    pub reverberation: Vec<f32>,
    pub music: Vec<f32>,
    pub noise: Vec<f32>,
}

impl Tracks {
    pub fn silent(length: usize) -> Self {
        let [direct, reverberation, music, noise] = [(); 4].map(|()| vec![0.0; length]);
        Self {
            direct,
            reverberation,
            music,
            noise,
        }
    }

    pub fn length(&self) -> usize {
        self.direct.len()
    }

    /// The voices in their rooms.
    pub fn voice(&self) -> Vec<f32> {
        self.direct
            .iter()
            .zip(&self.reverberation)
            .map(|(early, late)| early + late)
            .collect()
    }

    pub fn sum(&self) -> Vec<f32> {
        let mut sum = self.voice();
        add_scaled(&mut sum, &self.music, 1.0);
        add_scaled(&mut sum, &self.noise, 1.0);
        sum
    }

    pub fn all_mut(&mut self) -> [&mut Vec<f32>; 4] {
        [
            &mut self.direct,
            &mut self.reverberation,
            &mut self.music,
            &mut self.noise,
        ]
    }

    /// Those that are not silent.
    pub fn sounding_mut(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        self.all_mut()
            .into_iter()
            .filter(|track| track.iter().any(|&sample| sample != 0.0))
    }

    pub fn add(&mut self, mut other: Self, gain: f32) {
        for (sum, track) in self.all_mut().into_iter().zip(other.all_mut()) {
            add_scaled(sum, track, gain);
        }
    }

    pub fn scale(&mut self, range: std::ops::Range<usize>, gain: f32) {
        self.sounding_mut()
            .for_each(|track| scale(&mut track[range.clone()], gain));
    }

    /// Applies a gain for each sample.
    pub fn modulate(&mut self, gains: &[f32]) {
        for track in self.sounding_mut() {
            track.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
        }
    }

    /// Applies a response in dB, given as a function of the frequency in Hz.
    pub fn filter(&mut self, response: impl Fn(f32) -> f32) {
        for track in self.sounding_mut() {
            *track = Spectrum::new(track).filtered(&response).samples();
        }
    }
}
