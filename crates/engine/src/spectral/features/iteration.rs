//! The features of a frame that a Kalman iteration has covered, for the network's later stages.

use std::array::from_fn;

use super::{Summary, USUAL_BELOW_PEAK, level_ratio};
use crate::dsp::history::Ring;
use crate::dsp::{CORE_HOP, TINY_POWER};
use crate::spectral::bands::{self, BANDS, CORE_BANDS};
use crate::spectral::frame::Frame;
use crate::spectral::projection::BandProjection;

/// Values for each band that describe a frame after a Kalman iteration.
pub const ITERATION_FEATURES: usize = 8 + CASCADE_FEATURES;
/// The last of those, which the iteration itself gives.
pub const CASCADE_FEATURES: usize = 4;

/// Writes [`ITERATION_FEATURES`] for each band of `frame`, which came in `age_frames` ago (at least two).
/// `estimate` is what the iteration made of it, and `previous` what the iteration before made.
#[inline(always)]
pub fn describe_iteration(
    summaries: &Ring<Summary>,
    frame: &Frame,
    age_frames: usize,
    [estimate, previous]: [&BandProjection; 2],
    output: &mut [f32],
) {
    let [now, next, later] = from_fn(|ahead| summaries.at(age_frames - ahead));
    let newest = summaries.at(0);
    let powers = bands::means(&frame.powers[..CORE_HOP]);
    let residuals = bands::means(&estimate.residual.map(|bin| bin.norm_sqr()));
    let revisions: [f32; CORE_HOP] = from_fn(|bin| (estimate.residual[bin] - previous.residual[bin]).norm_sqr());
    let revisions = bands::means(&revisions);
    let mut cascade = [[0.0; BANDS]; CASCADE_FEATURES];
    for band in 0..CORE_BANDS {
        let scale = (powers[band] + TINY_POWER).recip();
        cascade[0][band] = 2.0 * estimate.gain[band].clamp(-0.5, 2.0) - 1.0;
        cascade[1][band] = 2.0 * (residuals[band] * scale).min(4.0).sqrt();
        cascade[2][band] = 2.0 * (estimate.gain[band] - previous.gain[band]).clamp(-1.5, 1.5);
        cascade[3][band] = 2.0 * (revisions[band] * scale).min(4.0).sqrt();
    }
    for (band, features) in output.as_chunks_mut::<ITERATION_FEATURES>().0.iter_mut().enumerate() {
        let power = now.power[band];
        *features = [
            level_ratio(power, newest.noise[band]),
            0.6 * level_ratio(power, newest.peak - USUAL_BELOW_PEAK),
            level_ratio(next.power[band], power).clamp(-2.0, 2.0),
            level_ratio(later.power[band], power).clamp(-2.0, 2.0),
            now.timing[0][0][band],
            now.timing[0][1][band],
            now.timing[1][0][band],
            now.timing[1][1][band],
            cascade[0][band],
            cascade[1][band],
            cascade[2][band],
            cascade[3][band],
        ];
    }
}
