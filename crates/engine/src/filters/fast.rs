//! The fast adaptive Kalman filter (its Table III): one gain for each frame, and no matrices.

/// The paper's b.
const FORGETTING: f32 = 0.99;
/// What the noise estimate is divided by in each frame of speech.
const SPEECH_DIVISOR: f32 = 1.2;

/// The running estimates from which each gain follows.
#[derive(Default)]
pub struct FastFilter {
    /// R_v.
    noise: f32,
    /// U.
    threshold: f32,
    /// The variance of the whole input, which a stream only knows up to now.
    overall: f32,
    frames: i32,
}

impl FastFilter {
    /// The gain (eq. 14) for the next frame, whose mean square is `power`. The noise estimate stays above `floor`,
    /// since the division alone would take it to zero in a long stretch of speech.
    pub fn gain(&mut self, power: f32, floor: f32) -> f32 {
        self.frames = self.frames.saturating_add(1);
        // Eq. 17: a plain mean at first, then one that forgets.
        let weight = (1.0 - FORGETTING) / (1.0 - FORGETTING.powi(self.frames));
        self.overall += weight * (power - self.overall);
        if self.frames == 1 {
            self.noise = power;
            self.threshold = power;
        }
        // Eq. 19 and 20 share their denominator, so the ratios compare as the variances do.
        if power <= self.overall || self.overall < 2.0 * self.noise {
            if power <= self.threshold {
                self.noise += weight * (power - self.noise);
            }
            self.threshold += weight * (power - self.threshold);
        } else {
            self.noise /= SPEECH_DIVISOR;
        }
        self.noise = self.noise.max(floor);
        if power > self.noise {
            1.0 - self.noise / power
        } else {
            0.0
        }
    }
}
