//! Keeps a long-term spectrum for each of a few speakers, and tells whose turn it is.

use std::array::from_fn;

use crate::spectral::bands::{BANDS, Bands};
use crate::spectral::octaves::{self, OCTAVES, Octaves};

const MOST_SPEAKERS: usize = 4;
/// The speech over which the recent spectrum and each speaker's are averaged.
const RECENT_SECONDS: f32 = 1.2;
const LONG_SECONDS: f32 = 20.0;
/// The distances, in dB, at which the recent spectrum is a new speaker's, and by which a known one must be nearer.
const STRANGE_DB: f32 = 6.0;
const NEARER_DB: f32 = 1.5;
/// A speaker must have been heard for this long before another can differ from it.
const SETTLED_SECONDS: f32 = 2.0;
/// Octaves that hold less than this share (−35 dB) are all alike.
const LEAST_SHARE: f32 = 3e-4;

/// A running mean of band powers.
#[derive(Clone, Copy)]
struct Mean {
    powers: Bands,
    seconds: f32,
}

impl Mean {
    const EMPTY: Self = Self {
        powers: [0.0; BANDS],
        seconds: 0.0,
    };

    #[inline(always)]
    fn add(&mut self, powers: &Bands, seconds: f32, memory_seconds: f32) {
        self.seconds = (self.seconds + seconds).min(memory_seconds);
        let rate = seconds / self.seconds;
        self.powers = from_fn(|band| self.powers[band] + rate * (powers[band] - self.powers[band]));
    }

    #[inline(always)]
    fn shape_db(&self) -> Octaves {
        let powers = octaves::sums(&self.powers);
        let total: f32 = powers.iter().sum();
        powers.map(|power| 10.0 * (power / total + LEAST_SHARE).log10())
    }
}

/// The speakers on one channel.
pub struct Timbres {
    recent: Mean,
    speakers: [Mean; MOST_SPEAKERS],
    /// As each was when it was last heard.
    shapes_db: [Octaves; MOST_SPEAKERS],
    current: usize,
}

impl Default for Timbres {
    fn default() -> Self {
        Self {
            recent: Mean::EMPTY,
            speakers: [Mean::EMPTY; _],
            shapes_db: [[0.0; _]; _],
            current: 0,
        }
    }
}

impl Timbres {
    /// Takes in a frame of speech, against the speaker's usual power. Returns the present speaker's spectrum.
    #[inline(always)]
    pub fn update(&mut self, powers: &Bands, seconds: f32) -> &Bands {
        self.recent.add(powers, seconds, RECENT_SECONDS);
        self.choose_speaker();
        let speaker = &mut self.speakers[self.current];
        speaker.add(powers, seconds, LONG_SECONDS);
        self.shapes_db[self.current] = speaker.shape_db();
        &speaker.powers
    }

    #[inline(always)]
    fn choose_speaker(&mut self) {
        if self.speakers[self.current].seconds < SETTLED_SECONDS {
            return;
        }
        let recent = self.recent.shape_db();
        let distance = |speaker: usize| {
            let squares = (0..OCTAVES).map(|octave| (recent[octave] - self.shapes_db[speaker][octave]).powi(2));
            (squares.sum::<f32>() / OCTAVES as f32).sqrt()
        };
        let least = |key: &dyn Fn(usize) -> f32| (0..MOST_SPEAKERS).min_by(|&a, &b| key(a).total_cmp(&key(b)));
        let nearest = least(&distance).unwrap_or(0);
        if distance(nearest) > STRANGE_DB {
            self.current = least(&|speaker| self.speakers[speaker].seconds).unwrap_or(0);
            self.speakers[self.current] = self.recent;
        } else if distance(nearest) + NEARER_DB < distance(self.current) {
            self.current = nearest;
        }
    }
}
