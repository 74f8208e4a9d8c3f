//! The features of the newest frame, for the network's first stage.

use std::array::from_fn;
use std::f32::consts::TAU;

use super::{NEIGHBOURS, Summary, USUAL_BELOW_PEAK, level_ratio};
use crate::dsp::history::History;
use crate::dsp::simd::log2;
use crate::dsp::stft::Framing;
use crate::dsp::{CORE_HOP, Complex32, LOWEST_VOICE_BIN, TINY_POWER};
use crate::spectral::bands::{self, BAND_BINS, BANDS, Bands, CORE_BANDS};
use crate::spectral::frame::Frame;
use crate::spectral::harmonics::HarmonicComb;

/// Values for each band that describe the newest frame.
pub const SPECTRUM_FEATURES: usize = 20;

/// Windows (about a second) over which the loudest frame sets the level of reference.
const PEAK_WINDOWS: usize = 32;
/// The fall of each slow peak in one window, as a binary logarithm (3 and 0.75 dB a second). The second keeps a near
/// voice's level in mind through a long pause, against which babble is far away.
const SLOW_PEAK_FALLS: [f32; 2] = [0.032, 0.008];
/// The most by which a slow peak exceeds the other, as a binary logarithm (36 dB).
const SLOW_PEAK_LEAD: f32 = 12.0;
/// A noise within this of the slow peak, as a binary logarithm (6 dB), has set that peak.
const NOISE_AT_PEAK: f32 = 2.0;
/// Windows in the running mean of each band.
const MEAN_WINDOWS: f32 = 16.0;
/// The fall of each band's two decaying peaks in one window, as a binary logarithm. They stand for the echo that a
/// room would leave, at reverberation times of 0.3 and 0.9 s.
const ECHO_FALLS: [f32; 2] = [2.1, 0.7];
/// Powers are floored 90 dB below the level of reference, so that an empty band looks the same at any rate.
const FLOOR: f32 = 1e-9;

/// The mean real and imaginary parts in each band.
#[inline(always)]
fn complex_means<const BINS: usize>(value: impl Fn(usize) -> Complex32) -> [Bands; 2] {
    let mut real = [0.0; BINS];
    let mut imaginary = [0.0; BINS];
    for bin in 0..BINS {
        Complex32 {
            re: real[bin],
            im: imaginary[bin],
        } = value(bin);
    }
    [bands::means(&real), bands::means(&imaginary)]
}

/// Makes features from one channel's frames.
pub struct SpectrumFeatures {
    /// The hop, in windows.
    hop_share: f32,
    /// Undoes the turn of phase that one hop gives a tone at the centre of each core bin.
    hop_turns: [Complex32; CORE_HOP],
    comb: HarmonicComb,
    /// Of the frame that was described last.
    pub summary: Summary,
    /// The power of the voice's band in each recent frame.
    totals: History,
    peak_frames: usize,
    slow_peaks: [f32; 2],
    echoes: [Bands; 2],
    mean: Bands,
    /// How much has gone into `mean`, in windows.
    mean_windows: f32,
    /// Of the last frame: the core bins as unit phasors, and how each had turned since the frame before.
    last_phasors: [Complex32; CORE_HOP],
    last_advances: [Complex32; CORE_HOP],
}

impl SpectrumFeatures {
    pub fn new(framing: Framing) -> Self {
        let hop_share = framing.hop as f32 / framing.window as f32;
        let peak_frames = PEAK_WINDOWS * framing.window / framing.hop;
        Self {
            hop_share,
            hop_turns: from_fn(|bin| Complex32::cis(-TAU * (hop_share * bin as f32).fract())),
            comb: HarmonicComb::default(),
            summary: Summary::SILENT,
            totals: History::new(peak_frames),
            peak_frames,
            slow_peaks: [f32::MIN; 2],
            echoes: [[Summary::SILENT_LEVEL; BANDS]; 2],
            mean: [0.0; BANDS],
            mean_windows: 0.0,
            last_phasors: [Complex32::ZERO; CORE_HOP],
            last_advances: [Complex32::ZERO; CORE_HOP],
        }
    }

    pub fn reset(&mut self) {
        self.summary = Summary::SILENT;
        self.totals.reset();
        self.slow_peaks.fill(f32::MIN);
        self.echoes.fill([Summary::SILENT_LEVEL; BANDS]);
        self.mean.fill(0.0);
        self.mean_windows = 0.0;
        self.last_phasors.fill(Complex32::ZERO);
        self.last_advances.fill(Complex32::ZERO);
    }

