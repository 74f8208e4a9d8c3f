//! A Kalman smoother for a stretch in which only a few samples are in doubt.
//!
//! The others are known exactly, so in the information form its estimate is the solution of one banded system: the
//! samples that make the model's prediction error least (Janssen, Veldhuis and Vries, 1986).

use super::PEAK_ORDER;
use super::model::SpeechModel;
use crate::dsp::simd::{Arch, vectorized};

/// Nine tenths of a frame at 48 kHz. It bounds the work.
const MOST_DOUBTS: usize = 1400;
/// Places for a row of the band, up to the diagonal.
const ROW: usize = PEAK_ORDER + 1;
/// An error has little bass, so a change that neighbouring samples share costs this much more than its parts.
const BASS_COST: f32 = 5.0;

/// A sample that cannot be trusted.
#[derive(Clone, Copy)]
pub struct Doubt {
    /// In the model's residual.
    pub index: usize,
    /// The variance of the model's excitation over that of the sample's error.
    pub trust: f32,
}

impl Doubt {
    pub fn missing(index: usize) -> Self {
        Self { index, trust: 0.0 }
    }
}

/// The first of the `doubts` that a model of this `order` ties to the one at `row`.
fn first_tied(doubts: &[Doubt], row: usize, order: usize) -> usize {
    doubts[..row].partition_point(|earlier| earlier.index + order < doubts[row].index)
}

/// About how many multiplications a solution takes.
pub fn work(doubts: &[Doubt], order: usize) -> usize {
    let row_work = |row: usize| (row - first_tied(doubts, row, order)).pow(2) / 2 + order;
    (0..doubts.len()).map(row_work).sum()
}

#[inline(always)]
fn dot<T: Copy + Into<f64>>(left: &[T], right: &[T]) -> f64 {
    let length = left.len().min(right.len());
    let [(left, left_rest), (right, right_rest)] = [&left[..length], &right[..length]].map(<[T]>::as_chunks::<8>);
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            sums[lane] += left[lane].into() * right[lane].into();
        }
    }
    let rest = left_rest.iter().zip(right_rest);
    let rest = rest.map(|(&left, &right)| left.into() * right.into());
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest.sum::<f64>()
}

/// Its working memory.
pub struct GapSmoother {
    arch: Arch,
    /// Cholesky's factor. Each row starts at the first column that is tied to it.
    factor: Box<[f64]>,
    firsts: Vec<usize>,
    changes: Vec<f64>,
}

impl Default for GapSmoother {
    fn default() -> Self {
        Self {
            arch: Arch::new(),
            factor: vec![0.0; MOST_DOUBTS * ROW].into(),
            firsts: Vec::with_capacity(MOST_DOUBTS),
            changes: Vec::with_capacity(MOST_DOUBTS),
        }
    }
}

impl GapSmoother {
    /// What must be added to each of the `doubts`, which are in order. It gives none if it cannot tell.
    pub fn solve(&mut self, model: &SpeechModel, doubts: &[Doubt]) -> impl Iterator<Item = f32> {
        self.changes.clear();
        if (1..=MOST_DOUBTS).contains(&doubts.len()) {
            vectorized!(self.arch, |_simd| {
                self.eliminate(model, doubts);
                self.substitute();
            });
        }
        if !self.changes.iter().all(|change| change.is_finite()) {
            self.changes.clear();
        }
        self.changes.iter().map(|&change| change as f32)
    }

    /// The pass forward in time.
    #[inline(always)]
    fn eliminate(&mut self, SpeechModel { taps, residual, .. }: &SpeechModel, doubts: &[Doubt]) {
        let order = taps.len() - 1;
        let mut ties = [0.0; ROW];
        for (lag, tie) in ties[..=order].iter_mut().enumerate() {
            *tie = dot(taps, &taps[lag..]);
        }
        self.firsts.clear();
        for (row, doubt) in doubts.iter().enumerate() {
            let first = first_tied(doubts, row, order);
            self.firsts.push(first);
            let later = &residual[doubt.index..];
            let tie = |lag: usize| match taps.get(..later.len()) {
                // Near the end, fewer errors follow than the sample has a part in.
                Some(fewer) => dot(fewer, &taps[lag..]),
                None => ties[lag],
            };
            let (earlier_rows, own) = self.factor.split_at_mut(row * ROW);
            for column in first..row {
                let other = &earlier_rows[column * ROW + first - self.firsts[column]..];
                let done = column - first;
                let lag = doubt.index - doubts[column].index;
                let shared =
                    BASS_COST * (doubt.trust * doubts[column].trust).sqrt() * (1.0 - lag as f32 / taps.len() as f32);
                own[done] = (tie(lag) + f64::from(shared) - dot(&own[..done], other)) / other[done];
            }
            let (known, diagonal) = own.split_at_mut(row - first);
            diagonal[0] = (tie(0) + f64::from((1.0 + BASS_COST) * doubt.trust) - dot(known, known)).sqrt();
            let change = (-dot(taps, later) - dot(known, &self.changes[first..])) / diagonal[0];
            self.changes.push(change);
        }
    }

    /// And the one back.
    #[inline(always)]
    fn substitute(&mut self) {
        for (row, &first) in self.firsts.iter().enumerate().rev() {
            let own = &self.factor[row * ROW..];
            let change = self.changes[row] / own[row - first];
            self.changes[row] = change;
            for (earlier, weight) in self.changes[first..row].iter_mut().zip(own) {
                *earlier -= weight * change;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::stft::Framing;

    #[test]
    fn no_change_to_a_doubted_sample_lessens_the_prediction_error() {
        let signal = crate::synthetic::voice(8000, 3000, 0.1, 1);
        let mut model = SpeechModel::new(Framing::CORE, 256);
        model.fit::<32>(&signal);
        model.filter(&signal, 256);
        let doubts: Vec<Doubt> = [3..9, 30..33, 120..121, 240..250]
            .into_iter()
            .flatten()
            .map(Doubt::missing)
            .collect();
        let mut residual = model.residual.clone();
        for (doubt, change) in doubts.iter().zip(GapSmoother::default().solve(&model, &doubts)) {
            for (error, tap) in residual[doubt.index..].iter_mut().zip(&model.taps) {
                *error += change * tap;
            }
        }
        let steepest = |residual: &[f32]| {
            let slopes = doubts
                .iter()
                .map(|doubt| dot(&model.taps, &residual[doubt.index..]).abs());
            slopes.fold(0.0, f64::max)
        };
        assert!(steepest(&residual) < 1e-4 * steepest(&model.residual));
    }
}
