//! How badly the output's envelopes follow the voice's. This imitates STOI (Taal et al.), a measure of intelligibility.

use kalmer_engine::spectral::bands::BANDS;

use super::band_start_hz;
use crate::autodiff::tape::Value;

const THIRD_OCTAVES: usize = 15;
const LOWEST_CENTRE_HZ: f32 = 150.0;
/// 384 ms.
const SEGMENT_FRAMES: usize = 24;
/// The variance below which an envelope (50 dB under the voice) is taken to hold nothing.
const LEAST_VARIANCE: f32 = 1e-5;

/// One minus the correlation of the envelopes, averaged over third-octave bands and segments. Pauses count as right.
pub fn decorrelation<'t, 'a>(found: &Value<'t, 'a>, wanted: &Value<'t, 'a>) -> Value<'t, 'a> {
    let edge = |index: usize| {
        let hertz = LOWEST_CENTRE_HZ * ((index as f32 - 0.5) / 3.0).exp2();
        (0..BANDS)
            .take_while(|&band| band_start_hz(band) < hertz - 15.0)
            .count()
    };
    let ranges: Vec<_> = (0..THIRD_OCTAVES).map(|index| edge(index)..edge(index + 1)).collect();
    let [found, wanted] = [found, wanted].map(|energies| (energies.sum_columns(ranges.clone()) + 1e-8).powf(0.5));
    let mean = |envelopes: &Value<'t, 'a>| envelopes.moving_means(SEGMENT_FRAMES, SEGMENT_FRAMES / 4);
    let covariance = |left: &Value<'t, 'a>, right: &Value<'t, 'a>| mean(&(left * right)) - mean(left) * mean(right);
    let wanted_variance = covariance(&wanted, &wanted).relu();
    let presence = &wanted_variance / &(&wanted_variance + LEAST_VARIANCE);
    let found_variance = covariance(&found, &found).relu() + &wanted_variance * 0.01;
    let correlation = covariance(&found, &wanted) * (found_variance * wanted_variance + 1e-14).powf(-0.5);
    (&presence - &(correlation * &presence)).mean_row_sum() / THIRD_OCTAVES as f32
}
