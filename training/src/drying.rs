//! Makes home recordings more like studio ones, so that the network does not learn their room as part of the voice.

use kalmer::internals::Complex32;
use kalmer::internals::stft::{Analysis, Synthesis};

use crate::corpus::Recording;

/// Frames (48 ms) after which what is left of a sound counts as reverberation.
const LATE_FRAMES: usize = 3;
/// The share of a sound's power that is taken to linger so long.
const LATE_SHARE: f32 = 0.03;
/// From the tenth percentile of a noise's smoothed power to somewhat above its mean.
const FLOOR_FACTOR: f32 = 4.0;
const LEAST_GAIN: f32 = 0.06;

/// Lowers the recording's own noise floor and late reverberation.
pub fn dry(recording: &mut Recording) {
    let hop = (0.016 * recording.rate) as usize;
    let padded = [&vec![0.0; hop][..], &recording.samples, &vec![0.0; 2 * hop]].concat();
    let mut analysis = Analysis::new(hop);
    let mut spectra: Vec<Vec<Complex32>> = padded
        .windows(2 * hop)
        .step_by(hop)
        .map(|frame| analysis.spectrum(frame).to_vec())
        .collect();
    let powers: Vec<Vec<f32>> = spectra
        .iter()
        .map(|spectrum| spectrum.iter().map(Complex32::norm_sqr).collect())
        .collect();
    for bin in 0..=hop {
        let across =
            |frame: &Vec<f32>| 0.5 * frame[bin] + 0.25 * (frame[bin.saturating_sub(1)] + frame[hop.min(bin + 1)]);
        let track: Vec<f32> = powers.iter().map(across).collect();
        let along = |frame: usize| {
            0.6 * track[frame] + 0.2 * (track[frame.saturating_sub(1)] + track[(frame + 1).min(track.len() - 1)])
        };
        let smoothed: Vec<f32> = (0..track.len()).map(along).collect();
        let mut sorted = smoothed.clone();
        let floor = FLOOR_FACTOR * *sorted.select_nth_unstable_by(smoothed.len() / 10, f32::total_cmp).1;
        for (frame, spectrum) in spectra.iter_mut().enumerate() {
            let unwanted = floor
                + frame
                    .checked_sub(LATE_FRAMES)
                    .map_or(0.0, |earlier| LATE_SHARE * smoothed[earlier]);
            let ratio = (smoothed[frame] / (unwanted + 1e-20)).min(1e3).powi(2);
            spectrum[bin] *= (ratio / (1.0 + ratio)).max(LEAST_GAIN);
        }
    }
    let mut synthesis = Synthesis::new(hop);
    let samples = spectra
        .into_iter()
        .flat_map(|spectrum| synthesis.add(spectrum).to_vec());
    recording.samples = samples.skip(hop).take(recording.samples.len()).collect();
}
