//! Linear prediction by the autocorrelation method.

/// An autoregressive model: `x(n) = Σ coefficients[k] · x(n − 1 − k) + e(n)`.
#[derive(Clone, Copy, Debug)]
pub struct Autoregression<const ORDER: usize> {
    pub coefficients: [f32; ORDER],
    /// The variance of `e`.
    pub variance: f32,
}

impl<const ORDER: usize> Default for Autoregression<ORDER> {
    fn default() -> Self {
        Self::white(0.0)
    }
}

impl<const ORDER: usize> Autoregression<ORDER> {
    pub fn white(variance: f32) -> Self {
        Self {
            coefficients: [0.0; ORDER],
            variance,
        }
    }

    /// The Levinson-Durbin recursion. Given `ORDER` lags or fewer, the last coefficients stay zero.
    pub fn from_autocorrelation(lags: &[f32]) -> Self {
        let mut coefficients = [0.0_f64; ORDER];
        // A floor 60 dB down keeps the poles of a pure tone inside the unit circle.
        let mut error = f64::from(lags[0]) * (1.0 + 1e-6);
        for order in 0..ORDER.min(lags.len() - 1) {
            let predicted: f64 = (0..order).map(|k| coefficients[k] * f64::from(lags[order - k])).sum();
            let reflection = (f64::from(lags[order + 1]) - predicted) / error;
            if reflection.is_nan() || reflection.abs() >= 1.0 {
                break;
            }
            let previous = coefficients;
            for k in 0..order {
                coefficients[k] -= reflection * previous[order - 1 - k];
            }
            coefficients[order] = reflection;
            error *= 1.0 - reflection * reflection;
        }
        Self {
            coefficients: coefficients.map(|value| value as f32),
            variance: error.max(0.0) as f32,
        }
    }

    /// The model of a frame that the caller has windowed, if at all, without changing its power.
    pub fn fit(frame: &[f32]) -> Self {
        let mut lags = [0.0; 64];
        for (lag, sum) in lags[..=ORDER].iter_mut().enumerate() {
            let products = frame[lag..]
                .iter()
                .zip(frame)
                .map(|(&a, &b)| f64::from(a) * f64::from(b));
            *sum = (products.sum::<f64>() / frame.len() as f64) as f32;
        }
        Self::from_autocorrelation(&lags[..=ORDER])
    }

    /// The prediction of the sample that follows `past`, which is in time order.
    #[inline(always)]
    pub fn predict(&self, past: &[f32]) -> f32 {
        self.coefficients
            .iter()
            .zip(past.iter().rev())
            .map(|(weight, sample)| weight * sample)
            .sum()
    }

    /// The prediction error of the last of `samples`.
    #[inline(always)]
    pub fn residual(&self, samples: &[f32]) -> f32 {
        samples
            .split_last()
            .map_or(0.0, |(last, past)| last - self.predict(past))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recovers_a_known_resonance() {
        // The Yule-Walker equations of x(n) = 1.2 x(n-1) - 0.5 x(n-2) + e(n).
        let model = Autoregression::<3>::from_autocorrelation(&[1.0, 0.8, 0.46, 0.152]);
        for (found, expected) in model.coefficients.iter().zip([1.2, -0.5, 0.0]) {
            assert!((found - expected).abs() < 1e-4);
        }
        assert!((model.variance - 0.27).abs() < 1e-4);
    }

    #[test]
    fn silence_gives_the_empty_model() {
        let model = Autoregression::<10>::fit(&[0.0; 120]);
        assert_eq!((model.coefficients, model.variance), ([0.0; 10], 0.0));
    }
}