    /// Takes in the newest frame, and writes [`SPECTRUM_FEATURES`] for each band.
    #[inline(always)]
    pub fn describe(&mut self, frame: &Frame, output: &mut [f32]) {
        let peak = self.follow_peak(frame);
        let levels = |powers: &[f32]| bands::means(powers).map(|mean| log2(mean + FLOOR * peak));
        // Padded with zeros, so that every bin has its neighbours.
        let mut padded = [Complex32::ZERO; BAND_BINS + 2 * NEIGHBOURS];
        for ((phasor, bin), power) in padded[NEIGHBOURS..].iter_mut().zip(&frame.spectrum).zip(&frame.powers) {
            *phasor = bin * (power + FLOOR * peak).sqrt().recip();
        }
        let turn = |bin: usize, distance: usize| {
            let own = padded[NEIGHBOURS + bin];
            0.5 * (padded[NEIGHBOURS + bin + distance] * own.conj() + own * padded[NEIGHBOURS + bin - distance].conj())
        };
        let now = Summary {
            power: levels(&frame.powers),
            noise: levels(&frame.noise.best),
            peak: log2(peak),
            timing: [
                complex_means::<BAND_BINS>(|bin| turn(bin, 1)),
                complex_means::<BAND_BINS>(|bin| turn(bin, 2)),
            ],
        };
        self.follow_mean(frame, &now.power);

        let phasors: [Complex32; CORE_HOP] = from_fn(|bin| padded[NEIGHBOURS + bin]);
        let advances: [Complex32; CORE_HOP] = from_fn(|bin| phasors[bin] * self.last_phasors[bin].conj());
        // How far a tone lies from its bin's centre, and how that has changed: 1 for a steady tone.
        let detuning = complex_means::<CORE_HOP>(|bin| advances[bin] * self.hop_turns[bin]);
        let glide = complex_means::<CORE_HOP>(|bin| advances[bin] * self.last_advances[bin].conj());
        self.last_phasors = phasors;
        self.last_advances = advances;

        let comb = bands::means(&self.comb.find(frame)[..CORE_HOP]);
        let tracked = if frame.noise.is_learned {
            levels(&frame.noise.tracked)
        } else {
            now.noise
        };
        let last = &self.summary;
        for (band, features) in output.as_chunks_mut::<SPECTRUM_FEATURES>().0.iter_mut().enumerate() {
            let power = now.power[band];
            *features = [
                level_ratio(power, now.noise[band]),
                0.6 * level_ratio(power, now.peak - USUAL_BELOW_PEAK),
                level_ratio(power, self.mean[band]),
                level_ratio(power, last.power[band]).clamp(-2.0, 2.0),
                (power - now.noise[band]).clamp(0.0, 4.0) * 0.4 - 0.5,
                0.5 * level_ratio(self.slow_peaks[0], now.peak),
                f32::from(frame.noise.is_learned),
                2.0 * comb[band],
                now.timing[0][0][band],
                now.timing[0][1][band],
                now.timing[1][0][band],
                now.timing[1][1][band],
                detuning[0][band],
                detuning[1][band],
                glide[0][band],
                glide[1][band],
                2.0 * level_ratio(tracked[band], now.noise[band]).clamp(-1.5, 1.5),
                level_ratio(power, self.echoes[0][band]).clamp(-2.0, 2.0),
                level_ratio(power, self.echoes[1][band]).clamp(-2.0, 2.0),
                0.5 * level_ratio(self.slow_peaks[1], now.peak),
            ];
        }
        for (echoes, fall) in self.echoes.iter_mut().zip(ECHO_FALLS) {
            for (echo, power) in echoes.iter_mut().zip(now.power) {
                *echo = echo.max(power) - fall * self.hop_share;
            }
        }
        self.summary = now;
    }

    /// Returns the power of the loudest recent frame.
    #[inline(always)]
    fn follow_peak(&mut self, frame: &Frame) -> f32 {
        if frame.fresh_start {
            self.totals.reset();
            // The voice's level outlasts a gate, but that of a roar which has ended says nothing.
            let last_noise = &self.summary.noise[..CORE_BANDS];
            if last_noise.iter().sum::<f32>() / CORE_BANDS as f32 > self.slow_peaks[0] - NOISE_AT_PEAK {
                self.slow_peaks.fill(f32::MIN);
            }
        }
        // Only the core band, which is the same at every rate.
        self.totals
            .push(frame.powers[LOWEST_VOICE_BIN..CORE_HOP].iter().sum::<f32>() / CORE_HOP as f32);
        let peak = self
            .totals
            .window(0, self.peak_frames)
            .iter()
            .fold(TINY_POWER, |peak, &total| peak.max(total));
        for (slow_peak, fall) in self.slow_peaks.iter_mut().zip(SLOW_PEAK_FALLS) {
            let fallen = *slow_peak - fall * self.hop_share;
            *slow_peak = fallen.max(log2(peak)).min(log2(peak) + SLOW_PEAK_LEAD);
        }
        peak
    }

    #[inline(always)]
    fn follow_mean(&mut self, frame: &Frame, levels: &Bands) {
        if frame.fresh_start {
            self.mean_windows = 0.0;
        }
        if frame.has_gap && self.mean_windows > 0.0 {
            return;
        }
        self.mean_windows = (self.mean_windows + self.hop_share).min(MEAN_WINDOWS);
        let weight = self.hop_share / self.mean_windows;
        for (mean, level) in self.mean.iter_mut().zip(levels) {
            *mean += weight * (level - *mean);
        }
    }
}
