//! How much of each person reaches each other microphone, measured over the whole talk.
//!
//! While one person speaks, the ratio of another microphone's power to that person's is at its lowest, whatever the gains.
//! Between rooms it is next to nothing.

use std::array::from_fn;

use kalmer_engine::dsp::simd::log2;

use super::frames::{BANDS, Bands, Frame};

/// Of a microphone's power, at least this share is its own person's.
const OWN_SHARE: f32 = 0.25;
/// Of a talk, at least this share is room tone. Its mean power lies this far above that quantile.
const PAUSE_SHARE: f32 = 0.08;
const FLOOR_OVER_QUANTILE: f32 = 2.0;
/// The product of a pair's two couplings does not depend on their gains. Over this (−6 dB), they hear one person alike.
const MOST_PRODUCT: f32 = 0.25;
/// The better microphone then counts as that person's own, with the product of a usual table (−24 dB).
const USUAL_PRODUCT: f32 = 0.004;
/// Under this (−70 dB), they are not in one room.
const LEAST_PRODUCT: f32 = 1e-7;

/// Weights by the logarithm of a value, from −180 to 60 dB.
#[derive(Clone)]
struct Histogram([f32; Self::BINS]);

impl Histogram {
    const BINS: usize = 240;
    const BINS_PER_OCTAVE: f32 = 3.0;
    const LOWEST_OCTAVE: f32 = -60.0;
    const EMPTY: Self = Self([0.0; _]);

    fn add(&mut self, octaves: f32, weight: f32) {
        let bin = ((octaves - Self::LOWEST_OCTAVE) * Self::BINS_PER_OCTAVE) as usize;
        self.0[bin.min(Self::BINS - 1)] += weight;
    }

    /// Zero if it is empty.
    fn quantile(&self, share: f32) -> f32 {
        let mut missing = share * self.0.iter().sum::<f32>();
        let bin = self.0.iter().position(|weight| {
            missing -= weight;
            missing < 0.0
        });
        bin.map_or(0.0, |bin| {
            ((bin as f32 + 0.5) / Self::BINS_PER_OCTAVE + Self::LOWEST_OCTAVE).exp2()
        })
    }
}

/// Gathers the frames of all microphones.
pub struct Survey {
    /// For each microphone, of each band's power; and for each other, of its ratio to the other's.
    powers: Vec<[Histogram; BANDS]>,
    ratios: Vec<Vec<[Histogram; BANDS]>>,
    energies: Vec<Bands>,
}

/// What a survey has found.
pub struct Couplings {
    /// For each microphone and each person: its power for a unit in that person's own microphone.
    pub bleed: Vec<Vec<Bands>>,
    /// Each microphone's room tone.
    pub floors: Vec<Bands>,
    /// Factors on the microphones' powers that undo their gains.
    pub trims: Vec<f32>,
}

impl Survey {
    pub fn new(count: usize) -> Self {
        let empty = vec![[Histogram::EMPTY; BANDS]; count];
        Self {
            ratios: vec![empty.clone(); count],
            powers: empty,
            energies: vec![[0.0; BANDS]; count],
        }
    }

    pub fn add(&mut self, frames: &[Frame]) {
        // Digital silence says nothing: a track may have ended, or have been muted.
        let sounding = || frames.iter().enumerate().filter(|(_, frame)| frame.powers[1] > 0.0);
        let octaves = |frame: &Frame| frame.powers.map(|power| log2(power + f32::MIN_POSITIVE));
        let octaves: Vec<Bands> = frames.iter().map(octaves).collect();
        for (own, frame) in sounding() {
            for (band, powers) in self.powers[own].iter_mut().enumerate() {
                powers.add(octaves[own][band], 1.0);
                self.energies[own][band] += frame.powers[band];
            }
            for (other, source) in sounding().filter(|(other, _)| *other != own) {
                for (band, ratios) in self.ratios[own][other].iter_mut().enumerate() {
                    ratios.add(octaves[own][band] - octaves[other][band], source.powers[band]);
                }
            }
        }
    }

    pub fn couplings(&self) -> Couplings {
        let count = self.powers.len();
        let quantiles =
            |histograms: &[Histogram; BANDS], share: f32| -> Bands { from_fn(|band| histograms[band].quantile(share)) };
        let of_microphone = |ratios: &Vec<_>| ratios.iter().map(|ratios| quantiles(ratios, OWN_SHARE)).collect();
        let mut bleed: Vec<Vec<Bands>> = self.ratios.iter().map(of_microphone).collect();
        let floor = |powers| quantiles(powers, PAUSE_SHARE).map(|power| FLOOR_OVER_QUANTILE * power);
        let floors: Vec<Bands> = self.powers.iter().map(floor).collect();
        let total = |powers: &Bands| powers.iter().sum::<f32>() + f32::MIN_POSITIVE;
        let clarity = |microphone: usize| total(&self.energies[microphone]) / total(&floors[microphone]);

        // For each microphone, the logarithm of its gain against each in its room, itself included.
        let mut gains = vec![vec![0.0]; count];
        for (first, second) in (0..count).flat_map(|second| (0..second).map(move |first| (first, second))) {
            let [better, worse] = if clarity(first) >= clarity(second) {
                [first, second]
            } else {
                [second, first]
            };
            let mut into_better = self.broadband(&bleed[better][worse], worse);
            let into_worse = self.broadband(&bleed[worse][better], better);
            let product = into_better * into_worse;
            if product < LEAST_PRODUCT {
                continue;
            }
            if product > MOST_PRODUCT {
                bleed[better][worse] = bleed[better][worse].map(|share| share * USUAL_PRODUCT / product);
                into_better *= USUAL_PRODUCT / product;
            }
            let gain = 0.5 * (into_better / into_worse).ln();
            gains[better].push(gain);
            gains[worse].push(-gain);
        }
        let trim = |gains: &Vec<f32>| (-gains.iter().sum::<f32>() / gains.len() as f32).exp();
        Couplings {
            bleed,
            floors,
            trims: gains.iter().map(trim).collect(),
        }
    }

    /// The geometric mean of a coupling over the bands, by the energy that its `source` has in each.
    fn broadband(&self, coupling: &Bands, source: usize) -> f32 {
        let energies = &self.energies[source];
        let terms = coupling
            .iter()
            .zip(energies)
            .map(|(share, energy)| energy * (share + f32::MIN_POSITIVE).ln());
        let total: f32 = energies.iter().sum();
        if total > 0.0 {
            (terms.sum::<f32>() / total).exp()
        } else {
            0.0
        }
    }
}
