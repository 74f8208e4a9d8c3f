//! Algorithm 2 of Goh et al. (eq. 23-37), written plainly: the yardstick for the smoother.

use kalmer::internals::filters::voiced::{LONGEST_PERIOD as P, ORDER, SMOOTHING_LAG, SpeechModel};

const R: usize = SMOOTHING_LAG + 1;

/// The smoother as Goh et al. print it, with its whole covariance.
pub struct Algorithm2 {
    /// The paper's P₁, P₂ and P₃.
    speech: Vec<[f32; R]>,
    cross: Vec<[f32; P]>,
    excitation: Vec<[f32; P]>,
    state: [f32; R + P],
    envelope: [f32; ORDER],
}

/// Eq. 32-34: moves a block down its diagonal, puts in the new row and column, and takes off `gains · seenᵀ`.
#[inline(always)]
fn update<const WIDTH: usize>(block: &mut [[f32; WIDTH]], top: &[f32], left: &[f32], gains: &[f32], seen: &[f32]) {
    for row in (1..block.len()).rev() {
        let (above, rest) = block.split_at_mut(row);
        rest[0][0] = left[row - 1] - gains[row] * seen[0];
        for ((entry, earlier), seen) in rest[0][1..].iter_mut().zip(&above[row - 1]).zip(&seen[1..]) {
            *entry = earlier - gains[row] * seen;
        }
    }
    for ((entry, top), seen) in block[0].iter_mut().zip(top).zip(seen) {
        *entry = top - gains[0] * seen;
    }
}

impl Algorithm2 {
    pub fn new() -> Self {
        Self {
            speech: vec![[0.0; R]; R],
            cross: vec![[0.0; P]; R],
            excitation: vec![[0.0; P]; P],
            state: [0.0; R + P],
            envelope: [0.0; ORDER],
        }
    }

    /// As in the paper, `noisy` is the sample before the one that `model` belongs to.
    #[inline(always)]
    pub fn step(&mut self, model: &SpeechModel, noisy: f32, noise_variance: f32) -> f32 {
        let (lag, periodicity) = model
            .voicing
            .map_or((0, 0.0), |voicing| (voicing.period - 1, voicing.periodicity));
        let envelope = std::mem::replace(&mut self.envelope, model.envelope);
        let predict = |values: &[f32]| {
            envelope
                .iter()
                .zip(values)
                .map(|(weight, value)| weight * value)
                .sum::<f32>()
        };
        let f: [f32; R] = std::array::from_fn(|row| predict(&self.speech[row]) + self.cross[row][0]);
        let mut across = self.excitation[0];
        for (weight, row) in envelope.iter().zip(&self.cross) {
            for (sum, entry) in across.iter_mut().zip(row) {
                *sum += weight * entry;
            }
        }
        // The first column of Q: q₁, f, q₂ and q₄.
        let mut seen = [0.0; R + P];
        seen[0] = predict(&f) + across[0];
        seen[1..R].copy_from_slice(&f[..R - 1]);
        seen[R] = across[lag] * periodicity;
        seen[R + 1..].copy_from_slice(&across[..P - 1]);
        let q5: [f32; R] = std::array::from_fn(|row| self.cross[row][lag] * periodicity);
        let mut g = [0.0; P + 1];
        for (g, entry) in g[1..].iter_mut().zip(&self.excitation[lag]) {
            *g = entry * periodicity;
        }
        g[0] = g[1 + lag] * periodicity + model.excitation_variance;

        let gains = seen.map(|entry| entry / (seen[0] + noise_variance));
        update(&mut self.speech, &seen, &f, &gains, &seen);
        update(&mut self.cross, &seen[R..], &q5, &gains, &seen[R..]);
        update(&mut self.excitation, &g, &g[1..], &gains[R..], &seen[R..]);

        let prediction = predict(&self.state) + self.state[R];
        let repeated = self.state[R + lag] * periodicity;
        self.state.copy_within(..R + P - 1, 1);
        self.state[0] = prediction;
        self.state[R] = repeated;
        for (state, gain) in self.state.iter_mut().zip(gains) {
            *state += (noisy - prediction) * gain;
        }
        self.state[R - 1]
    }
}
