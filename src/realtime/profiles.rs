//! Carries profiles between the engine and the threads that save and load them. Neither side ever waits for the other.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use kalmer_engine::denoiser::hosting::Hosted;
use kalmer_engine::noise::profile::from_spectra;
use triple_buffer::{Input, Output, triple_buffer};

use crate::{Denoiser, Profile};

/// What Learn has found.
#[derive(Clone)]
struct Learned {
    /// That of the given profile which it replaces.
    generation: u32,
    /// `None` if Learn has found nothing since then.
    seconds: Option<f32>,
    /// Channel after channel.
    powers: Box<[f32]>,
}

/// Counts the profiles that have been given. The callback stamps each sample with it, so that a profile takes effect at
/// a definite sample, whichever thread runs the engine.
#[derive(Clone, Default)]
pub struct Generation(Arc<AtomicU32>);

impl Generation {
    pub fn get(&self) -> u32 {
        self.0.load(Ordering::Acquire)
    }
}

/// The end for the main thread and the editor.
pub struct ProfileHandle {
    given: Input<Option<Profile>>,
    last_given: Option<Profile>,
    learned: Output<Learned>,
    generation: Generation,
    bin_spacing_hz: f32,
    bins: usize,
}

/// The engine's end. It neither allocates nor frees.
pub struct ProfilePort {
    given: Output<Option<Profile>>,
    learned: Input<Learned>,
    /// That of the profile in use.
    generation: u32,
    published_seconds: Option<f32>,
}

/// Connects to a denoiser that has no profile yet.
pub fn connect(denoiser: &Denoiser) -> (ProfileHandle, ProfilePort) {
    let bins = denoiser.timing().bins();
    let (given_input, given_output) = triple_buffer(&None);
    let (learned_input, learned_output) = triple_buffer(&Learned {
        generation: 0,
        seconds: None,
        powers: vec![0.0; denoiser.channels() * bins].into(),
    });
    let handle = ProfileHandle {
        given: given_input,
        last_given: None,
        learned: learned_output,
        generation: Generation::default(),
        bin_spacing_hz: denoiser.timing().bin_spacing_hz(),
        bins,
    };
    let port = ProfilePort {
        given: given_output,
        learned: learned_input,
        generation: 0,
        published_seconds: None,
    };
    (handle, port)
}

impl ProfileHandle {
    pub fn generation(&self) -> Generation {
        self.generation.clone()
    }

    pub fn set(&mut self, profile: Option<Profile>) {
        self.given.write(profile.clone());
        self.last_given = profile;
        self.generation.0.fetch_add(1, Ordering::Release);
    }

    /// The profile that was last given or learned.
    pub fn get(&mut self) -> Option<Profile> {
        match self.learned_seconds() {
            Some(seconds) => {
                let spectra = self.learned.output_buffer().powers.chunks(self.bins);
                Some(from_spectra(self.bin_spacing_hz, seconds, spectra))
            }
            None => self.last_given.clone(),
        }
    }

    /// How much noise that profile has heard.
    pub fn seconds(&mut self) -> Option<f32> {
        self.learned_seconds()
            .or(self.last_given.as_ref().map(Profile::seconds))
    }

    fn learned_seconds(&mut self) -> Option<f32> {
        let learned = self.learned.read();
        learned.seconds.filter(|_| learned.generation == self.generation.get())
    }
}

impl ProfilePort {
    /// Before a sample that is stamped with `generation`: switches to the given profile, if that is new.
    pub fn receive(&mut self, generation: u32, denoiser: &mut Denoiser) {
        if generation != self.generation {
            self.generation = generation;
            self.published_seconds = None;
            denoiser.use_profile(self.given.read().as_ref());
        }
    }

    /// Makes known what Learn has found, if it has heard more. `is_learning` says that it may have, even if the
    /// length is the same as that of the pass before.
    pub fn publish(&mut self, denoiser: &Denoiser, is_learning: bool) {
        let seconds = denoiser.learned_seconds();
        if is_learning && seconds != self.published_seconds {
            let learned = self.learned.input_buffer_mut();
            learned.generation = self.generation;
            learned.seconds = seconds;
            for (target, spectrum) in learned
                .powers
                .chunks_mut(denoiser.timing().bins())
                .zip(denoiser.learned_spectra())
            {
                target.copy_from_slice(spectrum);
            }
            self.learned.publish();
        }
        self.published_seconds = seconds.filter(|_| is_learning);
    }
}
