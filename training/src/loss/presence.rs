//! How wrongly the network tells what is present: speech, music, or no wanted voice at all.

use kalmer_engine::spectral::bands::BANDS;
use kalmer_engine::spectral::mask::BASES;
use kalmer_engine::spectral::shares::{MUSIC_PRESENCE, SHARES, SPEECH_PRESENCE, presence_logit};

use super::signal::{FRAME_LOGITS, MASK_LOGITS};
use crate::autodiff::tape::Value;
use crate::mixing::Presence;

/// The binary cross-entropy of a logit, and its slope.
fn surprise(logit: f32, is_true: bool) -> (f32, f32) {
    let wanted = f32::from(is_true);
    let softplus = logit.max(0.0) + (-logit.abs()).exp().ln_1p();
    (softplus - wanted * logit, (1.0 + (-logit).exp()).recip() - wanted)
}

/// The sum of the two binary cross-entropies, averaged over the frames.
pub fn cross_entropy<'t, 'a>(logits: &Value<'t, 'a>, labels: &[Presence]) -> Value<'t, 'a> {
    let frame_share = 1.0 / labels.len() as f32;
    let mut loss = 0.0;
    let mut slopes = Vec::new();
    for (frame, label) in logits.values.chunks(FRAME_LOGITS).zip(labels) {
        let terms = [(SPEECH_PRESENCE, label.speech), (MUSIC_PRESENCE, label.music)];
        slopes.push(terms.map(|(place, is_present)| {
            let (term, slope) = surprise(presence_logit(&frame[MASK_LOGITS..], place), is_present);
            loss += frame_share * term;
            (place, frame_share * slope)
        }));
    }
    logits.custom(vec![loss], 1, move |gradient, sums| {
        for (sums, slopes) in sums.chunks_mut(FRAME_LOGITS).zip(&slopes) {
            for &(place, slope) in slopes {
                for sum in sums[MASK_LOGITS + place..].iter_mut().step_by(SHARES) {
                    *sum += gradient[0] * slope / BANDS as f32;
                }
            }
        }
    })
}

/// The mean cross-entropy of the gains where their right value is plain: shut in a frame of noise alone, and open in a
/// band that is nearly all voice.
///
/// A gain at either end has almost no slope. From the other terms alone, a network that takes a bark for a voice would
/// hardly learn better. With only the first half, it would cut the start of a word whenever in doubt.
pub fn leakage<'t, 'a>(logits: &Value<'t, 'a>, labels: &[Presence], voice_bands: &[[bool; BANDS]]) -> Value<'t, 'a> {
    let share = 1.0 / (labels.len() * BANDS) as f32;
    let mut loss = 0.0;
    let mut slopes = Vec::new();
    for (frame, (label, voice_bands)) in labels.iter().zip(voice_bands).enumerate() {
        for (band, &is_wanted) in voice_bands.iter().enumerate() {
            // What is wanted may be music, which the gains do not carry.
            let is_open = is_wanted && !label.music;
            if label.noise_alone || is_open {
                let index = frame * FRAME_LOGITS + band * BASES;
                let (term, slope) = surprise(logits.values[index], !label.noise_alone);
                loss += share * term;
                slopes.push((index, share * slope));
            }
        }
    }
    logits.custom(vec![loss], 1, move |gradient, sums| {
        for &(index, slope) in &slopes {
            sums[index] += gradient[0] * slope;
        }
    })
}
