//! From real numbers to integer codes: dithered, and clipped where they would wrap.

/// Bits below the last one that is kept.
const FRACTION_BITS: u32 = 24;
const FRACTION_MASK: i64 = (1 << FRACTION_BITS) - 1;

/// Rounds samples to integers, and counts those that clip.
pub struct Quantiser {
    /// Seeded, so that the same input gives the same file.
    random: fastrand::Rng,
    pub clipped: u64,
}

impl Default for Quantiser {
    fn default() -> Self {
        Self {
            random: fastrand::Rng::with_seed(0),
            clipped: 0,
        }
    }
}

impl Quantiser {
    #[inline]
    pub fn integer(&mut self, sample: f64, bits: u32) -> i32 {
        let full_scale = f64::from(1_u32 << (bits - 1));
        let scaled = sample * full_scale;
        self.clipped += u64::from(!(-full_scale - 0.5..=full_scale).contains(&scaled));
        // In fixed point, since a plain x86-64 has no instruction that rounds a float.
        let fine = (scaled.clamp(-full_scale, full_scale) * f64::from(1 << FRACTION_BITS)) as i64;
        let random = self.random.u64(..);
        let [rise, fall] = [random, random >> 32].map(|bits| bits as i64 & FRACTION_MASK);
        // A sample that needs no rounding gets no dither, so silence and untouched audio stay as they are.
        let dither = if fine & FRACTION_MASK == 0 { 0 } else { rise - fall };
        let rounded = (fine + dither + FRACTION_MASK / 2) >> FRACTION_BITS;
        rounded.clamp(-(1 << (bits - 1)), (1 << (bits - 1)) - 1) as i32
    }

    /// G.711 µ-law.
    pub fn mu_law(&mut self, sample: f64) -> u8 {
        let linear = self.integer(sample, 16);
        let biased = linear.unsigned_abs().min(32_635) + 132;
        let segment = biased.ilog2() - 7;
        !(u32::from(linear < 0) << 7 | segment << 4 | biased >> (segment + 3) & 15) as u8
    }

    /// G.711 A-law.
    pub fn a_law(&mut self, sample: f64) -> u8 {
        let linear = self.integer(sample, 16);
        let magnitude = linear.unsigned_abs().min(32_767);
        let segment = (magnitude | 128).ilog2() - 7;
        (u32::from(linear >= 0) << 7 | segment << 4 | magnitude >> (segment.max(1) + 3) & 15) as u8 ^ 0x55
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dither_keeps_a_level_below_one_step_and_overs_are_clipped_and_counted() {
        let mut quantiser = Quantiser::default();
        let sum: i32 = (0..10_000).map(|_| quantiser.integer(0.3 / 32_768.0, 16)).sum();
        assert!((2800..3200).contains(&sum), "{sum}");
        assert_eq!(
            [1.5, -1.5, -1.0].map(|sample| quantiser.integer(sample, 32)),
            [i32::MAX, i32::MIN, i32::MIN]
        );
        assert_eq!(quantiser.clipped, 2);
    }
}
