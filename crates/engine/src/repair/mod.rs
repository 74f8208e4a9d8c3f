//! Repair: redraws clipped peaks and takes out clicks, at the host's rate.
//!
//! Each frame is mended from what has arrived by its end, so there is no latency. Its last samples are then a poor
//! guess, but its window all but hides them, and the next frame has them in its middle.

mod clicks;
mod clipping;
mod model;
mod smoother;

use self::clicks::ClickFinder;
use self::clipping::ClippingDetector;
use self::model::SpeechModel;
use self::smoother::{Doubt, GapSmoother};
use crate::dsp::TICKS_PER_WINDOW;
use crate::dsp::history::History;
use crate::dsp::stft::Framing;

/// A clipped peak is a long gap, and needs a fine model. A coarse one shows a click, and costs less to run throughout.
const PEAK_ORDER: usize = 128;
const CLICK_ORDER: usize = 32;
/// Each round fits the model to the peaks that the last one drew.
const MOST_ROUNDS: usize = 5;
/// The multiplications that the smoother may spend on more rounds than one, so that no input can make it late.
const MOST_WORK: usize = 8_000_000;

/// The repairs of one channel.
pub struct Repairer {
    framing: Framing,
    /// The input with the repairs so far.
    mended: History,
    clipping: ClippingDetector,
    clicks: ClickFinder,
    model: SpeechModel,
    smoother: GapSmoother,
    doubts: Vec<Doubt>,
    /// `mended`, with a first guess of each click taken out.
    guess: Box<[f32]>,
    /// Of the newest frame: what is wrong with each sample.
    errors: Box<[f32]>,
}

impl Repairer {
    pub fn new(framing: Framing) -> Self {
        // A click is judged against the frame before, too.
        let context = 2 * framing.window;
        Self {
            framing,
            mended: History::new(context + PEAK_ORDER),
            clipping: ClippingDetector::default(),
            clicks: ClickFinder::new(framing.window / TICKS_PER_WINDOW, context),
            model: SpeechModel::new(framing, context),
            smoother: GapSmoother::default(),
            doubts: Vec::with_capacity(framing.window),
            guess: vec![0.0; context + PEAK_ORDER].into(),
            errors: vec![0.0; framing.window].into(),
        }
    }

    pub fn reset(&mut self) {
        self.mended.reset();
        self.clipping = ClippingDetector::default();
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.mended.extend(samples);
    }

    /// Looks at the input's `frame` that has just ended, and returns how many samples of its last hop are clipped.
    pub fn find_clipping(&mut self, frame: &[f32]) -> usize {
        self.clipping.update(frame, self.framing);
        self.clipping.clipped(&frame[frame.len() - self.framing.hop..]).count()
    }

    /// What must be taken from each sample of that `frame`, if anything.
    pub fn mend(&mut self, frame: &[f32]) -> Option<&[f32]> {
        let window = self.framing.window;
        self.redraw_peaks(frame);
        let pairs = frame.iter().zip(self.mended.window(0, window));
        for (error, (input, mended)) in self.errors.iter_mut().zip(pairs) {
            *error = input - mended;
        }
        self.remove_clicks();
        let is_flawed = self.errors.iter().fold(false, |any, error| any | (*error != 0.0));
        is_flawed.then_some(&self.errors)
    }

    fn redraw_peaks(&mut self, input: &[f32]) {
        let window = self.framing.window;
        self.doubts.clear();
        self.doubts.extend(self.clipping.clipped(input).map(Doubt::missing));
        if self.doubts.is_empty() {
            return;
        }
        for _ in 0..(MOST_WORK / smoother::work(&self.doubts, PEAK_ORDER)).clamp(1, MOST_ROUNDS) {
            let signal = self.mended.window(0, 2 * window);
            self.model.fit::<PEAK_ORDER>(signal);
            self.model.filter(signal, window);
            let changes = self.smoother.solve(&self.model, &self.doubts);
            let mended = self.mended.newest_mut(window);
            for (&Doubt { index, .. }, change) in self.doubts.iter().zip(changes) {
                // The true peak lay beyond the clipped one.
                let sign = input[index].signum();
                mended[index] = sign * (sign * (mended[index] + change)).max(input[index].abs());
            }
        }
    }

    /// Only those of the first hop go for good, as the next frame judges the rest afresh.
    fn remove_clicks(&mut self) {
        let window = self.framing.window;
        let signal = self.mended.window(0, self.guess.len());
        self.model.fit::<CLICK_ORDER>(signal);
        self.model.filter(signal, 2 * window);
        self.clicks.find(&self.model, &signal[PEAK_ORDER..], &mut self.doubts);
        if self.doubts.is_empty() {
            return;
        }
        // That model has taken the clicks for a part of the voice. One that is fitted without them draws it better.
        self.guess.copy_from_slice(signal);
        for (doubt, change) in self.doubts.iter().zip(self.smoother.solve(&self.model, &self.doubts)) {
            self.guess[PEAK_ORDER + doubt.index] += change;
        }
        self.model.fit::<CLICK_ORDER>(&self.guess);
        self.model.filter(&self.guess, 2 * window);
        let first_errors = |index: usize| signal[PEAK_ORDER + index] - self.guess[PEAK_ORDER + index];
        self.clicks.weigh(&self.model, first_errors, &mut self.doubts);
        self.model.filter(signal, 2 * window);
        let changes = self.smoother.solve(&self.model, &self.doubts);
        let context = self.mended.newest_mut(2 * window);
        for (&Doubt { index, .. }, change) in self.doubts.iter().zip(changes) {
            self.errors[index - window] -= change;
            if index < window + self.framing.hop {
                context[index] += change;
            }
        }
    }
}
