//! Predicts mains hum and buzz from their past, and subtracts them.
//!
//! Their harmonics lie too close together for a gain to cut between them, so under a word they would stay. But they
//! repeat exactly, and what repeats can be subtracted without touching the voice. A cheap [`detector`] looks for them,
//! and only then does the canceller run. It adds no delay.

mod detector;
mod guard;
mod waveform;

use self::detector::MainsDetector;
pub use self::guard::SubtractionGuard;
use self::waveform::WaveformFilter;
use crate::dsp::Complex32;
use crate::dsp::fourier::Fourier;
use crate::dsp::stft::Framing;

/// Points in one period of the waveform: enough to interpolate its highest harmonic in straight lines.
const TABLE: usize = 2048;
/// Periods (about three seconds) without a sign of the hum, after which the canceller stops.
const PATIENCE_PERIODS: u32 = 150;
/// The share of a period over which the jump from one prediction to the next is spread, so that it cannot click.
const JOIN_PERIODS: f64 = 0.25;

/// Takes the hum out of one channel.
pub struct HumCanceller {
    sample_rate: f64,
    detector: MainsDetector,
    filter: WaveformFilter,
    fourier: Fourier,
    /// One period of the predicted hum, and its first point again.
    table: Box<[f32]>,
    /// What the prediction has left in this period, gathered by phase.
    residual: Box<[f32]>,
    /// How far this period's prediction starts above where the last one would have gone on.
    jump: f32,
    /// In periods.
    phase: f64,
    /// Periods for each sample; `None` while there is no hum.
    step: Option<f64>,
    /// Whether this period holds digital silence, and so says nothing.
    has_gap: bool,
    unconfirmed_periods: u32,
}

impl HumCanceller {
    pub fn new(sample_rate: u32, framing: Framing) -> Self {
        Self {
            sample_rate: sample_rate.into(),
            detector: MainsDetector::new(sample_rate, framing),
            filter: WaveformFilter::default(),
            fourier: Fourier::new(TABLE),
            table: vec![0.0; TABLE + 1].into(),
            residual: vec![0.0; TABLE + 1].into(),
            jump: 0.0,
            phase: 0.0,
            step: None,
            has_gap: false,
            unconfirmed_periods: 0,
        }
    }

    pub fn reset(&mut self) {
        self.detector.reset();
        self.step = None;
    }

    pub fn is_running(&self) -> bool {
        self.step.is_some()
    }

    /// Looks for hum in the newest frame, and starts if there is some. See [`MainsDetector::update`].
    #[inline(always)]
    pub fn search(&mut self, spectrum: &[Complex32], tones: &[Complex32], noise: &[f32]) {
        if !self.is_running()
            && let Some(hertz) = self.detector.update(spectrum, tones, noise)
        {
            let step = f64::from(hertz) / self.sample_rate;
            self.filter.start((0.47 / step) as usize);
            self.table.fill(0.0);
            self.residual.fill(0.0);
            self.jump = 0.0;
            self.phase = 0.0;
            self.step = Some(step);
            self.has_gap = false;
            self.unconfirmed_periods = 0;
        }
    }

    /// Subtracts the hum from the next samples. A stretch that `is_silent` stays so.
    pub fn cancel(&mut self, samples: &mut [f32], is_silent: bool) {
        let mut samples = samples.iter_mut();
        while let Some(step) = self.step {
            // A local copy can stay in a register.
            let mut phase = self.phase;
            while phase < 1.0
                && let Some(sample) = samples.next()
            {
                self.has_gap |= is_silent;
                if !is_silent {
                    *sample = self.subtract(*sample, phase);
                }
                phase += step;
            }
            if phase < 1.0 {
                self.phase = phase;
                return;
            }
            self.phase = phase - 1.0;
            self.end_period(step);
        }
    }

    /// Takes the prediction from one sample, and gathers what is left.
    #[inline(always)]
    fn subtract(&mut self, sample: f32, phase: f64) -> f32 {
        // A correction can leave the phase just below zero.
        let position = (phase + 1.0) * TABLE as f64;
        let whole = position as i32;
        let fraction = (position - f64::from(whole)) as f32;
        let index = whole as usize % TABLE;
        let left = sample - (self.table[index] + fraction * (self.table[index + 1] - self.table[index]));
        self.residual[index] += (1.0 - fraction) * left;
        self.residual[index + 1] += fraction * left;
        left + self.jump * (1.0 - phase / JOIN_PERIODS).max(0.0) as f32
    }

    fn end_period(&mut self, step: f64) {
        self.unconfirmed_periods += 1;
        let old_start = self.table[0];
        if !std::mem::take(&mut self.has_gap) {
            self.learn(step);
        }
        self.jump = self.table[0] - old_start;
        self.residual.fill(0.0);
        if self.unconfirmed_periods > PATIENCE_PERIODS {
            self.reset();
        }
    }

    fn learn(&mut self, step: f64) {
        self.fourier.samples.copy_from_slice(&self.residual[..TABLE]);
        self.fourier.samples[0] += self.residual[TABLE];
        self.fourier.forward();
        let correction = self.filter.update(&self.fourier.bins, step as f32);
        self.phase += f64::from(correction.phase);
        self.step = Some(step * (1.0 + f64::from(correction.frequency)));
        if correction.is_confirmed {
            self.unconfirmed_periods = 0;
        }
        self.fourier.bins.fill(Complex32::ZERO);
        self.filter.predict(&mut self.fourier.bins);
        self.fourier.inverse();
        self.table[..TABLE].copy_from_slice(&self.fourier.samples);
        self.table[TABLE] = self.table[0];
    }
}
