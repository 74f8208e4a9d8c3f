//! How disturbing the errors are. This imitates PESQ (ITU-T P.862): loudness in Bark bands, small differences masked,
//! added sound weighed more than lost sound, and the worst frames counting most.
//!
//! The standard also scales each frame to the reference's total power. That step is left out, because a network learns
//! to cheat it: rumble near 125 Hz in a pause is barely heard, yet scales down all the other noise there.

use std::ops::Range;
use std::sync::LazyLock;

use kalmer_engine::dsp::LOWEST_VOICE_BIN;
use kalmer_engine::spectral::bands::BANDS;

use super::band_start_hz;
use crate::autodiff::tape::Value;

/// The usual width of a perceptual band, in Bark.
const WIDTH_BARK: f32 = 0.45;
/// From a voice whose telephone band has a power of 1 to the power at the ear, at a usual listening level.
const LISTENING_LEVEL: f32 = 1.5e9;
/// Zwicker's law.
const LOUDNESS_EXPONENT: f32 = 0.23;
const LOUDNESS_SCALE: f32 = 0.187;
/// A difference below this share of the softer loudness is not heard.
const MASKED_SHARE: f32 = 0.25;
/// Frames (320 ms) among which the worst count most.
const SYLLABLE_FRAMES: usize = 20;
/// Opinion points for each unit of disturbance, and of the part that is added sound.
const SYMMETRIC_WEIGHT: f32 = 0.1;
const ADDED_WEIGHT: f32 = 0.031;

/// The perceptual bands, from 94 Hz to 8 kHz.
struct BarkBands {
    /// The network's bands in each.
    bands: Vec<Range<usize>>,
    widths_bark: Vec<f32>,
    /// The power at the threshold of hearing.
    thresholds: Vec<f32>,
}

static BARK_BANDS: LazyLock<BarkBands> = LazyLock::new(|| {
    let bark = |band: usize| {
        let hertz = band_start_hz(band);
        13.0 * (0.00076 * hertz).atan() + 3.5 * (hertz / 7500.0).powi(2).atan()
    };
    let mut bands = Vec::new();
    // Down here, each band is one bin.
    let mut start = LOWEST_VOICE_BIN;
    for end in (start + 1..BANDS).take_while(|&end| band_start_hz(end) < 8000.0) {
        if bark(end) - bark(start) > 0.66 * WIDTH_BARK {
            bands.push(start..end);
            start = end;
        }
    }
    let threshold =
        |bands: &Range<usize>| 0.3 + (1120.0 / (band_start_hz(bands.start) + band_start_hz(bands.end))).powf(5.3);
    BarkBands {
        widths_bark: bands.iter().map(|bands| bark(bands.end) - bark(bands.start)).collect(),
        thresholds: bands.iter().map(threshold).collect(),
        bands,
    }
});

/// The loss of opinion score, given each frame's energy in each band. `voice_power` is the wanted voice's in the
/// telephone band, by which a listener sets the volume.
pub fn disturbance<'t, 'a>(found: &Value<'t, 'a>, wanted: &Value<'t, 'a>, voice_power: f32) -> Value<'t, 'a> {
    let BarkBands {
        bands,
        widths_bark,
        thresholds,
    } = &*BARK_BANDS;
    let to_density: Vec<f32> = widths_bark
        .iter()
        .map(|width| LISTENING_LEVEL / voice_power * WIDTH_BARK / width)
        .collect();
    let [found, wanted] =
        [found, wanted].map(|energies| energies.sum_columns(bands.clone()).weigh_columns(&to_density));
    let threshold = found.constant(thresholds.repeat(found.rows()), bands.len());

    let at_threshold = (&threshold * 2.0).powf(LOUDNESS_EXPONENT);
    let [found_loudness, wanted_loudness] = [&found, &wanted]
        .map(|powers| ((powers + &threshold).powf(LOUDNESS_EXPONENT) - &at_threshold).relu() * LOUDNESS_SCALE);
    let masked = found_loudness.min(&wanted_loudness) * MASKED_SHARE;
    let heard = ((found_loudness - wanted_loudness).abs() - masked)
        .relu()
        .weigh_columns(widths_bark);

    let ratio = ((found + 50.0) / (&wanted + 50.0)).powf(1.2);
    // The standard's factor jumps from 0 to 3; a ramp gives it a gradient.
    let asymmetry = ((&ratio - 2.0) * 2.0).relu().min(&ratio).clamp(0.0, 12.0);

    // Errors in quiet frames stand out more.
    let wanted_total = (wanted - threshold).relu().row_sums();
    let emphasis = ((wanted_total + 1e5) / 1e7).powf(-0.04);
    let total_width: f32 = widths_bark.iter().sum();
    let symmetric = (heard.square().row_sums() * total_width + 1e-4).powf(0.5) * &emphasis;
    let added = (heard * asymmetry).row_sums() * emphasis;
    over_time(&symmetric) * SYMMETRIC_WEIGHT + over_time(&added) * ADDED_WEIGHT
}

/// The sixth-power mean within each syllable, and the root mean square of those.
fn over_time<'t, 'a>(frames: &Value<'t, 'a>) -> Value<'t, 'a> {
    // The standard stops at 45. Beyond it, a gentler slope still shows which way is better.
    let limited = frames.clamp(0.0, 45.0) + (frames - 45.0).relu() * 0.2;
    let syllables = (limited + 0.05)
        .powf(6.0)
        .moving_means(SYLLABLE_FRAMES, SYLLABLE_FRAMES / 3);
    (syllables.powf(1.0 / 3.0).mean_row_sum() + 0.1).powf(0.5)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::autodiff::tape::Tape;

    #[test]
    fn more_noise_in_one_band_never_makes_a_pause_less_disturbing() {
        const FRAMES: usize = 2 * SYLLABLE_FRAMES;
        const HISS: f32 = 1e-7;
        let with_added = |band: usize, energy: f32| {
            let mut frame = [HISS; BANDS];
            frame[band] += energy;
            let tape = Tape::default();
            let [found, wanted] = [frame, [0.0; BANDS]].map(|frame| tape.constant(frame.repeat(FRAMES), BANDS));
            disturbance(&found, &wanted, 1.0).values[0]
        };
        for band in 0..BANDS {
            let losses = [0.0, 1e-6, 1e-5, 1e-4, 1e-3].map(|energy| with_added(band, energy));
            assert!(losses.is_sorted(), "{losses:?} in band {band}");
        }
    }
}
