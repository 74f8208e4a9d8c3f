//! How disturbing a chunk's errors are, after the model in ITU-T P.862: loudness in Bark bands, small differences
//! masked, added sound weighed more than lost sound, and the worst frames counting most.

use std::sync::LazyLock;

use kalmer::internals::bands::{BANDS, Bands, EDGES};

/// Of a perceptual band, in Bark.
const WIDTH: f32 = 0.45;
/// From speech of energy 1 to the power at the ear, at a usual listening level.
const LISTENING_LEVEL: f32 = 6e8;
const LOUDNESS_EXPONENT: f32 = 0.23;
const LOUDNESS_SCALE: f32 = 0.187;
/// A difference below this share of the softer loudness is not heard.
const MASKED_SHARE: f32 = 0.25;
/// The weights of all disturbance, and of the part that is added sound.
const WEIGHTS: [f32; 2] = [0.1, 0.031];

struct Region {
    bands: std::ops::Range<usize>,
    /// In Bark.
    width: f32,
    /// The power at the threshold of hearing.
    threshold: f32,
}

/// From 94 Hz to 8 kHz.
static REGIONS: LazyLock<Vec<Region>> = LazyLock::new(|| {
    let hertz = |band: usize| (EDGES[band] as f32 - 0.5) * 31.25;
    let bark = |band: usize| 13.0 * (0.00076 * hertz(band)).atan() + 3.5 * (hertz(band) / 7500.0).powi(2).atan();
    let (mut regions, mut start) = (Vec::new(), 3);
    for end in (4..BANDS).take_while(|&end| hertz(end) < 8000.0) {
        let width = bark(end) - bark(start);
        if width > 0.66 * WIDTH {
            regions.push(Region {
                bands: start..end,
                width,
                threshold: 0.3 + (1120.0 / (hertz(start) + hertz(end))).powf(5.3),
            });
            start = end;
        }
    }
    regions
});

/// A region's disturbance and its added part, each with its slope against the power that is `found`.
fn disturbance(found: f32, wanted: f32, threshold: f32) -> [(f32, f32); 2] {
    let level = |power: f32| LOUDNESS_SCALE * (power + threshold).powf(LOUDNESS_EXPONENT);
    let (own, other, rest) = (level(found), level(wanted), level(threshold));
    let size = (own - other).abs() - MASKED_SHARE * (own.min(other) - rest).max(0.0);
    if size <= 0.0 {
        return [(0.0, 0.0); 2];
    }
    let direction = if own > other {
        1.0
    } else {
        -1.0 - if own > rest { MASKED_SHARE } else { 0.0 }
    };
    let slope = direction * LOUDNESS_EXPONENT * own / (found + threshold);
    let ratio = ((found + 50.0) / (wanted + 50.0)).powf(1.2);
    // The standard's factor jumps from 0 to 3; a ramp gives it a gradient.
    let (factor, by_ratio) = match ratio {
        ..2.0 => (0.0, 0.0),
        ..4.0 => (2.0 * (ratio - 2.0), 2.0),
        ..12.0 => (ratio, 1.0),
        _ => (12.0, 0.0),
    };
    [
        (size, slope),
        (
            size * factor,
            slope * factor + size * by_ratio * 1.2 * ratio / (found + 50.0),
        ),
    ]
}

/// One frame's two disturbances, each with its slopes against the bands' energies.
fn frame(found: &Bands, wanted: &Bands) -> [(f32, Bands); 2] {
    let [(mut squares, mut by_squares), (mut added, mut by_added)] = [(1e-6, [0.0; BANDS]); 2];
    for Region {
        bands,
        width,
        threshold,
    } in REGIONS.iter()
    {
        let scale = LISTENING_LEVEL * WIDTH / width;
        let [own, other] = [found, wanted].map(|energies| scale * energies[bands.clone()].iter().sum::<f32>());
        let [(size, by_size), (excess, by_excess)] = disturbance(own, other, *threshold);
        squares += (size * width).powi(2);
        added += excess * width;
        by_squares[bands.clone()].fill(size * width * width * by_size * scale);
        by_added[bands.clone()].fill(width * by_excess * scale);
    }
    // Errors in quiet frames stand out more.
    let emphasis = ((LISTENING_LEVEL * wanted[3..].iter().sum::<f32>() + 1e5) / 1e7).powf(-0.04);
    let norm = emphasis * REGIONS.iter().map(|region| region.width).sum::<f32>().sqrt();
    [
        (
            norm * squares.sqrt(),
            by_squares.map(|slope| norm * slope / squares.sqrt()),
        ),
        (emphasis * added, by_added.map(|slope| emphasis * slope)),
    ]
}

/// The disturbance of a chunk, on the scale of opinion scores, and its slopes against the energies that are `found`.
pub fn evaluate(found: &[Bands], wanted: &[Bands]) -> (f32, Vec<Bands>) {
    let frames: Vec<_> = found
        .iter()
        .zip(wanted)
        .map(|(found, wanted)| frame(found, wanted))
        .collect();
    let (mut total, mut slopes) = (0.0, vec![[0.0; BANDS]; frames.len()]);
    for (kind, weight) in WEIGHTS.into_iter().enumerate() {
        let norm =
            (frames.iter().map(|frame| frame[kind].0.powi(4)).sum::<f32>() / frames.len() as f32 + 1e-4).powf(0.25);
        total += weight * norm;
        for (slopes, (size, by_size)) in slopes.iter_mut().zip(frames.iter().map(|frame| &frame[kind])) {
            let factor = weight * (size / norm).powi(3) / frames.len() as f32;
            slopes
                .iter_mut()
                .zip(by_size)
                .for_each(|(slope, by_size)| *slope += factor * by_size);
        }
    }
    (total, slopes)
}
