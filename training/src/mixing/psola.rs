//! Sets speech to a tune by pitch-synchronous overlap-add (Moulines and Charpentier), which keeps a voice's own timbre.

use std::f32::consts::PI;

use super::signal::{RATE, mean_square};

/// Pitch is sought in sums of this many samples.
const DECIMATION: usize = 6;
const SHORTEST_PERIOD: usize = (RATE / 500.0) as usize;
const LONGEST_PERIOD: usize = (RATE / 70.0) as usize;
/// The samples of speech that each step reads, around its place.
pub const FRAME: usize = 4 * LONGEST_PERIOD;
const LEAST_VOICED_CORRELATION: f32 = 0.6;
/// The distance between grains where there is no pitch.
const UNVOICED_HOP: usize = 256;

/// The pitch period of a frame in samples, if it is voiced.
fn period(frame: &[f32]) -> Option<usize> {
    let coarse: Vec<f32> = frame.chunks(DECIMATION).map(|part| part.iter().sum()).collect();
    let first = &coarse[coarse.len() / 4..][..coarse.len() / 2];
    let first_power = mean_square(first);
    let correlation = |lag: usize| {
        let second = &coarse[coarse.len() / 4 + lag..][..first.len()];
        let product = first.iter().zip(second).map(|(x, y)| x * y).sum::<f32>() / first.len() as f32;
        // The slope favours a period over its multiples.
        (1.0 - 0.001 * lag as f32) * product / ((first_power * mean_square(second)).sqrt() + 1e-12)
    };
    let lags = SHORTEST_PERIOD / DECIMATION..LONGEST_PERIOD / DECIMATION;
    let (lag, best) = lags
        .map(|lag| (lag, correlation(lag)))
        .max_by(|left, right| left.1.total_cmp(&right.1))?;
    (best > LEAST_VOICED_CORRELATION).then_some(lag * DECIMATION)
}

/// `speech` at a new pitch for each sample, with its vowels `vowel_stretch` times as long. It must be a [`FRAME`] longer.
pub fn retuned(speech: &[f32], pitches_hz: &[f32], vowel_stretch: f32) -> Vec<f32> {
    let mut line = vec![0.0; pitches_hz.len() + FRAME];
    let (mut read, mut written) = (0.0, 0.0);
    while let Some(pitch_hz) = pitches_hz.get(written as usize) {
        let frame = &speech[read as usize..][..FRAME];
        let (centre, reach, hop, stretch) = match period(frame) {
            Some(period) => {
                // Each grain is centred on a glottal pulse, so that they join in phase.
                let cycle = (FRAME - period) / 2..(FRAME + period) / 2;
                let pulse = cycle.max_by(|&left, &right| frame[left].total_cmp(&frame[right]));
                let hop = RATE / pitch_hz;
                (pulse.unwrap_or(FRAME / 2), period.min(hop as usize), hop, vowel_stretch)
            }
            None => (FRAME / 2, UNVOICED_HOP, UNVOICED_HOP as f32, 1.0),
        };
        let target = &mut line[written as usize + FRAME / 2 - reach..];
        for (index, (sum, sample)) in target
            .iter_mut()
            .zip(&frame[centre - reach..centre + reach])
            .enumerate()
        {
            *sum += sample * (PI * index as f32 / (2 * reach) as f32).sin().powi(2);
        }
        written += f64::from(hop);
        read += f64::from(hop / stretch);
    }
    line[FRAME / 2..][..pitches_hz.len()].to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vowel_takes_the_new_pitch() {
        let ringing = |age: usize| (age as f32 * 0.09).sin() * (-(age as f32) / 80.0).exp();
        let vowel: Vec<f32> = (0..12_000).map(|index| ringing(index % 360)).collect();
        assert_eq!(period(&vowel[..FRAME]), Some(360));
        for wanted in [180, 240, 420] {
            let sung = retuned(&vowel, &[RATE / wanted as f32; 9000], 1.5);
            assert_eq!(period(&sung[3000..][..FRAME]), Some(wanted));
        }
    }
}
