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

/// The mean cross-entropy of the gains against zero, in the frames that hold a plain noise and no voice.
///
/// A gain that is wide open has almost no slope. From the other terms alone, a network that takes a bark or a
/// television for a voice would hardly learn better.
pub fn leakage<'t, 'a>(logits: &Value<'t, 'a>, labels: &[Presence]) -> Value<'t, 'a> {
    let share = 1.0 / (labels.len() * BANDS) as f32;
    let mut loss = 0.0;
    let mut slopes = Vec::new();
    for (frame, _) in labels.iter().enumerate().filter(|(_, label)| label.noise_alone) {
        for index in (0..BANDS).map(|band| frame * FRAME_LOGITS + band * BASES) {
            let (term, slope) = surprise(logits.values[index], false);
            loss += share * term;
            slopes.push((index, share * slope));
        }
    }
    logits.custom(vec![loss], 1, move |gradient, sums| {
        for &(index, slope) in &slopes {
            sums[index] += gradient[0] * slope;
        }
    })
}
