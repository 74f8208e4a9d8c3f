//! What the network sees. Every feature is a ratio, so the input's level does not matter.

use std::array::from_fn;

use super::bands::{self, BANDS, Bands, CORE_BANDS};
use super::frame::Frame;
use super::network::{FEATURES, PADDING_BANDS};
use super::opinion::Opinions;
use crate::dsp::history::{History, Ring};
use crate::dsp::simd::log2;
use crate::dsp::{CORE_HOP, Complex32, TINY_POWER};

/// Frames (about a second) over which the loudest sets the level of reference.
const PEAK_FRAMES: usize = 64;
/// Frames in the running mean of each band.
const MEAN_FRAMES: f32 = 32.0;
/// Running means this far below the tracked noise (18 dB, as a binary logarithm) are left from a quieter scene.
const STALE_SHORTFALL: f32 = 6.0;
/// Powers are floored 90 dB below the level of reference, so that an empty band looks the same at any rate.
const FLOOR: f32 = 1e-9;

/// A frame's levels in each band, as binary logarithms.
struct Levels {
    power: Bands,
    noise: Bands,
    mean: Bands,
    peak: f32,
    /// How steadily each band's phase turns, up to the frame before this one: 1 for a pure tone.
    steadiness: Bands,
    /// Where in the frame each band's energy lies, as a turn of phase from one bin to the next.
    timing: [Bands; 2],
    learned: bool,
}

impl Levels {
    const SILENT: Self = Self {
        power: [0.0; BANDS],
        noise: [0.0; BANDS],
        mean: [0.0; BANDS],
        peak: 0.0,
        steadiness: [0.0; BANDS],
        timing: [[0.0; BANDS]; 2],
        learned: false,
    };
}

pub struct Features {
    levels: Ring<Levels>,
    totals: History,
    /// Unit phasors of the last two frames' core bins.
    phasors: [[Complex32; CORE_HOP + 1]; 2],
    frames: f32,
}

impl Features {
    /// `depth` is the greatest age, in frames, that will be asked for.
    pub fn new(depth: usize) -> Self {
        Self {
            levels: Ring::new(depth + 1, || Levels::SILENT),
            totals: History::new(PEAK_FRAMES),
            phasors: [[Complex32::ZERO; CORE_HOP + 1]; 2],
            frames: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.levels.items_mut().fill_with(|| Levels::SILENT);
        self.totals.reset();
        self.phasors = [[Complex32::ZERO; CORE_HOP + 1]; 2];
        self.frames = 0.0;
    }

    /// Takes in the newest frame.
    #[inline(always)]
    pub fn push(&mut self, frame: &Frame) {
        if frame.fresh_start {
            self.totals.reset();
            self.frames = 0.0;
        }
        // From 94 Hz to 4 kHz: the same at every rate, and deaf to DC and rumble.
        self.totals
            .push(frame.powers[3..CORE_HOP].iter().sum::<f32>() / CORE_HOP as f32);
        let peak = self
            .totals
            .window(0, PEAK_FRAMES)
            .iter()
            .fold(TINY_POWER, |peak, &total| peak.max(total));
        let logarithms = |values: &[f32]| bands::means(values).map(|mean| log2(mean + FLOOR * peak));
        let (power, noise) = (logarithms(&frame.powers), logarithms(&frame.noise));
        let shortfall: f32 = noise[..CORE_BANDS]
            .iter()
            .zip(self.levels.at(0).mean)
            .map(|(noise, mean)| noise - mean)
            .sum();
        if !frame.learned && shortfall > STALE_SHORTFALL * CORE_BANDS as f32 {
            self.frames = 0.0;
        }
        self.frames = (self.frames + 1.0).min(MEAN_FRAMES);
        let (last_mean, weight) = (&self.levels.at(0).mean, 1.0 / self.frames);
        let mean = from_fn(|band| last_mean[band] + weight * (power[band] - last_mean[band]));

        let phasors: [Complex32; CORE_HOP + 1] =
            from_fn(|bin| frame.spectrum[bin] * (1.0 / (frame.powers[bin] + TINY_POWER).sqrt()));
        let [last, earlier] = &self.phasors;
        let bend: [f32; CORE_HOP] = from_fn(|bin| (phasors[bin] * earlier[bin] * (last[bin] * last[bin]).conj()).re);
        let turns: [Complex32; CORE_HOP] = from_fn(|bin| {
            let below = if bin > 0 {
                phasors[bin] * phasors[bin - 1].conj()
            } else {
                Complex32::ZERO
            };
            (phasors[bin + 1] * phasors[bin].conj() + below) * -0.5
        });
        self.phasors = [phasors, *last];

        *self.levels.advance() = Levels {
            power,
            noise,
            mean,
            peak: log2(peak),
            steadiness: bands::means(&bend),
            timing: [
                bands::means(&turns.map(|turn| turn.re)),
                bands::means(&turns.map(|turn| turn.im)),
            ],
            learned: frame.learned,
        };
    }

    /// Writes the network's input for `frame`, which was pushed `age` frames ago. It sees three frames ahead,
    /// which have arrived by the time that the first iteration has covered the frame.
    pub fn write(&self, age: usize, frame: &Frame, opinions: &Opinions, input: &mut [f32]) {
        let [now, next, later, latest] = from_fn(|ahead| self.levels.at(age - ahead));
        let ratio = |upper: f32, lower: f32| ((upper - lower) * 0.2).clamp(-3.0, 4.0);
        let powers = bands::means(&frame.powers);
        let [details, revisions] = [&opinions.last, &opinions.revision].map(|opinion| {
            let details = bands::means(&opinion.detail.map(|bin| bin.norm_sqr()));
            from_fn::<_, BANDS, _>(|band| (details[band] / (powers[band] + TINY_POWER)).sqrt().min(2.0))
        });
        let (rows, _) = input[PADDING_BANDS * FEATURES..].as_chunks_mut::<FEATURES>();
        for (band, row) in rows[..BANDS].iter_mut().enumerate() {
            let noise = latest.noise[band];
            *row = [
                ratio(now.power[band], noise),
                ratio(next.power[band], noise),
                ratio(later.power[band], noise),
                ratio(latest.power[band], noise),
                0.6 * ratio(now.power[band], latest.peak - 8.0),
                ratio(now.power[band], latest.mean[band]),
                next.steadiness[band],
                now.timing[0][band],
                now.timing[1][band],
                f32::from(latest.learned),
                2.0 * opinions.last.share[band].clamp(-0.5, 2.0),
                2.0 * details[band],
                4.0 * opinions.revision.share[band].clamp(-1.0, 1.0),
                4.0 * revisions[band],
            ];
        }
    }
}
